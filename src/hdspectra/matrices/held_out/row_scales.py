"""The scale that all series share at one time, which weights the rows in every fit.

A row's scale is its squared Mahalanobis length, as in Tyler's estimator of scatter (Annals of
Statistics 15, 1987), under a ridge covariance that leaves the row out.
"""

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array

_ROUNDS = 2
_RIDGE = 0.1
"""The ridge is this plus p/n, in units of the mean variance."""
_PRIOR_SERIES = 4
"""A scale is shrunk towards 1 as if so many more series had shown an ordinary size."""
_SMALLEST = 0.1
"""The least scale, relative to the median. On a holiday nothing moves, and that says little."""


def row_scales(values: Array) -> Array:
    """Variance factors (n,) of mean about 1, for a centred panel whose series are of like size."""
    n, p = values.shape
    scales = np.ones(n)
    for _ in range(_ROUNDS):
        weighted = values / np.sqrt(scales)[:, None]
        scatter = weighted.T @ weighted / n
        scatter[np.diag_indices(p)] += (_RIDGE + p / n) * scatter.diagonal().mean()
        whitened = scipy.linalg.solve_triangular(
            np.linalg.cholesky(scatter), values.T, lower=True, check_finite=False
        )
        lengths = np.einsum("jt,jt->t", whitened, whitened)
        # Sherman and Morrison's formula takes the row out of the scatter matrix.
        lengths /= np.maximum(1 - lengths / (n * scales), 1 / n)
        scales = (p * lengths / lengths.mean() + _PRIOR_SERIES) / (p + _PRIOR_SERIES)
        scales = np.maximum(scales, _SMALLEST * np.median(scales))
    return scales
