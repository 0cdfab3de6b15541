"""Choose how many components a law has, and which of them are smooth, by penalised loss."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hdspectra.estimators.logdet import prices, profiles
from hdspectra.estimators.logdet.criterion import LinearForm
from hdspectra.estimators.logdet.descent import Support
from hdspectra.estimators.logdet.mixture import Mixture, Term
from hdspectra.estimators.logdet.outcome import dispersion
from hdspectra.estimators.logdet.prices import further_terms, price
from hdspectra.estimators.logdet.refine import Refined, Tangent, refine
from hdspectra.estimators.logdet.starts import Clusters

_MAX_COMPONENTS = 12
_MAX_PATCHES = 3


class StructureSearch:
    """``support`` is the unpenalised fit: no mixture's loss can fall much below its loss."""

    def __init__(self, form: LinearForm, support: Support, least_loss: float) -> None:
        self.form, self.clusters, self.least_loss = form, Clusters(form, support), least_loss
        self.scale = dispersion(least_loss, len(form.target))
        self.most = min(_MAX_COMPONENTS, len(self.clusters), form.p)

    def run(self) -> Mixture:
        return self._with_patches(self._with_atoms()).mixture

    def _with_atoms(self) -> Refined:
        best = fit = refine(self.form, self.clusters.atoms(1))
        for count in range(2, self.most + 1):
            start = self.clusters.atoms(count)
            if not self._could_beat(best, price(start)):
                break
            # Clusters can miss a light atom, and adding one to the last fit can miss a split.
            fewer, fit = fit, refine(self.form, start)
            if count > 2 and fit.loss > self.least_loss + self.scale * 2 * prices.WIDTH:
                grown = refine(self.form, self.clusters.with_new_atom(fewer.mixture))
                fit = self._best([fit, grown])
            best = self._best([best, fit])
        return best

    def _with_patches(self, best: Refined) -> Refined:
        # Patches in many coordinates are slow to fit, and the data resolve few of them.
        fit, most_patches = None, max(1, _MAX_PATCHES - max(0, sum(self.form.order) - 1))
        for count in range(1, self.most + 1):
            if not self._could_beat(best, price(self.clusters.atoms(count)) + prices.WIDTH):
                break
            starts = [self.clusters.patches(count)] if count <= most_patches else []
            if fit is not None and fit.mixture.terms:
                starts.append(self.clusters.with_new_atom(fit.mixture))
            if not starts:
                break
            fit = self._best(self._stepwise(start, best) for start in starts)
            if count > most_patches and self._score(fit) >= self._score(best):
                break
            best = self._best([best, fit])
        return best

    def _score(self, fit: Refined) -> float:
        return fit.loss + self.scale * price(fit.mixture)

    def _best(self, fits: Iterable[Refined]) -> Refined:
        return min(fits, key=self._score)

    def _could_beat(self, rival: Refined, least_price: float) -> bool:
        return self.least_loss + self.scale * least_price < self._score(rival)

    def _stepwise(self, start: Mixture, rival: Refined) -> Refined:
        """Choose profiles, add terms while they pay, and then drop those that do not."""
        fit = refine(self.form, start)
        richest = Tangent.at(self.form, fit.mixture.adding(further_terms(fit.mixture)))
        if not fit.mixture.terms or richest.least_loss > 2 * self._score(rival):
            return fit
        fit = self._retaper(fit)
        while (richer := self._add_term(fit)) is not None:
            fit = richer
        while fit.loss < self._score(rival) and (plainer := self._drop_terms(fit)) is not None:
            fit = plainer
        return fit

    def _retaper(self, fit: Refined) -> Refined:
        """Give each axis the profile that does best once low-degree terms are allowed for."""

        def promise(mixture: Mixture) -> float:
            tangent = Tangent.at(self.form, mixture.adding(further_terms(mixture, 2)))
            return tangent.least_loss

        mixture = fit.mixture
        for axis in fit.mixture.tapers:
            options = (
                replace(mixture, tapers={**mixture.tapers, axis: t}) for t in profiles.TAPERS
            )
            mixture = min(options, key=promise)
        return fit if mixture.tapers == fit.mixture.tapers else refine(self.form, mixture)

    def _add_term(self, fit: Refined) -> Refined | None:
        terms = further_terms(fit.mixture)
        if not terms:
            return None
        gains = Tangent.at(self.form, fit.mixture.adding(terms)).gains(len(terms))
        # Of terms that promise about the same, the lowest degree is the smoothest explanation.
        merits = gains * 0.7 ** np.array([sum(term.degrees) for term in terms])
        merits[gains < self.scale * prices.SHAPE] = 0
        if not merits.any():
            return None
        trial = refine(self.form, fit.mixture.adding([terms[merits.argmax()]]))
        return trial if self._score(trial) < self._score(fit) else None

    def _drop_terms(self, fit: Refined) -> Refined | None:
        """Try the single terms and the whole axes whose Wald statistic is near their price."""
        mixture, size = fit.mixture, fit.mixture.centres.shape[1]
        tangent, terms = Tangent.at(self.form, mixture), list(mixture.terms)
        widths = {Term.along(axis, axis.entry, size) for axis in mixture.tapers}
        groups = [([term], 1) for term in terms if term not in widths]
        # The loss is quartic in a width, which makes its Wald statistic four times too large.
        groups += [([t for t in terms if t.degree_in(axis)], 4) for axis in mixture.tapers]
        options = []
        for group, excess in groups:
            plainer = mixture.dropping(group)
            wald = tangent.wald([terms.index(term) - len(terms) for term in group]) / excess
            if (saving := self.scale * (price(mixture) - price(plainer))) > wald / 1.5:
                options.append((wald - saving, plainer))
        for _, plainer in sorted(options, key=lambda option: option[0])[:3]:
            if self._score(trial := refine(self.form, plainer)) < self._score(fit):
                return trial
        return None
