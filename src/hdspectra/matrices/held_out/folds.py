"""Cross-validation for dependent rows: contiguous held-out blocks with a gap on each side.

A series can be interpolated from its neighbours in time, so rows next to a held-out block would
give it away. This is hv-block cross-validation (Racine, Journal of Econometrics 99, 2000).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array

_FOLDS = 5
_NEGLIGIBLE_AUTOCORRELATION = 0.05
_LARGEST_GAP = 0.1
"""The share of all rows that one gap may take, so that most rows are left to train on."""


@dataclass(frozen=True)
class Fold:
    """``training`` (n,) marks the rows to fit on, and ``held_out`` selects the rows to score."""

    training: Array
    held_out: slice


def block_folds(values: Array) -> list[Fold]:
    """Folds in order of time for a centred panel (n, p), with gaps as long as its memory."""
    n, gap = len(values), memory(values)
    times, edges = np.arange(n), np.linspace(0, n, _FOLDS + 1).astype(int)
    return [
        Fold((times < start - gap) | (times >= stop + gap), slice(start, stop))
        for start, stop in pairwise(edges.tolist())
    ]


def memory(values: Array) -> int:
    """The last lag at which the series' mean autocorrelation is neither small nor chance."""
    n = len(values)
    power = (np.abs(scipy.fft.rfft(values, 2 * n, axis=0)) ** 2).sum(axis=1)
    autocovariance = scipy.fft.irfft(power)[: int(_LARGEST_GAP * n) + 1]
    threshold = min(_NEGLIGIBLE_AUTOCORRELATION + 2 / np.sqrt(values.size), 1)
    return int(np.flatnonzero(np.abs(autocovariance) >= threshold * autocovariance[0])[-1])
