"""Choose how many components a law has, and in which coordinates they are smooth.

Mixtures of 1, 2, .. atoms are tried first, and then those with smooth components. Each is judged by
its *score*: its loss over the dispersion, plus its penalty. The dispersion is the factor by which
the least loss exceeds what chance allows, and is 1 for a model that fits. A smooth component has a
*width*, a nonzero variance, in at least one coordinate.

Several components start from clusters of the unpenalised law's many small atoms. Ward's method
merges the two clusters with the least ‖a − b‖² / (1/w_a + 1/w_b), where a and b are their mean log
spectra and w their weights (Ward, JASA 58, 1963).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.logdet.atoms import fit_atoms, with_new_atom
from hdspectra.logdet.coordinates import to_atoms
from hdspectra.logdet.mixtures import PENALTY_PER_SMOOTH_PARTNER, PENALTY_PER_WIDTH, Mixture
from hdspectra.logdet.search import LinearForm, Support
from hdspectra.logdet.smooth import fit_smooth, with_edges
from hdspectra.process.family import BaseFamily

# The largest mixture of atoms that is tried.
_MAX_ATOMS = 12
# The data seldom resolve more smooth components, and one of them can have several modes.
_MAX_SMOOTH_COMPONENTS = 3
# A fit of three or more atoms is tried again from a second start if its loss exceeds that of the
# unpenalised fit by more than this many units of χ², times the dispersion.
_EXCESS_LOSS_FOR_RESTART = 2 * PENALTY_PER_WIDTH
# This is added to the penalty for a width if common volatility was removed from the panel. The
# removal blurs an atom's variance by about 0.6 standard errors, so the usual penalty of 8 must
# become (√8 + 0.6)², or about 12.
_EXTRA_PENALTY_PER_WIDTH = 4.0
# A smooth component starts with its cluster's variance in each coordinate, plus the square of this
# number. It starts wide because a fit can narrow a component but can hardly widen it.
_EXTRA_STARTING_WIDTH = 0.1
# A lone smooth component starts with this standard deviation in atanh(partial autocorrelation).
_STARTING_SHAPE_WIDTH = 0.7
# A smooth fit runs for 4 rounds of fit_smooth and then for 2 more. After each run it is abandoned
# if its loss, even with the least possible penalty, gives a worse score than the one to be beaten.
_FIRST_ROUNDS = (4, 2)
# The rounds of fit_smooth after the normal components are replaced by uniform (flat) ones.
_ROUNDS_FOR_EDGES = 4
# The rounds of fit_smooth after a component's width in one coordinate is set to zero.
_ROUNDS_AFTER_NARROWING = 2
# A component keeps its width in a coordinate, with no trial of a fit that lacks it, if the width's
# Wald statistic reaches this value. The value is well above the penalty for a width.
_CERTAIN_WALD_STATISTIC = 25.0


class Clusters:
    """Ward's hierarchy of a support, with atoms compared by their log spectra."""

    def __init__(self, form: LinearForm, support: Support) -> None:
        self.family, self.support = form.family, support
        centres = np.log(form.spectra(to_atoms(support.points, form.family)))
        weights, labels = support.weights.copy(), np.arange(len(centres))
        self.labels = {len(centres): labels.copy()}
        # The merging is written out because SciPy's linkage takes no weights.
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
        clusters = self.smooth_components(count)
        weights, means, _ = zip(*map(clusters.moments, range(count)), strict=True)
        return Mixture.of_atoms(self.family, np.array(means), np.array(weights))

    def smooth_components(self, count: int) -> Mixture:
        """A smooth component for each of ``count`` clusters, a little wider than it."""
        widths = np.full(self.support.points.shape[1], _EXTRA_STARTING_WIDTH)
        return _smooth_about(self.family, self.support, self.labels[count], widths)


