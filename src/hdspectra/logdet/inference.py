"""How far a fit can be trusted: its χ² test, and the draws from which intervals are read.

At the true law the loss is χ² with one degree of freedom for each dimension kept of C. Each fitted
parameter takes one away (Hansen, Econometrica 50, 1982).

With J the Jacobian of the whitened residuals, the parameters are drawn from the normal
distribution with covariance dispersion × (JᵀJ)⁻¹. The loss is far from quadratic in them, so such
draws misjudge the moments' errors. Each drawn marginal is therefore stretched to the mean and
standard deviation that the delta method gives. Draws have shape (draws, atoms).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.law import identified
from hdspectra.law.result import GoodnessOfFit, MarginalDraws
from hdspectra.logdet.least_squares import Linearisation
from hdspectra.logdet.mixtures import to_atoms
from hdspectra.logdet.search import Criterion, LinearForm, Solution
from hdspectra.panel.passband import Band
from hdspectra.process import arma
from hdspectra.process.law import Law

VARIANCES = ("variance", "marginal_variance", "long_run_variance")
"""The quantities that are positive, and in the square of the data's units."""
_INSIDE = 1 - 1e-6
"""The ends of a range belong to processes that are not stationary, or not invertible."""
_STRETCH_ROUNDS, _DAMPING, _LARGEST_POWER = 20, 0.7, 5
"""Steps towards the power of the variances that has the wanted spread, the share of each that is
taken (a full one overshoots for skewed laws), and a bound that keeps one atom from taking all."""
_POWER_TOLERANCE = 1e-5
"""The steps end once no power changes by more, which is far below the error of any spread."""
_CHANCE_EXCESS = 2
"""Standard deviations of χ² above its mean that are put down to chance: a true model exceeds them
about 3% of the time, and then only slightly."""
_BLURRED_VARIANCE = 1.2
"""Taking volatility out moves an estimate, against that from the same innovations with a constant
scale, by about 0.45 standard errors in root mean square. Its variance grows by the square."""
Draws = dict[str, MarginalDraws]
_DRAWS = 200
"""Enough for the 5% and 95% points of a band, and few enough to save with the fit."""
_SCORES = scipy.special.ndtri(np.linspace(0, 1, _DRAWS).clip(0.001, 0.999))
"""Normal scores, placed so that NumPy's quantiles of the draws are the normal quantiles."""
_SMOOTH_ATOMS, _LEAST_ATOMS = 128, 32
"""Atoms that trace all smooth components of a draw, and the fewest for one. A CDF then moves in
steps of about 1%."""
_UNIFORM = np.linspace(0.5, 1.5, 8)
"""The atoms that are stretched in place of a single point, which has no width to stretch."""
_BLUR = 0.02
"""In the coordinates: how far an atom is split to find the effect of a width. The effect is
quadratic up to about this size."""
_STEP, _SLOPE_STEP = 1e-7, 1e-2
"""For forward differences in the parameters, and central ones as a share of the blur's effect."""
_LARGEST_SHIFT = 1.2
"""The draws are centred on the fit that takes back the terms which selection left out. If that lies
more than so many standard errors from the estimate, the errors grow until it does not."""
_LARGEST_LOG_CHANGE = 20
"""No mean variance is drawn further from the estimate, in its logarithm."""


def _moments(values: Array, weights: Array) -> Array:
    """The mean and the standard deviation of each column, shape (2, quantities)."""
    mean = weights @ values
    return np.stack([mean, np.sqrt(weights @ (values - mean) ** 2)])


