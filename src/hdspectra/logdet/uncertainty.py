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
from hdspectra.law.draws import DRAWS, NORMAL_SCORES, LawDraws, MarginalDraws, Moments
from hdspectra.law.identified import VARIANCES, Quantities
from hdspectra.logdet.coordinates import to_atoms
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.search import LinearForm
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.process.arma_family import Arma, padded
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal

# The cloud has about this many points, which the fitted atoms share by their weights.
_CLOUD_POINTS = 1024
# Each point of the cloud is a fitted atom plus normal noise in atanh(partial autocorrelation) and
# log variance, with a standard deviation that differs from point to point. This is the smallest
# standard deviation, about the least difference between atoms that the largest panels can detect.
_MIN_DISTANCE = 0.01
# The largest standard deviation of that noise, about what the smallest panels can detect.
_MAX_DISTANCE = 0.3
# The α of the prior. The true law may put most of its weight on about this many of the points.
_CONCENTRATION = 4.0
# The prior standard deviation of a shift of the whole law in each coordinate. It is large, so that
# the data and not the prior decide where nearly cancelling AR and MA roots lie.
_PRIOR_SHIFT = 1.0
# The prior also lets the law's variance in each coordinate change by about the square of this. That
# allows for a true spread in a coordinate in which the fitted law has none.
_PRIOR_WIDTH = 0.3
# The effect of such a shift or widening is computed on a sample of this many points of the law.
_MOVED_POINTS = 32
# If the estimate lies more than this many standard errors from the posterior's centre, the error on
# its side is enlarged until it does not. A 90% interval then holds the estimate with room to spare.
_MAX_STANDARD_ERRORS_TO_ESTIMATE = 1.4
# The bands of a smooth law are widened by this factor. The truth may be a few atoms that the sample
# does not resolve, whose CDF has larger steps than that of any draw. Set by trial.
_SMOOTH_WIDENING = 1.7
# Each drawn law is fitted on this many points, chosen at random from the cloud.
_POINTS_PER_DRAW = 96
# The draws ignore a linear combination of the residuals if the prior gives it a standard deviation
# below this many of its standard errors, since it then says almost nothing about the law.
_MIN_SINGULAR_VALUE = 0.05
# For a quantity that is itself a variance, the logarithm of each posterior draw of its mean differs
# from the logarithm of the estimate by at most this.
_MAX_LOG_CHANGE = 20


@dataclass(frozen=True)
class Neighbourhood:
    """The fitted law as its ``centre``, and a cloud of ``atoms`` of the same family around it.

    Each column of ``moves`` (atoms, k) is one standard deviation of a further change of weights.
    """

    centre: Law
    atoms: Array
    weights: Array
    moves: Array
    is_smooth: bool = False

    @classmethod
    def of_grid(cls, law: Law, rivals: Law) -> "Neighbourhood":
        """The true law is taken to lie on the grid, at the fitted atoms or at their ``rivals``."""
        return cls(law, rivals.atoms, rivals.weight, np.zeros((len(rivals), 0)))

    @classmethod
    def around(cls, shares: list[tuple[Mixture, float]], further_lags: int = 0) -> "Neighbourhood":
        """The neighbourhood of the average of these mixtures, each given with its share.

        The cloud of an ARMA mixture has ``further_lags`` more lags than the mixture itself.
        """
        larger = [_with_further_lags(mixture.family, further_lags) for mixture, _ in shares]
        orders = [family.order for family in larger if family.order is not None]
        common = Arma(tuple(np.max(orders, axis=0).tolist())) if orders else larger[0]
        centres, clouds = [], []
        for (mixture, share), own in zip(shares, larger, strict=True):
            law = mixture.law()
            centres.append((padded(law.atoms, law.family, common), share * law.weight))
            points, weights = padded(mixture.points, mixture.family, own), share * mixture.weights
            for part, *rest in (_blurred(points, weights), _moved(points, weights)):
                clouds.append((padded(to_atoms(part, own), own, common), *rest))
        atoms, weights, moves = zip(*clouds, strict=True)
        return cls(
            centre=Law.from_atoms(common, *map(np.concatenate, zip(*centres, strict=True))),
            atoms=np.vstack(atoms),
            weights=np.concatenate(weights),
            moves=scipy.linalg.block_diag(*moves),
            is_smooth=any(mixture.wide.any() for mixture, _ in shares),
        )


def _with_further_lags(family: BaseFamily, lags: int) -> BaseFamily:
    """Add AR lags, or MA lags to a pure moving average, whose roots AR lags could cancel."""
    if family.order is None:
        return family
    ar, ma = family.order
    return Arma((ar, ma + lags) if ma and not ar else (ar + lags, ma))


