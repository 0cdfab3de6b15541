"""The p-value of no link anywhere in a band.

A link is looked for with no delay, at other delays, and in parts of the band. Bonferroni's
inequality joins these p-values. Arrays over the pairs are in the order of ``np.triu_indices``.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.matrices.coherence.band import TINY, Band, Pairs, in_batches
from hdspectra.matrices.coherence.evidence import evidence, studentised

# At most this many delays are tried on each side of 0. They are spaced so that one step changes the
# phase difference between the two ends of the band by about half a cycle.
_MOST_DELAYS = 64
# The test's significance level is split among three searches, and each search's p-value is divided
# by its share. This share goes to a link over the whole band with no delay.
_SHARE_OF_NO_DELAY = 0.5
# This share is divided among the other delays, with more for the shorter ones.
_SHARE_OF_DELAYS = 0.35
# This share goes to the search in parts of the band, where each part may have its own phase.
_SHARE_OF_PARTS = 0.15
# A pair's best delay counts as clear, and is used to estimate its coherence, only if the p-value
# over the whole band is below this. Aligning at a delay that fits only noise would bias the
# estimate upwards.
_CLEAR_DELAY_PVALUE = 0.02


@dataclass(frozen=True, eq=False)
class Links:
    """Each pair's p-value, the delay in time steps that fits best, and whether that is clear."""

    pvalues: Array
    delays: Array
    clear: Array


def find_links(band: Band) -> Links:
    # Studentising, which corrects a p-value for spikes and volatility, is the costly step and can
    # only raise the p-value. So each search studentises only the pairs whose uncorrected, Gaussian
    # p-value is below their smallest p-value so far.
    pairs = band.all_pairs()
    pvalues, delays = np.ones(len(pairs.delay)), np.zeros(len(pairs.delay))
    candidates = _candidate_delays(band, pairs)
    for delay, coherence, share, peak in candidates:
        hopeful = np.flatnonzero(np.exp(-evidence(coherence, band.size)) / share < pvalues)
        if len(hopeful):
            delayed = pairs._replace(delay=delay).at(hopeful)
            found = np.exp(-evidence(*studentised(band, delayed))) / share[hopeful]
            better = hopeful[found < pvalues[hopeful]]
            delays[better] = peak[better]
            pvalues[hopeful] = np.minimum(pvalues[hopeful], found)
    clear = pvalues < _CLEAR_DELAY_PVALUE

    parts = [band.between(*ends) for ends in pairwise(band.edges(band.most_parts))]
    bound = _joined([evidence(part.coherences(), part.size) for part in parts])
    hopeful = np.flatnonzero(bound < pvalues)
    if len(hopeful):
        found = _search_parts(band, parts, pairs.at(hopeful), candidates[:, 0, hopeful])
        pvalues[hopeful] = np.minimum(pvalues[hopeful], found)
    return Links(pvalues, delays, clear)


def least_pvalues(band: Band, coherence: float) -> Array:
    """For each series, its p-value at this coherence with a partner that shares all its events."""
    series = np.arange(len(band.power))
    _, terms = studentised(band, Pairs(series, series, np.zeros(len(series))))
    return np.exp(-evidence(np.array(coherence), terms)) / _SHARE_OF_NO_DELAY


def _search_parts(band: Band, parts: list[Band], pairs: Pairs, delays: Array) -> Array:
    """The p-values from the parts of the band, each of which may have its own phase."""
    # Coinciding spikes in the two series show in every part of the band, so the parts are not
    # independent evidence. To count such spikes only once, a part's effective number of terms is
    # capped at the whole band's, times the part's share of the frequencies.
    in_whole = np.min([studentised(band, pairs._replace(delay=d))[1] for d in delays], axis=0)
    found = []
    for part in parts:
        coherence, terms = studentised(part, pairs)
        found.append(evidence(coherence, np.minimum(terms, in_whole * part.size / band.size)))
    return _joined(found)


def _joined(evidence_of_parts: list[Array]) -> Array:
    """Fisher's combination of the parts' p-values, over their share of the level."""
    total = np.sum(evidence_of_parts, axis=0)
    return scipy.special.gammaincc(len(evidence_of_parts), total) / _SHARE_OF_PARTS


def _candidate_delays(band: Band, pairs: Pairs) -> Array:
    """No delay, and each pair's most promising other delay on a grid. Of shape (2, 4, pairs).

    Each has its coherence, its share of the level, and the delay nearby at which |R| peaks.
    """
    longest = max(stack.rows for stack in band.stacks)
    step = np.pi / (np.ptp(band.theta) + 2 * np.pi / longest)
    most = int(np.clip(longest / 4 / step, 1, _MOST_DELAYS))
    shares = 1 / np.arange(1, most + 1)
    shares *= _SHARE_OF_DELAYS / (2 * shares.sum())
    shares = np.r_[shares[::-1], _SHARE_OF_NO_DELAY, shares]
    # One more delay at each end lets a parabola place every peak between the steps.
    grid = step * np.arange(-most - 1, most + 2)
    turns = np.exp(1j * np.outer(grid, band.theta))
    unit = band.coefficients / np.sqrt(band.power)[:, None]

    def of_batch(batch: Pairs) -> Array:
        sizes = np.abs(turns @ (unit[batch.first] * unit[batch.second].conj()).T)
        promise = evidence(sizes[1:-1] ** 2, band.size) + np.log(shares)[:, None]
        promise[most] = -np.inf
        chosen = np.array([np.full(len(batch.first), most), np.argmax(promise, axis=0)])
        before, size, after = (np.take_along_axis(sizes, chosen + k, axis=0) for k in range(3))
        bend = np.maximum(2 * size - before - after, TINY)
        peak = grid[chosen + 1] + step * ((after - before) / (2 * bend)).clip(-1, 1)
        return np.stack([grid[chosen + 1], size**2, shares[chosen], peak], axis=1)

    return in_batches(of_batch, pairs, band.size)
