"""Choose how many components a law has, and which of them are smooth, by penalised loss.

The score is loss + dispersion × penalty. Mixtures of 1, 2, .. atoms are tried first, and then those
with smooth components, whose terms are chosen stepwise by score and Wald statistics.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hdspectra.law.logdet.grid_free import penalties
from hdspectra.law.logdet.grid_free.penalties import further_terms, penalty
from hdspectra.law.logdet.grid_free.starts import Clusters
from hdspectra.law.logdet.inference.goodness_of_fit import dispersion
from hdspectra.law.logdet.mixtures import base_densities
from hdspectra.law.logdet.mixtures.least_squares import Linearisation, Refined, refine
from hdspectra.law.logdet.mixtures.mixture import Mixture, Term
from hdspectra.law.logdet.search.criterion import LinearForm
from hdspectra.law.logdet.search.descent import Support

_MAX_COMPONENTS, _MAX_SMOOTH = 12, 3
"""The most components, and the most smooth ones: one fewer for each lag after the first, as they
are slow to fit in many coordinates. The data seldom resolve more."""
_POOR_START = 2 * penalties.PER_WIDTH
"""χ² above the least loss at which a second start is worth its time."""
_HOPELESS = 2
"""A start is given up if even with all terms its loss is so many times the best score so far. The
margin allows for the error of the linearisation."""
_DEGREE_DISCOUNT = 0.7
"""The factor on a term's score statistic for each degree. Of terms that promise about the same, the
lowest degree is the smoothest explanation."""
_WIDTH_WALD_EXCESS = 4
"""The loss is quartic in a width, which makes its Wald statistic so many times too large."""
_WALD_MARGIN, _DROPS_TRIED = 1.5, 3
"""A Wald statistic only approximates the rise in loss. So a drop is tried up to this multiple of
the penalty that it saves, for so many of the best candidates."""


class StructureSearch:
    """``support`` is the unpenalised fit: no mixture's loss can fall much below its loss.

    ``blurred`` says that volatility was taken out of the sample.
    """

    def __init__(
        self, form: LinearForm, support: Support, least_loss: float, *, blurred: bool = False
    ) -> None:
        self.per_width = penalties.PER_BLURRED_WIDTH * blurred
        self.form, self.clusters, self.least_loss = form, Clusters(form, support), least_loss
        self.scale = dispersion(least_loss, len(form.target))
        self.most = min(_MAX_COMPONENTS, len(support.points), form.p)

    def run(self, *, smooth: bool = True) -> Mixture:
        best = self._with_atoms()
        return (self._with_smooth_components(best) if smooth else best).mixture

    def _with_atoms(self) -> Refined:
        best = fit = refine(self.form, self.clusters.atoms(1))
        for count in range(2, self.most + 1):
            start = self.clusters.atoms(count)
            if not self._could_beat(best, penalty(start)):
                break
            # Clusters can miss a light atom, and adding one to the last fit can miss a split.
            fewer, fit = fit, refine(self.form, start)
            if count > 2 and fit.loss > self.least_loss + self.scale * _POOR_START:
                grown = refine(self.form, self.clusters.with_new_atom(fewer.mixture))
                fit = self._best([fit, grown])
            best = self._best([best, fit])
        return best

    def _with_smooth_components(self, best: Refined) -> Refined:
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
        widths = self.per_width * len(fit.mixture.exponents)
        return fit.loss + self.scale * (penalty(fit.mixture) + widths)

    def _best(self, fits: Iterable[Refined]) -> Refined:
        return min(fits, key=self._score)

    def _could_beat(self, rival: Refined, least_penalty: float) -> bool:
        return self.least_loss + self.scale * least_penalty < self._score(rival)

    def _stepwise(self, start: Mixture, rival: Refined) -> Refined:
        """Choose base densities, then add and drop terms while that lowers the score."""
        fit = refine(self.form, start)
        richest = Linearisation.at(self.form, fit.mixture.adding(further_terms(fit.mixture)))
        if not fit.mixture.terms or richest.least_loss > _HOPELESS * self._score(rival):
            return fit
        fit = self._choose_base_densities(fit)
        while (richer := self._add_term(fit)) is not None:
            fit = richer
        while fit.loss < self._score(rival) and (plainer := self._drop_terms(fit)) is not None:
            fit = plainer
        return fit

    def _choose_base_densities(self, fit: Refined) -> Refined:
        """Give each axis the base density that does best once quadratic terms are allowed for."""

        def least_loss(mixture: Mixture) -> float:
            return Linearisation.at(self.form, mixture.adding(further_terms(mixture, 2))).least_loss

        mixture = fit.mixture
        for axis in fit.mixture.exponents:
            options = ({**mixture.exponents, axis: each} for each in base_densities.EXPONENTS)
            mixture = min((replace(mixture, exponents=each) for each in options), key=least_loss)
        return fit if mixture.exponents == fit.mixture.exponents else refine(self.form, mixture)

    def _add_term(self, fit: Refined) -> Refined | None:
        if not (terms := further_terms(fit.mixture)):
            return None
        gains = Linearisation.at(self.form, fit.mixture.adding(terms)).gains(len(terms))
        merits = gains * _DEGREE_DISCOUNT ** np.array([sum(term.degrees) for term in terms])
        merits[gains < self.scale * penalties.PER_TERM] = 0
        if not merits.any():
            return None
        trial = refine(self.form, fit.mixture.adding([terms[merits.argmax()]]))
        return trial if self._score(trial) < self._score(fit) else None

    def _drop_terms(self, fit: Refined) -> Refined | None:
        """Try the single terms and the whole axes whose Wald statistic is near their penalty."""
        mixture, size = fit.mixture, fit.mixture.centres.shape[1]
        linearised, terms = Linearisation.at(self.form, mixture), list(mixture.terms)
        widths = {Term.along(axis, axis.entry, size) for axis in mixture.exponents}
        groups = [([term], 1) for term in terms if term not in widths]
        for axis in mixture.exponents:
            groups.append(([term for term in terms if term.degree_in(axis)], _WIDTH_WALD_EXCESS))
        options = []
        for group, excess in groups:
            plainer = mixture.dropping(group)
            wald = linearised.wald([terms.index(term) - len(terms) for term in group]) / excess
            if (saving := self.scale * (penalty(mixture) - penalty(plainer))) > wald / _WALD_MARGIN:
                options.append((wald - saving, plainer))
        for _, plainer in sorted(options, key=lambda option: option[0])[:_DROPS_TRIED]:
            if self._score(trial := refine(self.form, plainer)) < self._score(fit):
                return trial
        return None
