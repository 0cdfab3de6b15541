"""Choose how many components a law has, and which of them are smooth, by penalised loss."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hdspectra.estimators.logdet.grid_free import penalties
from hdspectra.estimators.logdet.grid_free.penalties import further_terms, penalty
from hdspectra.estimators.logdet.grid_free.starts import Clusters
from hdspectra.estimators.logdet.mixtures import base_densities
from hdspectra.estimators.logdet.mixtures.least_squares import Linearisation, Refined, refine
from hdspectra.estimators.logdet.mixtures.mixture import Mixture, Term
from hdspectra.estimators.logdet.search.criterion import LinearForm
from hdspectra.estimators.logdet.search.descent import Support
from hdspectra.estimators.logdet.search.reweighting import dispersion

_MAX_COMPONENTS = 12
_MAX_SMOOTH = 3


class StructureSearch:
    """``support`` is the unpenalised fit: no mixture's loss can fall much below its loss."""

    def __init__(self, form: LinearForm, support: Support, least_loss: float) -> None:
        self.form, self.clusters, self.least_loss = form, Clusters(form, support), least_loss
        self.scale = dispersion(least_loss, len(form.target))
        self.most = min(_MAX_COMPONENTS, len(self.clusters), form.p)

    def run(self) -> Mixture:
        return self._with_smooth_components(self._with_atoms()).mixture

    def _with_atoms(self) -> Refined:
        best = fit = refine(self.form, self.clusters.atoms(1))
        for count in range(2, self.most + 1):
            start = self.clusters.atoms(count)
            if not self._could_beat(best, penalty(start)):
                break
            # Clusters can miss a light atom, and adding one to the last fit can miss a split.
            fewer, fit = fit, refine(self.form, start)
            if count > 2 and fit.loss > self.least_loss + self.scale * 2 * penalties.PER_WIDTH:
                grown = refine(self.form, self.clusters.with_new_atom(fewer.mixture))
                fit = self._best([fit, grown])
            best = self._best([best, fit])
        return best

    def _with_smooth_components(self, best: Refined) -> Refined:
        # Patches in many coordinates are slow to fit, and the data resolve few of them.
        fit, most_smooth = None, max(1, _MAX_SMOOTH - max(0, sum(self.form.order) - 1))
        for count in range(1, self.most + 1):
            if not self._could_beat(
                best, penalty(self.clusters.atoms(count)) + penalties.PER_WIDTH
            ):
                break
            starts = [self.clusters.smooth_components(count)] if count <= most_smooth else []
            if fit is not None and fit.mixture.terms:
                starts.append(self.clusters.with_new_atom(fit.mixture))
            if not starts:
                break
            fit = self._best(self._stepwise(start, best) for start in starts)
            if count > most_smooth and self._score(fit) >= self._score(best):
                break
            best = self._best([best, fit])
        return best

    def _score(self, fit: Refined) -> float:
        return fit.loss + self.scale * penalty(fit.mixture)

    def _best(self, fits: Iterable[Refined]) -> Refined:
        return min(fits, key=self._score)

    def _could_beat(self, rival: Refined, least_penalty: float) -> bool:
        return self.least_loss + self.scale * least_penalty < self._score(rival)

    def _stepwise(self, start: Mixture, rival: Refined) -> Refined:
        """Choose profiles, add terms while they pay, and then drop those that do not."""
        fit = refine(self.form, start)
        richest = Linearisation.at(self.form, fit.mixture.adding(further_terms(fit.mixture)))
        if not fit.mixture.terms or richest.least_loss > 2 * self._score(rival):
            return fit
        fit = self._choose_base_densities(fit)
        while (richer := self._add_term(fit)) is not None:
            fit = richer
        while fit.loss < self._score(rival) and (plainer := self._drop_terms(fit)) is not None:
            fit = plainer
        return fit

    def _choose_base_densities(self, fit: Refined) -> Refined:
        """Give each axis the profile that does best once low-degree terms are allowed for."""

        def promise(mixture: Mixture) -> float:
            linearised = Linearisation.at(self.form, mixture.adding(further_terms(mixture, 2)))
            return linearised.least_loss

        mixture = fit.mixture
        for axis in fit.mixture.exponents:
            options = (
                replace(mixture, exponents={**mixture.exponents, axis: t})
                for t in base_densities.EXPONENTS
            )
            mixture = min(options, key=promise)
        return fit if mixture.exponents == fit.mixture.exponents else refine(self.form, mixture)

    def _add_term(self, fit: Refined) -> Refined | None:
        terms = further_terms(fit.mixture)
        if not terms:
            return None
        gains = Linearisation.at(self.form, fit.mixture.adding(terms)).gains(len(terms))
        # Of terms that promise about the same, the lowest degree is the smoothest explanation.
        merits = gains * 0.7 ** np.array([sum(term.degrees) for term in terms])
        merits[gains < self.scale * penalties.PER_TERM] = 0
        if not merits.any():
            return None
        trial = refine(self.form, fit.mixture.adding([terms[merits.argmax()]]))
        return trial if self._score(trial) < self._score(fit) else None

    def _drop_terms(self, fit: Refined) -> Refined | None:
        """Try the single terms and the whole axes whose Wald statistic is near their price."""
        mixture, size = fit.mixture, fit.mixture.centres.shape[1]
        linearised, terms = Linearisation.at(self.form, mixture), list(mixture.terms)
        widths = {Term.along(axis, axis.entry, size) for axis in mixture.exponents}
        groups = [([term], 1) for term in terms if term not in widths]
        # The loss is quartic in a width, which makes its Wald statistic four times too large.
        groups += [([t for t in terms if t.degree_in(axis)], 4) for axis in mixture.exponents]
        options = []
        for group, excess in groups:
            plainer = mixture.dropping(group)
            wald = linearised.wald([terms.index(term) - len(terms) for term in group]) / excess
            if (saving := self.scale * (penalty(mixture) - penalty(plainer))) > wald / 1.5:
                options.append((wald - saving, plainer))
        for _, plainer in sorted(options, key=lambda option: option[0])[:3]:
            if self._score(trial := refine(self.form, plainer)) < self._score(fit):
                return trial
        return None
