"""Whether the rows of a whitened panel vary in length by more than a constant scale allows.

For Gaussian rows with covariance Γ, the logarithm of the squared length has a variance of about

    v = β tr Γ² / (tr Γ)²,

with β = 2 for real and 1 for complex data, and none of its autocovariances exceeds v. Independent
innovations with fourth cumulant κ multiply the variance by up to 1 + κ/β, but add no memory. So a
common scale shows as a variance beyond heavy tails, or as autocovariances above v.
"""

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.law.logdet.statistics.bulk import Bulk, squared_lengths
from hdspectra.panel import segments
from hdspectra.panel.prepared import gram
from hdspectra.process.lags import lagged

_FEWEST_SERIES = 10
"""With fewer, a row says too little about its own scale."""
_HEAVY_TAILS = 8.0
"""The fourth cumulant that is put down to tails, about that of Student's t with 4.75 degrees of
freedom. The estimator's own correction serves up to there."""
_LAGS, _STANDARD_ERRORS = 4, 4
"""Autocovariances that are averaged, and the margin for chance. A false alarm costs only time."""
_CONCENTRATED = 8
"""If (tr Γ)² / tr Γ² is below the dimension divided by this, a few directions decide the length of
a row, and the directions are balanced first."""
_SMALLEST_SCALE, _BUSY_QUANTILE = 1e-4, 0.9
"""The least squared scale, as a share of this quantile. On a holiday nothing moves at all."""


def has_common_scale(bulk: Bulk) -> bool:
    rows, eigenvalues, n = bulk.whitened, bulk.eigenvalues, len(bulk.whitened)
    if len(eigenvalues) < _FEWEST_SERIES:
        return False
    if _CONCENTRATED * eigenvalues.sum() ** 2 < len(eigenvalues) * (eigenvalues @ eigenvalues):
        ridge = float(np.median(eigenvalues))
        lengths, eigenvalues = _leverages(rows, ridge), eigenvalues / (eigenvalues + ridge)
    else:
        lengths = squared_lengths(rows)
    # A short segment loses more of each row to its mean than one long stretch would.
    lengths *= (1 - 1 / n) / (1 - 1 / np.repeat(bulk.lengths, bulk.lengths))
    beta = 1 if np.iscomplexobj(rows) else 2
    # Each row's product with itself is left out of tr S². And tr Γ² is at least (tr Γ)² / p.
    own = lengths @ lengths / lengths.sum() ** 2
    concentration = (eigenvalues @ eigenvalues / eigenvalues.sum() ** 2 - own) / (1 - own)
    gaussian = beta * max(concentration, 1 / bulk.p)

    logs = np.log(floored(lengths))
    logs -= logs.mean()
    variance = logs @ logs / n
    memory = np.mean(logs @ lagged(logs[:, None], _LAGS, segments.positions(bulk.lengths))) / n
    margin = _STANDARD_ERRORS * variance / np.sqrt(n)
    return bool(max(variance - gaussian * _HEAVY_TAILS / beta, memory) > gaussian + margin)


def floored(lengths: Array) -> Array:
    """Squared lengths of rows, held above zero."""
    return np.maximum(lengths, _SMALLEST_SCALE * np.quantile(lengths[lengths > 0], _BUSY_QUANTILE))


def _leverages(rows: Array, ridge: float) -> Array:
    """The diagonal of X (XᴴX + n ridge I)⁻¹ Xᴴ, from the smaller of the two Gram matrices."""
    n, p = rows.shape
    root = scipy.linalg.cholesky(gram(rows) + n * ridge * np.eye(min(n, p)))
    inverse = scipy.linalg.solve_triangular(root, np.eye(len(root)))
    if n >= p:
        return squared_lengths(rows @ inverse)
    return 1 - n * ridge * np.linalg.norm(inverse, axis=1) ** 2
