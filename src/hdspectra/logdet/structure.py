"""Choose how many components a law has, and which of them are smooth, by penalised loss.

Mixtures of 1, 2, .. atoms are tried first, and then those with smooth components, whose terms are
chosen stepwise by score and Wald statistics. With D coordinates, each mixture is judged by

    loss + dispersion × (PER_POSITION × components × (D + 1) + PER_WIDTH × axes + PER_TERM × terms).

The penalties are in units of χ², where Akaike's criterion would charge 2 a parameter. They were set
by trial; the chances quoted are those of χ² with one degree of freedom.

Each mixture starts from clusters of the unpenalised law's many small atoms.
Ward's method merges the two clusters with the least ‖a − b‖² / (1/w_a + 1/w_b), where a and b are
their mean log spectra and w their weights (Ward, JASA 58, 1963).
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.logdet.inference import dispersion
from hdspectra.logdet.least_squares import Linearisation, Refined, refine
from hdspectra.logdet.mixtures import (
    DOME,
    EXPONENTS,
    MAX_AXES,
    MAX_DEGREE,
    Axis,
    Mixture,
    Term,
    gauss_rule,
    to_atoms,
)
from hdspectra.logdet.search import LinearForm, Solution, Support

_LEAST_WIDTH, _RIDGE = 0.012, 1e-6
"""A cluster whose standard deviation in a coordinate is below the first starts as a point in it,
since no sample resolves less. The second, a variance, keeps Cholesky's method from failing."""
_LEAST_SERIES = 0.5
"""The least weight of a component, in series: a lighter one rounds to no eigenvector at all."""
_NEW_WEIGHTS = (1e-4, 0.2)
"""The range of a new atom's starting weight: positive, and within reach of the linearisation."""
PER_POSITION = 6.0
"""For a component's weight and each of its coordinates. A spurious atom may lie anywhere, so it
saves more than its number of parameters suggests."""
PER_WIDTH = 8.0
"""For a width in one direction. It is high, so that an atom gets one by chance under 0.5% of the
time."""
PER_BLURRED_WIDTH = 4.0
"""Added to that once volatility has been taken out. Doing so blurs an atom's variance by about 0.6
standard errors, and (√8 + 0.6)² is about 12."""
PER_TERM = 3.0
"""For a term of skewness, tails or correlation (8% by chance). It is low, so that a smooth law is
not passed over for the few atoms that match its moments."""
PER_LAG = 4.0
"""For each lag when the order is chosen, on top of the coordinate that it adds to each
component."""
_MAX_COMPONENTS, _MAX_SMOOTH = 12, 3
"""The most components, and the most smooth ones: one fewer for each lag after the first, as they
are slow to fit in many coordinates. The data seldom resolve more."""
_POOR_START = 2 * PER_WIDTH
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
_MAX_MIXED_DEGREE = 3
"""The highest degree of a term that couples coordinates. Their number grows fast with it."""
_U_SHAPED_KURTOSIS = 1.55
"""Kurtosis less squared skewness below which a density counts as two atoms. It is 1 for any two
atoms, 1.5 for the arcsine density and 1.8 for a uniform one."""
_MOMENT_NODES = 12
"""Gauss nodes that give the fourth moment of a polynomial of degree 5 exactly."""


class Clusters:
    """Ward's hierarchy of a support, with atoms compared by their log spectra."""

    def __init__(self, form: LinearForm, support: Support) -> None:
        self.form, self.support = form, support
        centres = np.log(form.spectra(to_atoms(support.points, form.order)))
        weights, labels = support.weights.copy(), np.arange(len(centres))
        self.labels = {len(centres): labels.copy()}
        # SciPy's linkage takes no weights.
        for count in range(len(centres) - 1, 0, -1):
            alive = np.unique(labels)
            inner = centres[alive] @ centres[alive].T
            cost = inner.diagonal()[:, None] + inner.diagonal() - 2 * inner
            cost /= np.add.outer(1 / weights[alive], 1 / weights[alive])
            np.fill_diagonal(cost, np.inf)
            pair = alive[list(np.unravel_index(cost.argmin(), cost.shape))]
            centres[pair[0]] = np.average(centres[pair], axis=0, weights=weights[pair])
            weights[pair[0]] = weights[pair].sum()
            labels[labels == pair[1]] = pair[0]
            self.labels[count] = labels.copy()

    def atoms(self, count: int) -> Mixture:
        """An atom at the mean of each of ``count`` clusters."""
        groups = self._groups(count)
        logits = np.log([weights.sum() for _, weights in groups])
        centres = np.array([np.average(x, axis=0, weights=weights) for x, weights in groups])
        floor = _LEAST_SERIES / max(self.form.p, 2 * count)
        return Mixture(self.form.order, floor, logits - logits.mean(), centres)

    def smooth_components(self, count: int) -> Mixture:
        """A smooth component with the mean and covariance of each of ``count`` clusters."""
        terms, exponents = {}, {}
        for component, (points, weights) in enumerate(self._groups(count)):
            centred = points - np.average(points, axis=0, weights=weights)
            covariance = (centred.T * weights) @ centred / weights.sum()
            factor = np.linalg.cholesky(covariance + _RIDGE * np.eye(len(covariance)))
            widest = np.argsort(-factor.diagonal())[:MAX_AXES]
            for coordinate, entry in np.argwhere(np.abs(factor) > _LEAST_WIDTH).tolist():
                if entry in widest and factor[entry, entry] > _LEAST_WIDTH:
                    axis = Axis(component, entry)
                    exponents[axis] = DOME
                    terms[Term.along(axis, coordinate, len(factor))] = factor[coordinate, entry]
        return replace(self.atoms(count), terms=terms, exponents=exponents)

    def with_new_atom(self, mixture: Mixture) -> Mixture:
        """The mixture and the one atom of the support that promises the most beside it."""
        linearised = Linearisation(self.form, mixture)
        residual = linearised.residual
        features = self.form.features(to_atoms(self.support.points, mixture.order))
        current = residual[: len(features)] + self.form.target
        moves = linearised.unexplained(features - current[:, None])
        slopes, lengths = np.maximum(-residual @ moves, 0), (moves**2).sum(axis=0) + 1e-12
        best = (slopes**2 / lengths).argmax()
        weight = np.clip(slopes[best] / lengths[best], *_NEW_WEIGHTS)
        logits = np.append(mixture.logits, np.logaddexp.reduce(mixture.logits) + np.log(weight))
        return replace(
            mixture,
            floor=min(mixture.floor, _LEAST_SERIES / (2 * len(logits))),
            logits=logits - logits.mean(),
            centres=np.vstack([mixture.centres, self.support.points[best]]),
        )

    def _groups(self, count: int) -> list[tuple[Array, Array]]:
        labels = self.labels[count]
        members = (labels == label for label in np.unique(labels))
        return [(self.support.points[each], self.support.weights[each]) for each in members]


