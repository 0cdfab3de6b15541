"""Whiten each series by its own autoregression, which changes no coherence."""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.panel import segments

# The order is at most this, a fifth of the rows and a third of the longest segment. It reaches a
# week of hourly values.
_MOST_LAGS = 200


def whitened(values: Array, lengths: Array) -> tuple[Array, Array]:
    """The residuals (n, p) and filters (lags + 1, p) of Burg's method, with orders chosen by AIC.

    No lag crosses a join: row t of a segment is predicted from its t earlier rows at most.
    """
    starts = np.cumsum(lengths) - lengths
    position = segments.positions(tuple(lengths))
    values = values / np.abs(values).max(axis=0)
    forward = values - np.repeat(np.add.reduceat(values, starts) / lengths[:, None], lengths, 0)
    most = min(_MOST_LAGS, len(values) // 5, max(lengths) // 3)
    filters = np.zeros((most + 1, values.shape[1]))
    filters[0] = 1
    backward, residuals, chosen = forward.copy(), forward.copy(), filters.copy()
    criterion, least = np.zeros((2, values.shape[1]))
    for order in range(1, most + 1):
        rows = np.flatnonzero(position >= order)
        ahead, behind = forward[rows], backward[rows - 1]
        reflection = (
            2 * np.sum(ahead * behind, axis=0) / np.sum(ahead**2 + behind**2 + 1e-300, axis=0)
        )
        left = (1 - reflection**2).clip(min=1e-12)
        forward[rows] = (ahead - reflection * behind) / np.sqrt(left)
        backward[rows] = (behind - reflection * ahead) / np.sqrt(left)
        filters[: order + 1] -= reflection * filters[order::-1]
        criterion += len(rows) * np.log(left) + 2
        better = criterion < least
        residuals[:, better], chosen[:, better] = forward[:, better], filters[:, better]
        least = np.minimum(least, criterion)
    return residuals, chosen
