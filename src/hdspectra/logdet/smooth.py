"""Smooth components: normal distributions in the coordinates, tilted as far as the data demand.

A component is a cloud of points, with the weights π of a normal distribution. The fitted weights w
minimise

    ‖features @ w − target‖² + 2 α KL(w ‖ π),

which is convex, so they move continuously with the data. They have the form
w ∝ π exp(aᵀ features), and can be skewed, flat or have several modes. This is the method of
maximum entropy (Skilling, in Maximum Entropy and Bayesian Methods, 1989). Near π it puts a normal
prior on w, with the covariance (diag π − π πᵀ)/α of a Dirichlet process of concentration α.

The change from π to w is the *tilt*. A *flat* cloud, with equal weights π, serves for a law with
sharp edges.

Each round moves the normal distributions to the moments of the last fit, and α towards its largest
marginal likelihood (MacKay, Neural Computation 4, 1992). The *roughness* is what the tilt adds to
−2 log of that likelihood: 2 α KL, and a log-determinant for the detail that the prior allows.
"""

from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import scipy.linalg
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.logdet.coordinates import normal_points, to_atoms
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.search import LinearForm
from hdspectra.logdet.statistics.windows import spread_points

# The number of points in a component's cloud, if the component has a width (a nonzero variance) in
# no coordinate, in one coordinate, and in two or more.
_CLOUD_SIZES = (1, 256, 512)
# A normal cloud's points are spread this many times as widely as its distribution, and weighted to
# make up for it. That leaves room for the tilt to give heavier tails.
_OVERSPREAD = 1.3
# A cloud's least variance in a coordinate. No sample resolves less, and Cholesky needs it positive.
_MIN_VARIANCE = 1e-6
# The prior standard deviation of each move of a cloud's points in one round: a shift along a
# coordinate, or a relative stretch of a flat cloud (see _motions).
_SHIFT_SCALE = 0.3
# The range of the concentration α. At the lower end the prior lets the weight gather on a few
# points, as for one or two atoms. At the upper end it holds the weights close to π.
_CONCENTRATION_RANGE = (10.0, 1000.0)
# The most steps of Newton's method in one tilt.
_MAX_NEWTON_STEPS = 50
# Newton's method stops when the gradient's squared length is below this. The penalised loss is then
# within this many units of χ² of its minimum.
_NEWTON_TOLERANCE = 0.01
# The line search of Newton's method stops halving a step at this fraction of the full step.
_MIN_STEP = 1e-8


def fit_smooth(form: LinearForm, mixture: Mixture, dispersion: float, rounds: int) -> Mixture:
    """Move and tilt the clouds, ``rounds`` times. The loss is divided by ``dispersion``."""
    for _ in range(rounds):
        mixture = _round(form, mixture, dispersion)
    return mixture


def _round(form: LinearForm, last: Mixture, dispersion: float) -> Mixture:
    # The edges of a flat cloud do not follow from its moments, so it keeps its points.
    base = _evenly_weighted(last) if last.flat else _clouds(last)
    features, feasibility = form.features_and_feasibility(to_atoms(base.points, base.family))
    log_prior = np.log(base.weights) + feasibility
    log_prior -= scipy.special.logsumexp(log_prior)
    # If the model is far off, the tilt would chase its misfit. So the residuals' assumed variance
    # is raised to half the last round's mean squared residual, if that exceeds the dispersion.
    noise = max(dispersion, last.loss / len(form.target) / 2 if last.loss < np.inf else 0)
    deviations = (features - form.target[:, None]) / np.sqrt(noise)

    # A tilt changes weights and cannot move points. So a Gauss–Newton step moves them, and the tilt
    # is fitted to the part of the residual that this step cannot remove.
    motions = _motions(base)
    slopes = [form.features_at(base.points + form.STEP * each) - features for each in motions]
    shares = last.weights if last.flat else base.weights
    shifts = np.reshape([each @ shares for each in slopes], (len(motions), len(features))).T
    shifts *= _SHIFT_SCALE / (form.STEP * np.sqrt(noise))
    root = np.linalg.cholesky(np.eye(len(shifts)) + shifts @ shifts.T)
    left = scipy.linalg.solve_triangular(root, deviations, lower=True)
    weights = tilt(left, log_prior, last.concentration)
    steps = -_SHIFT_SCALE * shifts.T @ scipy.linalg.cho_solve((root, True), deviations @ weights)
    points = base.points + np.tensordot(steps, motions, axes=1)
    residual = (form.features_at(points) if len(motions) else features) @ weights - form.target

    fitted = replace(base, points=points, weights=weights, loss=float(residual @ residual))
    divergence = max(scipy.special.xlogy(weights, weights).sum() - weights @ log_prior, 1e-9)
    return _with_evidence(fitted, deviations, shifts, divergence)


