"""Share p coordinates among weighted atoms, so that every marginal keeps its shape."""

import numpy as np

from hdspectra.base.arrays import Array

# An atom's exact count, p·weight, is taken to be a whole number if it is within this of one.
_SLACK = 1e-9
# Each marginal's CDF is compared with the exact one at up to this many of its values.
_MAX_THRESHOLDS = 200
# An atom is not rounded up if the fractional part of its p·weight is below this share of the
# largest among the atoms that it competes with. An atom of tiny weight may lie far from the rest,
# and the distance between CDFs would not penalise choosing it.
_MIN_RELATIVE_FRACTION = 0.1


def whole_counts(atoms: Array, weight: Array, p: int) -> Array:
    """Round each p·weight down or up, to integers (J,) that sum to p. ``atoms`` is (J, d).

    The fractions are laid end to end, in the order of the atoms' values, and cut into stretches of
    length 1. In each stretch one atom is rounded up: the one that leaves the marginal CDFs so far
    closest to the exact ones. This is error diffusion. Simply taking the atom at each stretch's
    middle would suit only the first parameter: on a product, it could pick the same value of
    another parameter every time.
    """
    counts = np.floor(p * weight + _SLACK).astype(int)
    if not (left := p - counts.sum()):
        return counts
    order = np.lexsort(atoms.T[::-1])
    fractions = (p * weight - counts)[order]
    order, fractions = order[fractions > _SLACK], fractions[fractions > _SLACK]
    ends = np.cumsum(fractions) * left / fractions.sum()
    starts = np.r_[0, ends[:-1]]
    axes, thresholds = _thresholds(atoms[order], fractions)
    excess, is_raised = np.zeros(len(axes)), np.zeros(len(order), bool)
    for k in range(left):
        near = np.arange(np.searchsorted(ends, k, "right"), np.searchsorted(starts, k + 1))
        below = atoms[order[near]][:, axes] <= thresholds
        excess -= (np.minimum(ends[near], k + 1) - np.maximum(starts[near], k)) @ below
        claims = np.where(is_raised[near], 0, fractions[near])
        is_open = claims >= _MIN_RELATIVE_FRACTION * claims.max()
        costs = np.where(is_open, ((excess + below) ** 2).sum(axis=1), np.inf)
        best = np.argmax(costs < costs.min() + _SLACK)
        excess += below[best]
        is_raised[near[best]] = True
    counts[order[is_raised]] += 1
    return counts


def _thresholds(atoms: Array, weight: Array) -> tuple[Array, Array]:
    """The column and the value of each point at which a marginal CDF is followed."""
    levels = np.arange(1, _MAX_THRESHOLDS) / _MAX_THRESHOLDS
    quantiles = np.quantile(atoms, levels, axis=0, weights=weight, method="inverted_cdf")
    values = [np.unique(column) for column in quantiles.T]
    return np.repeat(np.arange(len(values)), [*map(len, values)]), np.concatenate(values)
