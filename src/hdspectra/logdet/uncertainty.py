"""How far the true law may lie from a fit: intervals for moments, and draws of laws for bands.

Neither takes the chosen structure for granted. Both start from a *neighbourhood*, a cloud of atoms
around the fitted ones at many distances, which may also reach into other orders.

**Moments.** The mean of any quantity f is linear in the law, and so is the residual. The true law
is taken for the fitted one plus a change of the cloud's weights π, with the normal prior of
covariance (diag π − π πᵀ)/α. The posterior of the mean of f is then normal. Wherever the statistics
can express f on the cloud, its centre is a linear function of them that no choice of structure or
order affects, and its variance is their sampling variance. What they cannot express adds to it.
A variance is the mean of (f − its mean)², so it gets the same treatment.

**Bands.** A distribution function is too rough for that, and is bounded only by weights being
positive. So each draw adds noise to the residuals, and takes the best law on a part of the cloud
(randomise, then optimise: Bardsley and others, SIAM Journal on Scientific Computing 36, 2014).
Their band is wide where the data cannot tell atoms from a density.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import simplex_least_squares
from hdspectra.law.draws import DRAWS, NORMAL_SCORES, LawDraws, Moments
from hdspectra.law.identified import VARIANCES, Quantities
from hdspectra.logdet.coordinates import to_atoms
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.search import LinearForm
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.process.arma import Order, common_order, padded
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal

_CLOUD_POINTS = 1024
_NEAREST = 0.01
_FARTHEST = 0.3
"""The standard deviations of a point's distance from its atom in each coordinate lie between these:
from what the largest panels resolve to what the smallest do."""
_CONCENTRATION = 0.3
"""The α of the prior. It is so low that a width which the choice of structure dropped, of up to the
farthest distance, is left to the data."""
_SMOOTH_WIDENING = 1.7
"""A smooth component may stand for a few atoms that the sample does not resolve. Such a law has
fewer and larger steps than any draw, which spends several points on each atom. Set by trial."""
_POINTS_PER_DRAW = 96
_LEAST_SINGULAR_VALUE = 0.05
"""Directions of the residual that vary less over the cloud, in standard errors, decide no draw."""
_LARGEST_LOG_CHANGE = 20
"""No mean of a variance is moved further, in its logarithm."""


@dataclass(frozen=True)
class Neighbourhood:
    """The fitted law as its ``centre``, and a cloud of ``atoms`` of the same order around it."""

    centre: Law
    atoms: Array
    weights: Array
    is_smooth: bool = False

    @classmethod
    def of_grid(cls, law: Law) -> "Neighbourhood":
        """Only the weights are in doubt: the atoms are taken for the right points of the grid."""
        return cls(law, law.atoms, law.weight)

    @classmethod
    def around(cls, shares: list[tuple[Mixture, float]], further_lags: int = 0) -> "Neighbourhood":
        """Around the average of mixtures with these shares, and into so many further AR lags."""
        ar, ma = common_order(mixture.order for mixture, _ in shares)
        order = (ar + further_lags, ma)
        laws = [(mixture.law(), share) for mixture, share in shares]
        centre = Law.from_atoms(
            order,
            np.vstack([padded(law.atoms, law.order, order) for law, _ in laws]),
            np.concatenate([share * law.weight for law, share in laws]),
        )
        clouds = [_cloud(mixture, share, order, further_lags) for mixture, share in shares]
        atoms, weights = map(np.concatenate, zip(*clouds, strict=True))
        return cls(centre, atoms, weights, any(mixture.wide.any() for mixture, _ in shares))


def _cloud(mixture: Mixture, share: float, order: Order, further_lags: int) -> tuple[Array, Array]:
    own = (mixture.order[0] + further_lags, mixture.order[1])
    # Every point keeps its own weight, so that a light one has neighbours too.
    counts = np.ceil(_CLOUD_POINTS * share * mixture.weights).astype(int)
    points = np.repeat(padded(mixture.points, mixture.order, own), counts, axis=0)
    weights = np.repeat(share * mixture.weights / np.maximum(counts, 1), counts)
    # The design's order is shuffled, since the points of a smooth component follow it too.
    design = spread_points(len(points), points.shape[1] + 1)
    design = np.random.default_rng(0).permutation(design)
    distances = _NEAREST * (_FARTHEST / _NEAREST) ** design[:, :1]
    points += distances * scipy.special.ndtri(design[:, 1:])
    return padded(to_atoms(points, own), own, order), weights


def _reaching(moments: Moments, undamped: Marginal) -> Moments:
    """The upper limits rise by what the peaks that the sample does not resolve would add."""
    above = NORMAL_SCORES.clip(0)
    means = moments.means + above * max(undamped.mean - moments.mean, 0)
    return replace(
        moments, means=means, stds=moments.stds + above * max(undamped.std - moments.std, 0)
    )


class Uncertainty:
    """Variances of the statistics are in units of ``power``, and those of the results are not.

    The residuals' variance is ``dispersion`` times what the model gives them.
    """

    def __init__(
        self, form: LinearForm, near: Neighbourhood, power: float, dispersion: float = 1.0
    ) -> None:
        form = replace(form, order=near.centre.order)
        features, sizes = form.features_and_sizes(near.atoms)
        weights = near.weights * np.exp(form.log_feasibility(sizes))
        self.weights, self.centre = weights / weights.sum(), near.centre.scaled(power)
        self.atoms = np.column_stack([near.atoms[:, :-1], power * near.atoms[:, -1]])
        self.widening = _SMOOTH_WIDENING if near.is_smooth else 1.0
        residual = form.target - form.features(near.centre.atoms) @ near.centre.weight
        self.residual = residual / np.sqrt(dispersion)
        self.deviations = (features - form.target[:, None]) / np.sqrt(dispersion)

    def least_loss(self, variances: Array) -> tuple[float, float]:
        """The loss left at the posterior's centre, and its mean if the residuals are noise."""
        directions, sizes, _ = self._decomposition
        left = np.eye(len(variances)) - directions * (sizes**2 / (1 + sizes**2)) @ directions.T
        return float(np.sum((left @ self.residual) ** 2)), float(np.sum(left**2 @ variances))

    def moments(self, quantities: Quantities) -> dict[str, Moments]:
        """The estimates are those of the centre, and the draws those of the posterior."""
        order, weight = self.centre.order, self.centre.weight
        at_centre = quantities.values(order, self.centre.atoms)
        on_cloud = quantities.values(order, self.atoms)
        moments = {}
        for name, values in at_centre.items():
            # In units of the largest value, the squares of huge variances stay finite.
            unit = float(np.abs(on_cloud[name]).max()) or 1.0
            values, cloud = values / unit, on_cloud[name] / unit
            mean = float(weight @ values)
            variance = float(weight @ (values - mean) ** 2)
            shifts, errors = self._posterior(np.column_stack([cloud, (cloud - mean) ** 2]))
            changes = shifts[:, None] + errors[:, None] * NORMAL_SCORES
            if name in VARIANCES:
                # The mean of a variance moves in its logarithm, and so stays positive.
                logs = (changes[0] / mean).clip(-_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE)
                means = unit * mean * np.exp(logs)
            else:
                means = (unit * (mean + changes[0])).clip(*quantities.limits(order, name))
            stds = unit * np.sqrt((variance + changes[1]).clip(0))
            moments[name] = Moments(unit * mean, unit * np.sqrt(variance), means, stds)
        if quantities.slowest < 1 and "long_run_variance" in moments:
            undamped = Marginal(Quantities().spectrum(order, self.centre.atoms, 0.0), weight)
            moments["long_run_variance"] = _reaching(moments["long_run_variance"], undamped)
        return moments

    def _posterior(self, functions: Array) -> tuple[Array, Array]:
        """The change in the mean of each column, and its standard error."""
        directions, sizes, loadings = self._decomposition
        prior = (functions - self.weights @ functions) * self._roots[:, None]
        along = loadings @ prior
        shifts = (self.residual @ directions * sizes / (1 + sizes**2)) @ along
        unseen = ((prior - loadings.T @ along) ** 2).sum(axis=0)
        return shifts, np.sqrt(unseen + 1 / (1 + sizes**2) @ along**2)

    @property
    def _roots(self) -> Array:
        return np.sqrt(self.weights / _CONCENTRATION)

    @cached_property
    def _decomposition(self) -> tuple[Array, Array, Array]:
        """The singular value decomposition of what the prior does to the residuals."""
        centred = self.deviations - (self.deviations @ self.weights)[:, None]
        return scipy.linalg.svd(centred * self._roots, full_matrices=False)

    def draws(self) -> LawDraws:
        """Laws that would each fit best, had the residuals been a little different."""
        directions, sizes, _ = self._decomposition
        deviations = (
            directions[:, sizes >= min(_LEAST_SINGULAR_VALUE, sizes[0])].T @ self.deviations
        )
        rng = np.random.default_rng(0)
        noise = rng.standard_normal((DRAWS // 2, len(deviations)))
        solutions = []
        for target in np.vstack([noise, -noise]):
            # The largest of these keys are a sample without replacement. Its probabilities are the
            # roots of the weights, so that a light atom has several points in it too.
            keys = np.log(self.weights + 1e-300) / 2 + rng.gumbel(size=len(self.weights))
            chosen = np.argsort(-keys)[:_POINTS_PER_DRAW]
            weights = simplex_least_squares(deviations[:, chosen], target)
            solutions.append((chosen[weights > 0], weights[weights > 0]))
        size = max(len(chosen) for chosen, _ in solutions)
        atoms = np.stack([self.atoms[np.resize(chosen, size)] for chosen, _ in solutions])
        weights = np.stack([np.pad(each, (0, size - len(each))) for _, each in solutions])
        return LawDraws(self.centre.order, atoms, weights, self.widening)