def with_edges(mixture: Mixture) -> Mixture:
    """Flat clouds with the same weights, means and covariances."""
    return _clouds(replace(mixture, flat=True))


def _evenly_weighted(mixture: Mixture) -> Mixture:
    shares = np.bincount(mixture.component, mixture.weights) / np.bincount(mixture.component)
    return replace(mixture, weights=np.maximum(shares[mixture.component], 1e-12))


def _clouds(mixture: Mixture) -> Mixture:
    """An untilted cloud in place of each component, with its weight, mean and covariance."""
    points, weights = [], []
    for component, wide in enumerate(mixture.wide):
        weight, mean, covariance = mixture.moments(component)
        standard, shares = _standard_cloud(int(wide.sum()), mixture.flat)
        covariance = covariance[np.ix_(wide, wide)] + _MIN_VARIANCE * np.eye(wide.sum())
        points.append(np.tile(mean, (len(shares), 1)))
        points[-1][:, wide] += standard @ np.linalg.cholesky(covariance).T
        weights.append(max(weight, 1e-9) * shares)
    labels = np.repeat(np.arange(len(points)), [len(each) for each in points])
    return replace(
        mixture, points=np.vstack(points), weights=np.concatenate(weights), component=labels
    )


@cache
def _standard_cloud(dimensions: int, flat: bool) -> tuple[Array, Array]:
    """Points and weights with exactly the mean 0 and the covariance I."""
    if dimensions == 0:
        return np.zeros((1, 0)), np.ones(1)
    count = _CLOUD_SIZES[min(dimensions, len(_CLOUD_SIZES) - 1)]
    if flat:
        points, weights = spread_points(count, dimensions), np.full(count, 1 / count)
    else:
        points = _OVERSPREAD * normal_points(count, dimensions)
        weights = scipy.special.softmax(-(1 - _OVERSPREAD**-2) / 2 * (points**2).sum(axis=1))
    points = points - weights @ points
    return points @ np.linalg.inv(np.linalg.cholesky(points.T * weights @ points)).T, weights


def _motions(mixture: Mixture) -> Array:
    """The ways (motions, points, coordinates) in which the points may move.

    A component shifts in each coordinate in which it has no width. A flat one shifts in all, and
    also stretches in those that have a width, which moves its edges.
    """
    motions = []
    for (component, coordinate), is_wide in np.ndenumerate(mixture.wide):
        members = mixture.component == component
        shift = np.outer(members, np.eye(mixture.wide.shape[1])[coordinate])
        if mixture.flat or not is_wide:
            motions.append(shift)
        if mixture.flat and is_wide:
            motions.append(shift * (mixture.points - mixture.points[members].mean(axis=0)))
    return np.reshape(motions, (len(motions), *mixture.points.shape))