@dataclass(frozen=True)
class Quantities:
    """The parameters of an order, followed by the quantities of :mod:`identified`."""

    order: arma.Order
    band: Band | None = None
    slowest: float = 1.0

    @property
    def names(self) -> tuple[str, ...]:
        return (*arma.parameter_names(self.order), *identified.names(self.band))

    def values(self, atoms: Array) -> Array:
        """Shape (atoms, quantities)."""
        return np.hstack([atoms, identified.values(self.order, atoms, self.band, self.slowest)])

    def limits(self, name: str) -> tuple[float, float]:
        """The range of a coefficient or of the autocorrelation."""
        if name == "autocorrelation" and self.band is not None:
            return float(np.cos(self.band[1])), float(np.cos(self.band[0]))
        if name == "autocorrelation":
            # A moving average of order Q has a lag-one autocorrelation of cos(π/(Q + 2)) at most.
            largest = _INSIDE if self.order[0] else float(np.cos(np.pi / (self.order[1] + 2)))
            return -largest, largest
        # Stable polynomials fill the simplex of those whose roots are all ±1, up to its faces.
        degree, sign = (self.order[0], -1) if name.startswith("ar") else (self.order[1], 1)
        corners = [np.poly([1] * k + [-1] * (degree - k))[int(name[2:])] for k in range(degree + 1)]
        ends = sign * _INSIDE * np.array(corners)
        return float(ends.min()), float(ends.max())

    def stretched(
        self, name: str, draws: MarginalDraws, means: Array, stds: Array
    ) -> MarginalDraws:
        """Each draw with the given mean and standard deviation, as far as its range allows."""
        if name not in VARIANCES:
            standard = (draws.values - draws.means()[:, None]) / (draws.stds()[:, None] + 1e-300)
            values = means[:, None] + stds[:, None] * standard
            return MarginalDraws(values.clip(*self.limits(name)), draws.weights)
        # Variances are stretched in their logarithm, so that small ones stay small and positive.
        logs = np.log(draws.values / draws.values.max(axis=1, keepdims=True))
        exponents = np.ones(len(means))
        for _ in range(_STRETCH_ROUNDS):
            powers = MarginalDraws(np.exp(exponents[:, None] * logs), draws.weights)
            shortfall = stds / means * powers.means() / (powers.stds() + 1e-12)
            previous = exponents
            exponents = (exponents * shortfall**_DAMPING).clip(max=_LARGEST_POWER)
            if np.abs(exponents - previous).max() < _POWER_TOLERANCE:
                break
        values = powers.values * (means / powers.means())[:, None]
        return MarginalDraws(np.maximum(values, np.finfo(float).tiny), draws.weights)


@dataclass(frozen=True)
class Outcome:
    """``law`` is in the sample's units, and ``penalty`` in χ².

    ``draws`` is a function, so that an order which loses the choice costs no draws.
    """

    law: Law
    final: Solution[Any]
    penalty: float
    test: GoodnessOfFit
    draws: Callable[[Quantities], Draws]


def chi_squared_test(criterion: Criterion, statistic: float, parameters: float) -> GoodnessOfFit:
    """Refer a loss that was minimised over so many ``parameters`` to its χ² distribution."""
    dof = max(criterion.dimensions - parameters, 1.0)
    pvalue = float(scipy.special.chdtrc(dof, statistic))
    return GoodnessOfFit(statistic, dof, pvalue, criterion.kurtosis.along_eigenvectors)


def variance_factor(criterion: Criterion, loss: float, dimensions: float) -> float:
    """What the parameters' covariance is multiplied by, for misfit and for removed volatility."""
    blur = _BLURRED_VARIANCE if criterion.statistics.level_error else 1.0
    return blur * dispersion(loss, dimensions)


def dispersion(loss: float, dimensions: float) -> float:
    """The factor by which a loss exceeds what chance allows; 1 for a model that fits.

    Penalties and variances grow by it, as in quasi-likelihood, so that a wrong model neither adds
    atoms to explain its misfit nor claims a precision that it lacks.
    """
    return max(1.0, loss / (dimensions + _CHANCE_EXCESS * np.sqrt(2 * dimensions)))


