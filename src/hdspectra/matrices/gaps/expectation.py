"""The E step: the exact second moments of a panel's lagged rows, given its observed values.

The window of time t is w_t = (x_t, x_{t−1}, .., x_{t−L}, 1). Under Gaussian equations B w_t = noise
of variance 1, the unknown values have a precision matrix that is banded when they are ordered by
time. Only the band of its inverse is needed, and the Kalman smoother's recursion gives that.
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.rows import whitening

# The unknown values are solved for in blocks that hold, on average, about this many or more. With
# smaller blocks, the overhead of Python's loop would take most of the time.
_SMALLEST_BLOCK = 32


def expected_moments(values: Array, times: Array, lags: int, information: Array) -> Array:
    """The sum of E[w_t w_tᵀ] over the ``times``, where ``information`` is BᵀB.

    ``values`` (n, p) are standardised, and NaN where they are unknown.
    """
    p, places = values.shape[1], times[:, None] - np.arange(lags + 1)
    used = np.unique(places)
    values, times = values[used], np.searchsorted(used, times)
    places = times[:, None] - np.arange(lags + 1)
    rows, series = np.nonzero(np.isnan(values))
    values[rows, series] = 0

    def windows() -> Array:
        return np.column_stack([values[places].reshape(len(times), -1), np.ones(len(times))])

    size = len(information)
    if not len(rows):
        return (known := windows()).T @ known

    # The unknowns of ``span`` consecutive rows form a block. A window then overlaps at most two
    # blocks, which makes the precision matrix block tridiagonal.
    span = max(lags, _SMALLEST_BLOCK * len(values) // len(rows))
    _, firsts, blocks, counts = np.unique_all(rows // span)
    width = counts.max()
    slots = np.arange(len(rows)) - firsts[blocks]
    numbers, count = blocks * width + slots, len(counts) * width

    # Each pair of unknowns in a window adds one entry of BᵀB, at the flat index ``in_moments``, to
    # one entry of the banded precision matrix, at the flat index ``in_band``.
    window, later, earlier = _pairs(*np.searchsorted(rows, [times - lags, times + 1]))
    in_band = (numbers * 2 * width - (blocks - 1) * width)[later] + numbers[earlier]
    columns = series - rows * p
    in_moments = (times * p * (size + 1))[window] + (columns * size)[later] + columns[earlier]
    band = np.bincount(in_band, information.ravel()[in_moments], count * 2 * width)

    # An unknown with no equation of its own, as in the first rows, has the prior N(0, 1). So has
    # the padding of the smaller blocks.
    lacks_equation = np.setdiff1d(np.arange(count), numbers[np.isin(rows, times)])
    band[lacks_equation * 2 * width + width + lacks_equation % width] += 1
    slopes, gradient = windows() @ information, np.zeros(values.shape)
    for lag in range(lags + 1):
        gradient[times - lag] += slopes[:, lag * p : (lag + 1) * p]
    right = np.bincount(numbers, -gradient[rows, series], count)

    means = _solve_and_invert(band.reshape(-1, width, 2 * width), right.reshape(-1, width))
    values[rows, series] = means.ravel()[numbers]
    covariances = np.bincount(in_moments, band[in_band], size * size).reshape(size, size)
    completed = windows()
    return completed.T @ completed + covariances + covariances.T - np.diag(covariances.diagonal())


def _pairs(starts: Array, stops: Array) -> tuple[Array, Array, Array]:
    """All pairs of numbers within each range: the range, the larger number and the smaller."""
    sizes = stops - starts
    counts = sizes * (sizes + 1) // 2
    ranges = np.repeat(np.arange(len(starts)), counts)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    larger, smaller = np.tril_indices(sizes.max())
    return ranges, starts[ranges] + larger[within], starts[ranges] + smaller[within]


def _solve_and_invert(band: Array, right: Array) -> Array:
    """Solve a positive definite, block tridiagonal system, and put its inverse in its place.

    ``band[k]`` holds the block left of the diagonal, beside the lower half of the diagonal one.
    """
    beside, diagonal = np.split(band, 2, axis=2)
    solution = right.copy()
    # Going forwards, ``beside[k]`` becomes the regression of block k − 1 on block k, and
    # ``diagonal[k]`` the covariance of block k given all later ones.
    for k in range(len(band)):
        root = whitening(diagonal[k])
        diagonal[k] = root @ root.T
        solution[k] = diagonal[k] @ solution[k]
        if k + 1 < len(band):
            solution[k + 1] -= beside[k + 1] @ solution[k]
            whitened = beside[k + 1] @ root
            diagonal[k + 1] -= whitened @ whitened.T
            beside[k + 1] = -whitened @ root.T
    for k in range(len(band) - 1, 0, -1):
        solution[k - 1] += solution[k] @ beside[k]
        covariance = diagonal[k] @ beside[k]
        diagonal[k - 1] += beside[k].T @ covariance
        beside[k] = covariance
    return solution
