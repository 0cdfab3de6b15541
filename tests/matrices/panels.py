"""Simulated panels that the tests of the matrices share."""

import numpy as np
import scipy.signal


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