class StructureSearch:
    """``start`` is the unpenalised fit: no mixture's loss can fall much below its loss."""

    def __init__(self, start: Solution[Support]) -> None:
        self.per_width = PER_BLURRED_WIDTH * (start.criterion.statistics.level_error > 0)
        self.form, self.least_loss = start.form, start.loss
        self.clusters = Clusters(self.form, start.model)
        self.scale = dispersion(start.loss, start.criterion.dimensions)
        self.most = min(_MAX_COMPONENTS, len(start.model.points), self.form.p)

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
            if not self._could_beat(best, penalty(self.clusters.atoms(count)) + PER_WIDTH):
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
        richest = Linearisation(self.form, fit.mixture.adding(further_terms(fit.mixture)))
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
            return Linearisation(self.form, mixture.adding(further_terms(mixture, 2))).least_loss

        mixture = fit.mixture
        for axis in fit.mixture.exponents:
            options = ({**mixture.exponents, axis: each} for each in EXPONENTS)
            mixture = min((replace(mixture, exponents=each) for each in options), key=least_loss)
        return fit if mixture.exponents == fit.mixture.exponents else refine(self.form, mixture)

    def _add_term(self, fit: Refined) -> Refined | None:
        if not (terms := further_terms(fit.mixture)):
            return None
        gains = Linearisation(self.form, fit.mixture.adding(terms)).gains(len(terms))
        merits = gains * _DEGREE_DISCOUNT ** np.array([sum(term.degrees) for term in terms])
        merits[gains < self.scale * PER_TERM] = 0
        if not merits.any():
            return None
        trial = refine(self.form, fit.mixture.adding([terms[merits.argmax()]]))
        return trial if self._score(trial) < self._score(fit) else None

    def _drop_terms(self, fit: Refined) -> Refined | None:
        """Try the single terms and the whole axes whose Wald statistic is near their penalty."""
        mixture, size = fit.mixture, fit.mixture.centres.shape[1]
        linearised, terms = Linearisation(self.form, mixture), list(mixture.terms)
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


def penalty(mixture: Mixture) -> float:
    """The mixture's complexity penalty, in units of χ²."""
    components = len(mixture.logits) + sum(
        _is_u_shaped(mixture, axis) for axis in mixture.exponents
    )
    positions, widths = components * (mixture.centres.shape[1] + 1), len(mixture.exponents)
    return PER_POSITION * positions + PER_WIDTH * widths + PER_TERM * (len(mixture.terms) - widths)


def further_terms(mixture: Mixture, max_degree: int = MAX_DEGREE) -> list[Term]:
    """The absent terms in the axes that are in use. The map is kept triangular."""
    count, size = mixture.centres.shape
    terms = []
    for component, coordinate in product(range(count), range(size)):
        entries = [axis.entry for axis in mixture.axes(component) if axis.entry <= coordinate]
        highest = min(max_degree, _MAX_MIXED_DEGREE)
        factors = [
            each
            for degree in range(1, highest + 1)
            for each in combinations_with_replacement(entries, degree)
        ]
        if coordinate in entries:
            factors += [(coordinate,) * degree for degree in range(highest + 1, max_degree + 1)]
        degrees = sorted(tuple(map(each.count, range(size))) for each in factors)
        terms += [Term(component, coordinate, each) for each in degrees]
    return [term for term in terms if term not in mixture.terms]


def _is_u_shaped(mixture: Mixture, axis: Axis) -> bool:
    """A density that piles up at both ends imitates two atoms, and is penalised as two."""
    polynomials, weights = gauss_rule(mixture.exponents[axis], _MOMENT_NODES)
    values = np.zeros(len(weights))
    for term, coefficient in mixture.terms.items():
        if term.coordinate == axis.entry and term.degree_in(axis) == sum(term.degrees):
            values += coefficient * polynomials[term.degree_in(axis)]
    second, third, fourth = (weights @ values**power for power in (2, 3, 4))
    return bool(fourth * second - third**2 < _U_SHAPED_KURTOSIS * second**3)