def _blurred(points: Array, weights: Array) -> tuple[Array, Array, Array]:
    """A cloud around these points: its points, their weights, and an empty table of moves."""
    # Rounding up gives neighbours even to a point of little weight.
    counts = np.ceil(_CLOUD_POINTS * weights).astype(int)
    points = np.repeat(points, counts, axis=0)
    # The points of a smooth component were built from the same low-discrepancy sequence as this
    # noise. Shuffling keeps the noise independent of the points to which it is added.
    design = np.random.default_rng(0).permutation(spread_points(len(points), points.shape[1] + 1))
    distances = _MIN_DISTANCE * (_MAX_DISTANCE / _MIN_DISTANCE) ** design[:, :1]
    points += distances * scipy.special.ndtri(design[:, 1:])
    return points, np.repeat(weights / np.maximum(counts, 1), counts), np.zeros((len(points), 0))


def _moved(points: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Points of no weight, and the moves among them that shift or widen the whole law.

    They are the first and second differences in each coordinate, at a sample of the points.
    """
    levels = weights.sum() * (np.arange(_MOVED_POINTS) + 0.5) / _MOVED_POINTS
    sample, counts = np.unique(np.searchsorted(weights.cumsum(), levels), return_counts=True)
    size = points.shape[1]
    steps = _MIN_DISTANCE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    shift = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]) / (2 * _MIN_DISTANCE)
    widen = np.vstack([np.full(size, -2), np.eye(size), np.eye(size)]) / (2 * _MIN_DISTANCE**2)
    stencil = np.hstack([_PRIOR_SHIFT * shift, _PRIOR_WIDTH**2 * widen])
    moves = np.kron(counts[:, None] * weights.sum() / _MOVED_POINTS, stencil)
    return (points[sample, None] + steps).reshape(-1, size), np.zeros(len(moves)), moves


def spanning_orders(moments: Moments, name: str, shares: list[tuple[Law, float]]) -> Moments:
    """Spread a parameter's draws over its values in the plausible orders, by their shares.

    The estimate is that of the first law, which has the chosen order.

    A coefficient means something else in another order, so an average of them would mean nothing.
    """
    marginals = [law.marginal(name) if name in law.names else Marginal([0]) for law, _ in shares]
    levels = np.random.default_rng(0).permutation(np.arange(DRAWS) + 0.5) / DRAWS
    which = np.searchsorted(np.cumsum([share for _, share in shares]), levels)
    means, stds = np.array([(each.mean, each.std) for each in marginals]).T
    if name not in VARIANCES:
        spread = moments.stds + stds[which] - moments.std
        moments = Moments(0, 0, moments.means + means[which] - moments.mean, spread.clip(0))
    return replace(moments, mean=float(means[0]), std=float(stds[0]))


def anywhere_if_cancelled(
    moments: Moments, draws: MarginalDraws, law_draws: LawDraws, limits: tuple[float, float]
) -> tuple[Moments, MarginalDraws]:
    """Let a coefficient take any value within its ``limits`` on the atoms whose roots cancel.

    Such atoms have nearly one spectrum all along a ridge, of which a neighbourhood holds a part.
    """
    cancels = law_draws.family.cancels(law_draws.rows[:, :-1]).reshape(draws.values.shape)
    draws = replace(
        draws, values=np.where(cancels, np.linspace(*limits, DRAWS)[:, None], draws.values)
    )

    def wider(first: Array, second: Array) -> Array:
        both = np.sort([first, second], axis=1)
        return np.where(NORMAL_SCORES < 0, both.min(axis=0), both.max(axis=0))

    means, stds = wider(moments.means, draws.means()), wider(moments.stds, draws.stds())
    return replace(moments, means=means, stds=stds), draws


def _with_unresolved_peaks(moments: Moments, undamped: Marginal) -> Moments:
    """Raise the upper draws of the long-run variance by what too narrow peaks could add to it."""
    above = NORMAL_SCORES.clip(0)
    means = moments.means + above * max(undamped.mean - moments.mean, 0)
    return replace(
        moments, means=means, stds=moments.stds + above * max(undamped.std - moments.std, 0)
    )


@dataclass(frozen=True)
class Uncertainty:
    """The posterior on a neighbourhood, whose ``centre`` and ``atoms`` are in the data's units.

    ``residual`` is what the centre leaves of the statistics. Column j of ``deviations`` is the
    misfit of the cloud's atom j taken alone. Both are in standard errors.
    """

    centre: Law
    atoms: Array
    weights: Array
    moves: Array
    widening: float
    residual: Array
    deviations: Array

    @classmethod
    def of(cls, form: LinearForm, near: Neighbourhood, power: float) -> "Uncertainty":
        """``power`` times a variance of the neighbourhood is in the data's units."""
        form = replace(form, family=near.centre.family)
        features, feasibility = form.features_and_feasibility(near.atoms)
        weights = near.weights * np.exp(feasibility)
        return cls(
            centre=near.centre.scaled(power),
            atoms=np.column_stack([near.atoms[:, :-1], power * near.atoms[:, -1]]),
            weights=weights / weights.sum(),
            moves=near.moves,
            widening=_SMOOTH_WIDENING if near.is_smooth else 1.0,
            residual=form.target - form.features(near.centre.atoms) @ near.centre.weight,
            deviations=features - form.target[:, None],
        )

    def inflated(self, factor: float) -> "Uncertainty":
        """The same if the residuals have ``factor`` times the variance that the model gives."""
        error = np.sqrt(factor)
        return replace(self, residual=self.residual / error, deviations=self.deviations / error)

    def least_loss(self, variances: Array) -> tuple[float, float]:
        """The loss at the posterior's centre, and its expectation if the model holds.

        ``variances`` are those of the residuals under the model.
        """
        directions, sizes, _ = self._decomposition
        left = np.eye(len(variances)) - directions * (sizes**2 / (1 + sizes**2)) @ directions.T
        return float(np.sum((left @ self.residual) ** 2)), float(np.sum(left**2 @ variances))

    def moments(self, quantities: Quantities) -> dict[str, Moments]:
        """Each quantity's mean and standard deviation in the fitted law, with posterior draws."""
        family, weight = self.centre.family, self.centre.weight
        at_centre = quantities.values(family, self.centre.atoms)
        on_cloud = quantities.values(family, self.atoms)
        moments = {}
        for name, values in at_centre.items():
            # In units of the largest value, the squares of huge variances stay finite.
            unit = float(np.abs(on_cloud[name]).max()) or 1.0
            values, cloud = values / unit, on_cloud[name] / unit
            mean = float(weight @ values)
            variance = float(weight @ (values - mean) ** 2)
            shifts, errors = self._posterior(np.column_stack([cloud, (cloud - mean) ** 2]))
            towards_estimate = (
                -shifts[:, None] * np.sign(NORMAL_SCORES) / _MAX_STANDARD_ERRORS_TO_ESTIMATE
            )
            changes = shifts[:, None] + NORMAL_SCORES * np.maximum(
                errors[:, None], towards_estimate
            )
            if name in VARIANCES:
                # This quantity is a variance, so the draws of its mean are made on the log scale,
                # which keeps them positive.
                logs = (changes[0] / mean).clip(-_MAX_LOG_CHANGE, _MAX_LOG_CHANGE)
                means = unit * mean * np.exp(logs)
            else:
                means = (unit * (mean + changes[0])).clip(*quantities.limits(family, name))
            stds = unit * np.sqrt((variance + changes[1]).clip(0))
            moments[name] = Moments(unit * mean, unit * np.sqrt(variance), means, stds)
        if quantities.slowest < 1 and "long_run_variance" in moments:
            undamped = Marginal(Quantities().spectrum(family, self.centre.atoms, 0.0), weight)
            moments["long_run_variance"] = _with_unresolved_peaks(
                moments["long_run_variance"], undamped
            )
        return moments

    def _posterior(self, functions: Array) -> tuple[Array, Array]:
        """The posterior shift and standard error of the mean of each column (atoms, k)."""
        directions, sizes, loadings = self._decomposition
        prior = self._times_prior_root(functions.T).T
        along = loadings @ prior
        shifts = (self.residual @ directions * sizes / (1 + sizes**2)) @ along
        unseen = ((prior - loadings.T @ along) ** 2).sum(axis=0)
        return shifts, np.sqrt(unseen + 1 / (1 + sizes**2) @ along**2)

    def _times_prior_root(self, functions: Array) -> Array:
        """The slopes of each row's mean on the cloud, in the prior's standard normal variables."""
        centred = functions - (functions @ self.weights)[:, None]
        return np.hstack([centred * np.sqrt(self.weights / _CONCENTRATION), centred @ self.moves])

    @cached_property
    def _decomposition(self) -> tuple[Array, Array, Array]:
        """The singular value decomposition of what the prior does to the residuals."""
        return scipy.linalg.svd(self._times_prior_root(self.deviations), full_matrices=False)

    def draws(self) -> LawDraws:
        """Laws that would each fit best, had the residuals been a little different."""
        directions, sizes, _ = self._decomposition
        deviations = directions[:, sizes >= min(_MIN_SINGULAR_VALUE, sizes[0])].T @ self.deviations
        # A singular vector's sign is arbitrary. Fixing it gives the same draws on every processor.
        deviations *= np.sign(deviations**3 @ self.weights)[:, None]
        rng = np.random.default_rng(0)
        noise = rng.standard_normal((DRAWS // 2, len(deviations)))
        solutions = []
        for target in np.vstack([noise, -noise]):
            # The points with the largest keys are a weighted sample without replacement (the Gumbel
            # top-k method). The sampling weights are the square roots of the cloud's weights, so
            # that an atom of small weight also gets several points.
            keys = np.log(self.weights + 1e-300) / 2 + rng.gumbel(size=len(self.weights))
            chosen = np.argsort(-keys)[:_POINTS_PER_DRAW]
            weights = simplex_least_squares(deviations[:, chosen], target)
            solutions.append((chosen[weights > 0], weights[weights > 0]))
        size = max(len(chosen) for chosen, _ in solutions)
        atoms = np.stack([self.atoms[np.resize(chosen, size)] for chosen, _ in solutions])
        weights = np.stack([np.pad(each, (0, size - len(each))) for _, each in solutions])
        return LawDraws(self.centre.family, atoms, weights, self.widening)