def weight_draws(form: LinearForm, law: Law, dispersion: float, quantities: Quantities) -> Draws:
    """Only the weights vary: the atoms are taken to be the right points of the grid."""
    contrasts = scipy.linalg.null_space(np.ones((1, len(law))))
    # A weight lies in [0, 1], which bounds the directions that the data leave open.
    jacobian = np.vstack([form.features(law.atoms) @ contrasts, np.eye(len(law) - 1)])
    spread = contrasts @ np.linalg.inv(np.linalg.qr(jacobian, mode="r")) * np.sqrt(dispersion)
    noise = _noise(len(law) - 1)
    weights = (law.weight + noise @ spread.T).clip(1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    values = quantities.values(law.atoms)
    means, stds, _ = _moment_draws(
        quantities, lambda w: _moments(values, w / w.sum()), law.weight, spread, noise
    )
    draws = {}
    for k, name in enumerate(quantities.names):
        draws[name] = raw = MarginalDraws(np.tile(values[:, k], (_DRAWS, 1)), weights)
        if np.ptp(raw.values):
            draws[name] = quantities.stretched(name, raw, means[k], stds[k])
    return draws


def mixture_draws(linearised: Linearisation, dispersion: float, quantities: Quantities) -> Draws:
    """Weights, positions and shapes all vary."""
    mixture, nodes = linearised.mixture, linearised.nodes

    def moments_at(parameters: Array) -> Array:
        moved = mixture.with_parameters(parameters)
        atoms = to_atoms(moved.points(nodes), moved.order)
        return _moments(quantities.values(atoms), moved.node_weights(nodes))

    parameters = mixture.parameters
    spread, noise = np.linalg.inv(linearised.root) * np.sqrt(dispersion), _noise(len(parameters))
    means, stds, scores = _moment_draws(
        quantities, moments_at, parameters, spread, noise, linearised.step
    )

    smooth = len({axis.component for axis in mixture.exponents})
    even = mixture.even_nodes(max(_SMOOTH_ATOMS // max(smooth, 1), _LEAST_ATOMS))
    drawn = [mixture.with_parameters(parameters + step) for step in noise @ spread.T]
    weights = np.stack([each.node_weights(even) for each in drawn])
    points = np.concatenate([each.points(even) for each in drawn])
    values = quantities.values(to_atoms(points, mixture.order)).reshape(*weights.shape, -1)

    size = points.shape[1]
    hidden = np.stack(
        [_hidden_variance(linearised, quantities, moments_at, k) for k in range(size)], axis=1
    )
    draws = {}
    for k, name in enumerate(quantities.names):
        raw, std = MarginalDraws(values[:, :, k], weights), stds[k]
        # A parameter widens with its own coordinate, and an identified quantity with any.
        widths, errors = hidden[:, [k] if k < size else slice(None), k]
        suggested, error = widths.clip(0).sum(), np.linalg.norm(errors) * np.sqrt(dispersion)
        if np.median(std) ** 2 < error:
            # The spread is within its own error of zero, so the draws get the widths that the data
            # cannot rule out.
            flat = np.tile(_UNIFORM, (_DRAWS, 1))
            raw = MarginalDraws(flat, np.full(flat.shape, 1 / len(_UNIFORM)))
            # A width too slight to be selected may still exist, which raises only the upper limit.
            std = np.sqrt(std**2 + (scores[k] > 0) * (suggested + error * scores[k]))
        draws[name] = quantities.stretched(name, raw, means[k], std)
    return draws


def _noise(size: int) -> Array:
    """Fixed normal draws with mean zero and, where there are enough, unit covariance exactly."""
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, size))
    if size <= len(half):
        half = np.linalg.qr(half)[0] * np.sqrt(len(half))
    return np.vstack([half, -half])


def _moment_draws(
    quantities: Quantities,
    moments_at: Callable[[Array], Array],
    parameters: Array,
    spread: Array,
    noise: Array,
    shift: Array | float = 0.0,
) -> tuple[Array, Array, Array]:
    """Means, standard deviations and the latter's normal scores, each (quantities, draws).

    They are the delta method's, for the parameters ``parameters + shift + spread @ noise[b]``.
    """
    here = moments_at(parameters)
    steps = _STEP * np.eye(len(parameters))
    slopes = np.stack([moments_at(parameters + step) - here for step in steps], -1) / _STEP
    loadings, shifts = slopes @ spread, (slopes * shift).sum(axis=-1)
    scores = _SCORES[(loadings @ noise.T).argsort().argsort()]
    errors = np.maximum(np.linalg.norm(loadings, axis=-1), np.abs(shifts) / _LARGEST_SHIFT)
    changes = shifts[..., None] + errors[..., None] * scores
    means, stds = here[..., None] + changes
    # The mean of a variance moves in its logarithm, and so stays positive.
    positive = np.isin(quantities.names, VARIANCES)
    centres = here[0, positive, None]
    logs = (changes[0, positive] / centres).clip(-_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE)
    means[positive] = centres * np.exp(logs)
    return means, stds.clip(0), scores[1]


def _hidden_variance(
    linearised: Linearisation,
    quantities: Quantities,
    moments_at: Callable[[Array], Array],
    coordinate: int,
) -> Array:
    """The variance that each quantity gains if every atom is given a width in one coordinate.

    The result has shape (2, quantities): the gain, and its standard error.
    """
    form, mixture, nodes = linearised.form, linearised.mixture, linearised.nodes
    points, weights = mixture.points(nodes), mixture.node_weights(nodes)
    blur = _BLUR * np.eye(points.shape[1])[coordinate]
    below, here, above = (to_atoms(points + sign * blur, mixture.order) for sign in (-1, 0, 1))
    blurred = (form.features(below) + form.features(above)) / 2
    change = (blurred - form.features(here)) @ weights

    added = _moments(quantities.values(np.vstack([below, above])), np.tile(weights, 2) / 2)[1] ** 2
    added -= _moments(quantities.values(here), weights)[1] ** 2
    # Widening a smooth component has the same effect, and the delta method has counted that part.
    step = _SLOPE_STEP * linearised.explaining(change)
    wider, narrower = (moments_at(mixture.parameters + sign * step)[1] ** 2 for sign in (1, -1))
    added -= (wider - narrower) / (2 * _SLOPE_STEP)
    seen = linearised.unexplained(change)
    # The linearisation holds for widths up to one unit of the coordinate, so the error stops there.
    length = max(float(np.linalg.norm(seen)), _BLUR**2)
    return np.stack([-added * (linearised.residual @ seen) / length**2, np.abs(added) / length])