def tilt(deviations: Array, log_prior: Array, concentration: float) -> Array:
    """The weights w that minimise ‖deviations @ w‖² + 2 ``concentration`` KL(w ‖ prior).

    Newton's method finds the multipliers a in w ∝ prior × exp(aᵀ deviations). They minimise
    log Σ prior × exp(aᵀ deviations) + concentration × ‖a‖²/2, and are far fewer than the weights.
    """

    def dual(multipliers: Array) -> tuple[float, Array]:
        exponents = log_prior + multipliers @ deviations
        odds = np.exp(exponents - exponents.max())
        value = exponents.max() + np.log(odds.sum()) + concentration * multipliers @ multipliers / 2
        return value, odds / odds.sum()

    multipliers = np.zeros(len(deviations))
    value, weights = dual(multipliers)
    for _ in range(_MAX_NEWTON_STEPS):
        residual = deviations @ weights
        gradient = residual + concentration * multipliers
        if gradient @ gradient < _NEWTON_TOLERANCE:
            break
        spread = (deviations - residual[:, None]) * np.sqrt(weights)
        hessian = spread @ spread.T + concentration * np.eye(len(spread))
        direction, step = -np.linalg.solve(hessian, gradient), 1.0
        while step > _MIN_STEP and dual(multipliers + step * direction)[0] > (
            value + step * (gradient @ direction) / 4
        ):
            step /= 2
        multipliers = multipliers + step * direction
        value, weights = dual(multipliers)
    return weights


def _with_evidence(fit: Mixture, deviations: Array, shifts: Array, divergence: float) -> Mixture:
    """The fit with its roughness, its widths' statistics, and the next concentration.

    The components' weights, means and covariances are penalised elsewhere. So the prior's
    covariance is split into the part that they span, and the finer ``detail`` that counts here.
    """
    roots = np.sqrt(fit.weights)
    spread = (deviations - (deviations @ fit.weights)[:, None]) * roots
    basis = np.linalg.qr(_normal_statistics(fit) * roots[:, None])[0]
    normal = spread @ basis
    coarse = np.eye(len(spread)) + shifts @ shifts.T + normal @ normal.T
    detail = (spread @ spread.T - normal @ normal.T) / fit.concentration
    unexplained = np.linalg.inv(coarse + detail)
    occam_factor = -np.linalg.slogdet(unexplained)[1] - np.linalg.slogdet(coarse)[1]
    resolved = np.sum(unexplained * detail)
    posterior = np.eye(basis.shape[1]) - normal.T @ unexplained @ normal
    return replace(
        fit,
        width_statistics=_width_statistics(fit, basis * roots[:, None], posterior),
        roughness=float(2 * fit.concentration * divergence + occam_factor),
        concentration=float(np.clip(resolved / (2 * divergence), *_CONCENTRATION_RANGE)),
    )


def _width_statistics(fit: Mixture, changes: Array, covariance: Array) -> Array:
    """(Variance / its standard error)² for each component and coordinate; infinite with no width.

    The weights change by ``changes`` (points, k) times a vector with this ``covariance``.
    """
    statistics = np.full(fit.wide.shape, np.inf)
    for component, coordinate in np.argwhere(fit.wide):
        weight, mean, spread = fit.moments(component)
        variance = spread[coordinate, coordinate]
        influence = (fit.points[:, coordinate] - mean[coordinate]) ** 2 - variance
        slopes = (influence * (fit.component == component)) @ changes / weight
        statistics[component, coordinate] = variance**2 / (
            abs(slopes @ covariance @ slopes) + 1e-30
        )
    return statistics


def _normal_statistics(mixture: Mixture) -> Array:
    """The functions whose means fix the normal components, a column for each: 1, x and x xᵀ."""
    columns = []
    for component, wide in enumerate(mixture.wide):
        members = mixture.component == component
        centred = mixture.points[:, wide] - mixture.points[members][:, wide].mean(axis=0)
        factors = [members, *(members * centred.T)]
        columns += [a * b for a, b in combinations_with_replacement(factors, 2)]
    return np.column_stack(columns)
