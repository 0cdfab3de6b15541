"""The graphical lasso: the P that minimises tr(RP) − log det P + α·Σ_{i≠j} |P_ij|.

R holds the correlations of a centred panel (n, p). The method is the ADMM of Boyd and others
(2011), Distributed optimization and statistical learning, Section 6.5, which unlike coordinate
descent does not stall on nearly collinear series.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.comparison.scores import log_score

_PENALTIES = (0.3, 0.12, 0.05, 0.02, 0.008, 0.003, 0.001)
_BLOCKS = 3
# From the solution at the last penalty, more steps change the best log score by about 0.005.
_STEPS, _OVERRELAXATION = 20, 1.7


def graphical_lasso(x: Array) -> Array:
    """The covariance, with α chosen on held-out blocks of time."""
    scores = np.zeros(len(_PENALTIES))
    for block in np.array_split(np.arange(len(x)), _BLOCKS):
        centred = x - np.delete(x, block, axis=0).mean(axis=0)
        path = lasso_path(np.delete(centred, block, axis=0))
        scores += [log_score(centred[block], each) for each in path]
    return next(islice(lasso_path(x), int(scores.argmin()), None))


def lasso_path(x: Array) -> Iterator[Array]:
    """The covariance at each penalty in turn."""
    sample, identity = x.T @ x / len(x), np.eye(x.shape[1])
    scales = np.sqrt(np.outer(sample.diagonal(), sample.diagonal())).clip(min=1e-12)
    sparse, dual = identity, np.zeros_like(sample)
    for penalty in _PENALTIES:
        # Smaller penalties give larger precisions, which converge faster with a wider threshold.
        threshold = np.sqrt(_PENALTIES[0] / penalty)
        rho = penalty / threshold
        for _ in range(_STEPS):
            values, vectors = np.linalg.eigh(rho * (sparse - threshold * dual) - sample / scales)
            precisions = (values + np.sqrt(values**2 + 4 * rho)) / (2 * rho)
            dense = (vectors * precisions) @ vectors.T
            point = sparse + _OVERRELAXATION * (dense - sparse) + threshold * dual
            dual = (point / threshold).clip(-1, 1) * (1 - identity)
            sparse = point - threshold * dual
        yield (vectors / precisions) @ vectors.T * scales