class StructureSearch:
    """The search for the mixture with the least score under one linear ``form``.

    ``support`` is the unpenalised fit. No mixture's loss is far below its ``least_loss``, which
    gives a lower bound on every score. A ``rival`` is a score that is to be beaten.
    """

    def __init__(self, form: LinearForm, support: Support, dispersion: float) -> None:
        self.form, self.support, self.dispersion = form, support, dispersion
        self.least_loss = form.loss(support)
        self.max_components = min(len(support.points), form.statistics.p)

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters(self.form, self.support)

    def score(self, fit: Mixture) -> float:
        score = fit.loss / self.dispersion + fit.penalty
        if self.form.statistics.level_error:
            score += _EXTRA_PENALTY_PER_WIDTH * fit.wide.sum()
        return float(score)

    def best_atoms(self, rival: float = np.inf) -> Mixture:
        """The best mixture of atoms. Atoms are added while that could still beat the rival."""
        best = fit = fit_atoms(self.form, self.clusters.atoms(1))
        for count in range(2, min(self.max_components, _MAX_ATOMS) + 1):
            start = self.clusters.atoms(count)
            if not self._could_beat(min(rival, self.score(best)), start.penalty):
                break
            # The start from clusters can miss an atom of small weight. So if its fit is poor, a
            # second start is tried: the previous fit, which has one atom fewer, with a new atom
            # added.
            fewer, fit = fit, fit_atoms(self.form, start)
            if (
                count > 2
                and fit.loss > self.least_loss + self.dispersion * _EXCESS_LOSS_FOR_RESTART
            ):
                grown = with_new_atom(self.form, fewer, self.support.points)
                fit = min(fit, fit_atoms(self.form, grown), key=self.score)
            best = min(best, fit, key=self.score)
        return best

    def best(self, rival: float = np.inf) -> Mixture:
        """The best mixture of any kind. If none can beat the rival, it need not be the best."""
        if not self._could_beat(rival, self._least_smooth_penalty(1)):
            return self.best_atoms(rival)
        # One smooth component is quick to fit, and a good score cuts the search among atoms short.
        smooth = self._smooth(1, rival)
        best = min(smooth, self.best_atoms(min(rival, self.score(smooth))), key=self.score)
        for count in range(2, min(self.max_components, _MAX_SMOOTH_COMPONENTS) + 1):
            rival = min(rival, self.score(best))
            if not self._could_beat(rival, self._least_smooth_penalty(count)):
                break
            fewer, smooth = smooth, self._smooth(count, rival)
            best = min(best, smooth, key=self.score)
            if self.score(smooth) > self.score(fewer):
                break
        return best

    def with_best_edges(self, fit: Mixture) -> Mixture:
        """The fit, or its flat version if that scores better. A normal component has no edges."""
        if not fit.wide.any():
            return fit
        flat = fit_smooth(self.form, with_edges(fit), self.dispersion, _ROUNDS_FOR_EDGES)
        return min(fit, flat, key=self.score)

    def _could_beat(self, score: float, least_penalty: float) -> bool:
        return self.least_loss / self.dispersion + least_penalty < score

    def _least_smooth_penalty(self, count: int) -> float:
        return (
            self.clusters.atoms(count).penalty
            + PENALTY_PER_WIDTH
            + PENALTY_PER_SMOOTH_PARTNER * (count - 1)
        )

    def _smooth(self, count: int, rival: float) -> Mixture:
        """Fit ``count`` smooth components, and drop doubtful widths while that lowers the score."""
        start = self.clusters.smooth_components(count) if count > 1 else self._one_wide_component()
        fit = start
        for rounds in _FIRST_ROUNDS:
            fit = fit_smooth(self.form, fit, self.dispersion, rounds)
            if fit.loss / self.dispersion + self._least_smooth_penalty(count) > rival:
                return fit
        while (
            fit.wide.sum() > 1
            and (doubtful := fit.width_statistics < _CERTAIN_WALD_STATISTIC).any()
        ):
            if self.score(replace(fit, wide=fit.wide & ~doubtful, roughness=0)) > rival:
                break
            wide = fit.wide.copy()
            wide.flat[fit.width_statistics.argmin()] = False
            narrower = replace(fit, wide=wide)
            narrower = fit_smooth(self.form, narrower, self.dispersion, _ROUNDS_AFTER_NARROWING)
            if self.score(narrower) > self.score(fit):
                break
            fit = narrower
        return fit

    def _one_wide_component(self) -> Mixture:
        """A start that takes only the variances from the unpenalised law.

        Its shapes are no guide: where AR and MA coefficients cancel, they may lie anywhere.
        """
        _, mean, covariance = self.clusters.smooth_components(1).moments(0)
        mean[:-1] = 0
        widths = np.append(
            np.full(len(mean) - 1, _STARTING_SHAPE_WIDTH), np.sqrt(covariance[-1, -1])
        )
        return _smooth_about(self.form.family, Support(mean[None], np.ones(1)), np.zeros(1), widths)


def _smooth_about(family: BaseFamily, support: Support, labels: Array, widths: Array) -> Mixture:
    """A component for each label, with its atoms' mean, and their spread raised by ``widths``."""
    size = len(widths)
    offsets = np.sqrt(size) * np.vstack([np.diag(widths), -np.diag(widths)])
    distinct, component = np.unique(labels, return_inverse=True)
    return Mixture(
        family=family,
        points=(support.points[:, None] + offsets).reshape(-1, size),
        weights=np.repeat(support.weights / len(offsets), len(offsets)),
        component=np.repeat(component, len(offsets)),
        wide=np.ones((len(distinct), size), bool),
    )
