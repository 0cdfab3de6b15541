"""The score of a p × p covariance matrix C on m held-out vectors e_t.

Twice the negative Gaussian log density of e_t under s·C, per series and less a constant, is
log s + log det(C)/p + e_tᵀC⁻¹e_t/(s·p). Its mean over t is least at

    s = Σ_t e_tᵀC⁻¹e_t / (m·p),    where, less 1, it is    log s + log det(C)/p.

That is the log score here. It judges the shape of C and not its overall size, so that a calm or
volatile stretch, which no method could foresee, does not decide the comparison.
"""

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array

SHORTEST_SLOW_PERIOD = 20


def log_score(vectors: Array, covariance: Array) -> float:
    """Lower is better. A matrix that is not finite, or is singular, scores infinity."""
    if not (np.isfinite(covariance).all() and np.isfinite(vectors).all()):
        return np.inf
    variances, directions = np.linalg.eigh(covariance)
    if not variances[0] > len(variances) * np.finfo(float).eps * variances[-1]:
        return np.inf
    best_scale = np.mean((vectors @ directions) ** 2 / variances)
    return float(np.log(best_scale) + np.log(variances).mean())


def slow_components(rows: Array) -> Array:
    """Vectors whose covariance is close to the long-run covariance H(0).

    Row k of the orthonormal cosine transform of m rows has a covariance close to H(πk/m), and a
    period of 2m/k steps. These are the rows with a period of 20 steps or more. Row 0 is left out,
    since it holds the error in the mean.
    """
    count = max(2 * len(rows) // SHORTEST_SLOW_PERIOD, 1)
    return scipy.fft.dct(rows, norm="ortho", axis=0)[1 : count + 1]
