"""Marginals that the sample cannot tell from the estimate, from which intervals and bands are read.

With J the Jacobian of the whitened residuals, the parameters are drawn from the normal
distribution with covariance dispersion × (JᵀJ)⁻¹. They move along curved valleys of the loss, and
a straight step misjudges how far the moments go. So each drawn marginal is stretched to the mean
and standard deviation that the delta method gives. Draws have shape (draws, atoms).
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.special

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.inference.outcome import Draws
from hdspectra.estimators.logdet.mixtures.coordinates import to_atoms
from hdspectra.estimators.logdet.mixtures.least_squares import Linearisation
from hdspectra.estimators.logdet.search.criterion import LinearForm
from hdspectra.estimators.result import MarginalDraws
from hdspectra.process.arma import parameter_names
from hdspectra.process.law import Law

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
_LEAST_MEAN = 1e-3
"""The least mean variance of a draw, as a share of the largest. It keeps all draws positive."""
_STRETCH_ROUNDS, _DAMPING, _LARGEST_POWER = 20, 0.7, 5
"""Steps towards the power of the variances that has the wanted spread, the share of each that is
taken (a full one overshoots for skewed laws), and a bound that keeps one atom from taking all."""


def weight_draws(form: LinearForm, law: Law, dispersion: float) -> Draws:
    """Only the weights vary: the atoms are taken to be the right points of the grid."""
    contrasts = scipy.linalg.null_space(np.ones((1, len(law))))
    # A weight lies in [0, 1], which bounds the directions that the data leave open.
    jacobian = np.vstack([form.features(law.atoms) @ contrasts, np.eye(len(law) - 1)])
    spread = contrasts @ np.linalg.inv(np.linalg.qr(jacobian, mode="r")) * np.sqrt(dispersion)
    noise = _noise(len(law) - 1)
    weights = (law.weight + noise @ spread.T).clip(1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    means, stds, _ = _moment_draws(
        lambda w: _moments(law.atoms, w / w.sum()), law.weight, np.zeros(len(law)), spread, noise
    )
    draws = {}
    for k, name in enumerate(law.names):
        raw = MarginalDraws(np.tile(law.atoms[:, k], (_DRAWS, 1)), weights)
        draws[name] = _with_moments(name, raw, means[k], stds[k]) if np.ptp(raw.values) else raw
    return draws


def mixture_draws(linearised: Linearisation, dispersion: float) -> Draws:
    """Weights, positions and shapes all vary."""
    mixture, nodes = linearised.residuals.mixture, linearised.residuals.nodes

    def moments(parameters: Array) -> Array:
        moved = mixture.with_parameters(parameters)
        return _moments(to_atoms(moved.points(nodes), moved.order), moved.node_weights(nodes))

    parameters = mixture.parameters
    spread, noise = np.linalg.inv(linearised.root) * np.sqrt(dispersion), _noise(len(parameters))
    means, stds, scores = _moment_draws(moments, parameters, linearised.step, spread, noise)

    smooth = len({axis.component for axis in mixture.exponents})
    even = mixture.even_nodes(max(_SMOOTH_ATOMS // max(smooth, 1), _LEAST_ATOMS))
    drawn = [mixture.with_parameters(parameters + step) for step in noise @ spread.T]
    weights = np.stack([each.node_weights(even) for each in drawn])
    points = np.concatenate([each.points(even) for each in drawn])
    atoms = to_atoms(points, mixture.order).reshape(*weights.shape, -1)

    draws = {}
    for k, name in enumerate(parameter_names(mixture.order)):
        raw, std = MarginalDraws(atoms[:, :, k], weights), stds[k]
        suggested, error = _hidden_variance(linearised, moments, k)
        error *= np.sqrt(dispersion)
        if np.median(std) ** 2 < error:
            # The marginal is a point as far as the data can tell; give the widths they allow.
            flat = np.tile(_UNIFORM, (_DRAWS, 1))
            raw = MarginalDraws(flat, np.full(flat.shape, 1 / len(_UNIFORM)))
            # Only the upper limit moves: a width too slight to be chosen may still be there.
            std = np.sqrt(std**2 + (scores[k] > 0) * (max(suggested, 0) + error * scores[k]))
        draws[name] = _with_moments(name, raw, means[k], std)
    return draws


def _noise(size: int) -> Array:
    """Fixed normal draws with mean zero and, where there are enough, unit covariance exactly."""
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, size))
    if size <= len(half):
        half = np.linalg.qr(half)[0] * np.sqrt(len(half))
    return np.vstack([half, -half])


def _moments(atoms: Array, weights: Array) -> Array:
    """Each marginal's mean, followed by each one's standard deviation."""
    mean = weights @ atoms
    return np.concatenate([mean, np.sqrt(weights @ (atoms - mean) ** 2)])


def _moment_draws(
    moments: Callable[[Array], Array], parameters: Array, shift: Array, spread: Array, noise: Array
) -> tuple[Array, Array, Array]:
    """Means, standard deviations and the latter's normal scores, each (marginals, draws).

    They are the delta method's, for the parameters ``parameters + shift + spread @ noise[b]``.
    """
    here = moments(parameters)
    steps = _STEP * np.eye(len(parameters))
    slopes = np.stack([moments(parameters + step) - here for step in steps], 1) / _STEP
    loadings = slopes @ spread
    scores = _SCORES[(loadings @ noise.T).argsort(axis=1).argsort(axis=1)]
    values = (here + slopes @ shift)[:, None] + np.linalg.norm(loadings, axis=1)[:, None] * scores
    means, stds = np.split(values, 2)
    return means, stds.clip(0), scores[len(means) :]


def _with_moments(name: str, draws: MarginalDraws, means: Array, stds: Array) -> MarginalDraws:
    """Stretch each draw to a mean and a standard deviation."""
    if name != "variance":
        standard = (draws.values - draws.means()[:, None]) / (draws.stds()[:, None] + 1e-300)
        return MarginalDraws(means[:, None] + stds[:, None] * standard, draws.weights)
    # Variances are stretched in their logarithm, so that small ones stay small and positive.
    means = np.maximum(means, _LEAST_MEAN * np.abs(means).max())
    logs = np.log(draws.values / draws.values.max(axis=1, keepdims=True))
    exponents = np.ones(len(means))
    for _ in range(_STRETCH_ROUNDS):
        powers = MarginalDraws(np.exp(exponents[:, None] * logs), draws.weights)
        shortfall = stds / means * powers.means() / (powers.stds() + 1e-12)
        exponents = (exponents * shortfall**_DAMPING).clip(max=_LARGEST_POWER)
    return MarginalDraws(powers.values * (means / powers.means())[:, None], draws.weights)


def _hidden_variance(
    linearised: Linearisation, moments: Callable[[Array], Array], coordinate: int
) -> tuple[float, float]:
    """The variance that a marginal gains if every atom may be blurred, and its standard error."""
    form, mixture = linearised.residuals.form, linearised.residuals.mixture
    nodes = linearised.residuals.nodes
    points, weights = mixture.points(nodes), mixture.node_weights(nodes)
    blur = _BLUR * np.eye(points.shape[1])[coordinate]
    below, here, above = (to_atoms(points + sign * blur, mixture.order) for sign in (-1, 0, 1))
    blurred = (form.features(below) + form.features(above)) / 2
    change = (blurred - form.features(here)) @ weights

    at_std = points.shape[1] + coordinate
    before = _moments(here, weights)[at_std] ** 2
    added = _moments(np.vstack([below, above]), np.tile(weights, 2) / 2)[at_std] ** 2 - before
    # A smooth component that widens looks like blur, and the delta method has counted that already.
    step = _SLOPE_STEP * linearised.explaining(change)
    wider, narrower = (moments(mixture.parameters + sign * step)[at_std] ** 2 for sign in (1, -1))
    added -= (wider - narrower) / (2 * _SLOPE_STEP)
    seen = linearised.unexplained(change)
    # A blur of more than one unit of the coordinate is beyond what this local figure can speak of.
    length = max(float(np.linalg.norm(seen)), _BLUR**2)
    return float(-added * (linearised.residual @ seen) / length**2), float(abs(added) / length)
