"""The usual estimators of a covariance matrix, for a centred panel X (n, p), and their score.

Two shrinkage estimators keep the eigenvectors of S = XᵀX/n and move its eigenvalues. The graphical
lasso takes the P that minimises tr(RP) − log det P + α·Σ_{i≠j} |P_ij|, for the correlations R. Two
estimators of the long-run covariance Σ_τ Γ(τ) stay invertible for many series.

Ledoit and Wolf (2004), A well-conditioned estimator for large-dimensional covariance matrices,
Journal of Multivariate Analysis 88. Ledoit and Wolf (2022), Quadratic shrinkage for large
covariance matrices, Bernoulli 28. Newey and West (1987), A simple, positive semi-definite,
heteroskedasticity and autocorrelation consistent covariance matrix, Econometrica 55. Den Haan and
Levin (1997), A practitioner's guide to robust covariance matrix estimation, Handbook of
Statistics 15.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.fft
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.comparison.autoregressions import own_ar

_LASSO_PENALTIES = (0.3, 0.12, 0.05, 0.02, 0.008, 0.003, 0.001)
_VALIDATION_BLOCKS = 3
# The graphical lasso takes this many ADMM iterations at each penalty, starting from the solution at
# the penalty before. More iterations change the best log score by only about 0.005.
_LASSO_STEPS = 20
_OVERRELAXATION = 1.7
# The sum of a series' AR coefficients is capped at this value, that of Andrews and Monahan (1992),
# so that a near unit root does not blow up the estimate of the long-run covariance.
_MAX_PERSISTENCE = 0.97
# A long-run covariance is scored on this many of the lowest-frequency cosine coefficients of the
# held-out rows. More would make the score less noisy, but would measure the spectral density at
# frequencies further from 0.
_SLOW_COSINES = 3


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


def graphical_lasso(x: Array) -> Array:
    """The covariance, with α chosen on held-out blocks of time."""
    scores = np.zeros(len(_LASSO_PENALTIES))
    for block in np.array_split(np.arange(len(x)), _VALIDATION_BLOCKS):
        centred = x - np.delete(x, block, axis=0).mean(axis=0)
        path = lasso_path(np.delete(centred, block, axis=0))
        scores += [log_score(centred[block], each) for each in path]
    return next(islice(lasso_path(x), int(scores.argmin()), None))


def lasso_path(x: Array) -> Iterator[Array]:
    """The covariance at each penalty in turn.

    The method is the ADMM of Boyd and others (2011), Distributed optimization and statistical
    learning, Section 6.5. Unlike coordinate descent it does not stall on nearly collinear series.
    """
    sample, identity = x.T @ x / len(x), np.eye(x.shape[1])
    scales = np.sqrt(np.outer(sample.diagonal(), sample.diagonal())).clip(min=1e-12)
    sparse, dual = identity, np.zeros_like(sample)
    for penalty in _LASSO_PENALTIES:
        # ADMM's soft threshold is penalty / rho. A smaller penalty gives larger entries in the
        # precision matrix, and these converge faster with a larger threshold.
        threshold = np.sqrt(_LASSO_PENALTIES[0] / penalty)
        rho = penalty / threshold
        for _ in range(_LASSO_STEPS):
            values, vectors = np.linalg.eigh(rho * (sparse - threshold * dual) - sample / scales)
            precisions = (values + np.sqrt(values**2 + 4 * rho)) / (2 * rho)
            dense = (vectors * precisions) @ vectors.T
            point = sparse + _OVERRELAXATION * (dense - sparse) + threshold * dual
            dual = (point / threshold).clip(-1, 1) * (1 - identity)
            sparse = point - threshold * dual
        yield (vectors / precisions) @ vectors.T * scales


def shrunk_newey_west(x: Array) -> Array:
    """The Newey–West estimate with 4·(n/100)^(2/9) lags, its correlations shrunk towards 0.

    The estimate is a sum of squares of moving sums. Every (lags + 1)-th of these are nearly
    independent, so Ledoit–Wolf shrinkage applies to them; the result is the mean over the offsets.
    """
    width = int(4 * (len(x) / 100) ** (2 / 9)) + 1
    sums = scipy.signal.convolve(x, np.ones((width, 1)), mode="valid") / np.sqrt(width)
    scales = np.sqrt(np.mean(sums**2, axis=0))
    shrunk = [ledoit_wolf(sums[offset::width] / scales) for offset in range(width)]
    return np.mean(shrunk, axis=0) * np.outer(scales, scales)


def recoloured_own_ar(x: Array) -> Array:
    """D·Σ·D, with D_jj = 1 / (1 − Σ_k a_kj) from each series' AR, and Ledoit–Wolf for Σ."""
    model = own_ar(x)
    persistence = np.sum(model.own, axis=0).clip(max=_MAX_PERSISTENCE)
    return ledoit_wolf(model.errors(x)) / np.outer(1 - persistence, 1 - persistence)


def log_score(vectors: Array, covariance: Array, *, with_scale: bool = False) -> float:
    """The score of a p × p covariance matrix C on m held-out vectors e_t. Lower is better.

    Twice the negative Gaussian log density of the e_t, per value and less a constant, is

        s − 1 + log det(C)/p,    where    s = Σ_t e_tᵀC⁻¹e_t / (m·p).

    That is the score ``with_scale``, and the true covariance has the least expected one. Otherwise
    the score is that of s·C, the best multiple of C, which is log s + log det(C)/p. It judges only
    the shape of C, so that a calm or a volatile stretch does not decide the comparison.
    A matrix that is not finite, or is singular, scores infinity.
    """
    if not (np.isfinite(covariance).all() and np.isfinite(vectors).all()):
        return np.inf
    variances, directions = np.linalg.eigh(covariance)
    if not variances[0] > len(variances) * np.finfo(float).eps * variances[-1]:
        return np.inf
    best_scale = np.mean((vectors @ directions) ** 2 / variances)
    misfit = best_scale - 1 if with_scale else np.log(best_scale)
    return float(misfit + np.log(variances).mean())


def slow_components(train: Array, held_out: Array) -> Array:
    """Vectors whose covariance tends to the long-run covariance H(0) as the rows grow in number.

    The first is the change from the mean of the n training rows to that of the m held-out ones,
    over √(1/n + 1/m). It is what a standard error from H(0) should foretell. The others are the
    slowest rows k ≥ 1 of the orthonormal cosine transform, with covariances close to H(πk/m).
    """
    change = held_out.mean(axis=0) - train.mean(axis=0)
    cosines = scipy.fft.dct(held_out, norm="ortho", axis=0)[1 : _SLOW_COSINES + 1]
    return np.vstack([change / np.sqrt(1 / len(train) + 1 / len(held_out)), cosines])
