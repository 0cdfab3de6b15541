"""Two shrinkage estimators of a covariance matrix, for independent rows of mean zero.

Both keep the eigenvectors of S = XᵀX/n, for X of shape (n, p), and move its eigenvalues.

Ledoit and Wolf (2004), A well-conditioned estimator for large-dimensional covariance matrices,
Journal of Multivariate Analysis 88. Ledoit and Wolf (2022), Quadratic shrinkage for large
covariance matrices, Bernoulli 28.
"""

import numpy as np

from hdspectra.base.arrays import Array


def ledoit_wolf(x: Array) -> Array:
    """S moved towards μI, μ = tr(S)/p, by the share of ‖S − μI‖² that is sampling noise."""
    n, p = x.shape
    sample = x.T @ x / n
    deviation = sample - np.trace(sample) / p * np.eye(p)
    distance = np.sum(deviation**2)
    squared_lengths = np.einsum("tj,tj->t", x, x)
    noise = (np.mean(squared_lengths**2) - np.sum(sample**2)) / n
    return sample - (noise / distance if noise < distance else 1) * deviation


def quadratic_inverse(x: Array) -> Array:
    """Quadratic-inverse shrinkage, with one degree of freedom given up for the mean.

    With c = p/n, h = min(c², c⁻²)^0.35 / p^0.35 and the inverses u_j of the nonzero eigenvalues,
    let m_i = mean_j u_j / (u_j − u_i − i·h·u_j). Eigenvalue i becomes 1 / (u_i·|1 − c + c·m_i|²)
    for c ≤ 1. For c > 1 it becomes 1 / (u_i·|m_i|²), and the zeros become 1 / ((c − 1)·mean u).
    The trace is then restored.
    """
    n, p = x.shape[0] - 1, x.shape[1]
    ratio, rank = p / n, min(n, p)
    eigenvalues, vectors = np.linalg.eigh(x.T @ x / n)
    inverses = 1 / eigenvalues[p - rank :].clip(min=1e-12 * eigenvalues[-1])
    bandwidth = (min(ratio, 1 / ratio) ** 2 / p) ** 0.35
    transform = np.mean(inverses / (inverses * (1 - 1j * bandwidth) - inverses[:, None]), axis=1)
    weight = min(ratio, 1)
    shrunk = 1 / (inverses * np.abs(1 - weight + weight * transform) ** 2)
    if p > n:
        shrunk = np.concatenate([np.full(p - n, 1 / ((ratio - 1) * inverses.mean())), shrunk])
    return (vectors * shrunk * (eigenvalues.sum() / shrunk.sum())) @ vectors.T
