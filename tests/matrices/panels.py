"""Simulated panels that the tests of the matrices share."""

import numpy as np
import scipy.interpolate
import scipy.signal

from hdspectra.matrices.contest import Contest
from hdspectra.process.simulation import random_basis

BURN_IN = 200


def noise(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def own_ar1(roots, n, seed=0):
    columns = zip(roots, noise(n + 500, len(roots), seed).T, strict=True)
    return np.column_stack([scipy.signal.lfilter([1], [1, -a], e) for a, e in columns])[500:]


def autoregression(matrix, innovations):
    x = innovations.copy()
    for t in range(1, len(x)):
        x[t] += matrix @ x[t - 1]
    return x


def with_a_factor(n, p, seed=0):
    """Own roots from 0 to 0.6 and an AR(0.8) factor, with the true H(θ) and Γ(0)."""
    roots, loadings = np.linspace(0, 0.6, p), 0.5 + 0.2 * np.cos(np.arange(p))
    x = own_ar1(roots, n, seed) + own_ar1([0.8], n, seed + 1000) * loadings

    def density(theta):
        own, common = (np.abs(1 - a * np.exp(-1j * theta)) ** -2 for a in (roots, 0.8))
        return np.diag(own) + common * np.outer(loadings, loadings)

    return x, density, np.diag(1 / (1 - roots**2)) + np.outer(loadings, loadings) / 0.36


def error(estimate, truth):
    return np.linalg.norm(estimate - truth) ** 2 / np.linalg.norm(truth) ** 2


def correlations(matrix):
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def companion_radius(coefficients):
    lags, p, _ = coefficients.shape
    companion = np.vstack([np.hstack(list(coefficients)), np.eye((lags - 1) * p, lags * p)])
    return np.abs(np.linalg.eigvals(companion)).max()


def in_a_basis(roots, n, seed=0, volatility=1.0):
    """The paper's model with these AR(1) roots and unit innovations, and its true H(0)."""
    basis = random_basis(len(roots), seed)
    shocks = noise(n + BURN_IN, len(roots), 1000 + seed) * volatility
    x = autoregression(np.diag(roots), shocks)[BURN_IN:] @ basis.T
    return x, basis / (1 - np.array(roots)) ** 2 @ basis.T


def interpolated(x, times):
    """Straight lines between the rows, at so many times their rate."""
    return scipy.interpolate.make_interp_spline(np.arange(len(x)), x, k=1)(
        np.arange(times * (len(x) - 1) + 1) / times
    )


def standardised(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def contest_of(x):
    return Contest(standardised(x), np.arange(len(x)), ())
