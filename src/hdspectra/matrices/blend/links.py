"""Pairs in which one series leads another, at any delay, and their unshrunk regressions.

A pair is linked if the cross-correlations of its whitened errors pass Bonferroni's bound, at one
lag or summed over all. A linked series' error is then regressed on its own past and its partners':
on a few single lags, or on all lags up to some order, whichever fits better for its size.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.matrices.blend.own import Times
from hdspectra.process.lags import lagged

# Added to 2 log(tests) in the bound on a squared z-score: one panel in 200 has a false link.
_SAFETY = 7
# With so many times the pairs that chance gives, at most a fifth of them are false.
_MANY = 5
_MOST_PARTNERS, _MOST_SINGLE_LAGS = 4, 8
# The cost of a coefficient in twice the log-likelihood: a little above Akaike's, since it is
# not shrunk. A single lag costs 1.4 log(lags to choose from).
_PENALTY, _SEARCH_PENALTY = 2.5, 1.4
# Innovations with this share of their variance in one component are not sparsely linked either.
_SHARED = 0.25
# Innovations whose largest eigenvalue is below this are nearly uncorrelated.
_UNSHARED = 5
# Whitening raises the eigenvalues by this times p/n, or it would amplify their noise.
_RIDGE = 2


@dataclass(frozen=True)
class Links:
    """Entry (i, j) of ``strength`` is positive if series j leads series i, most by ``delay``."""

    strength: Array
    delay: Array

    @classmethod
    def find(
        cls,
        white: Array,
        lags: range,
        positions: Array,
        safety: float = _SAFETY,
        *,
        many: bool = False,
    ) -> "Links":
        """``white`` (n, p) holds errors that are uncorrelated but for the links.

        With ``many``, a lower bound holds at a lag where far more pairs pass it than by chance.
        """
        n, p = white.shape
        z = (white / (white.std(axis=0) + 1e-300)).astype(np.float32)
        squares, bound = z**2, 2 * np.log(p * p * len(lags) + 1) + safety
        strength, energy = np.zeros((2, p, p), np.float32)
        largest, delay = np.zeros((p, p), np.float32), np.zeros((p, p), int)
        lower = 2 * np.log(p) + 2
        by_chance = p * p * scipy.special.chdtrc(1, lower)
        for lag in lags:
            later = z[lag:] * (positions[lag:, None] >= lag)
            products = (later.T @ z[: n - lag]) ** 2
            np.fill_diagonal(products, products.diagonal() * (lag > 0))
            energy += products
            delay[products > largest] = lag
            np.maximum(largest, products, out=largest)
            # Each product is studentised, or two outliers would make a link between their series.
            i, j = np.nonzero(products > (lower if many else bound) * n)
            i, j = i[: 20 * p], j[: 20 * p]
            noise = np.einsum("tk,tk->k", later[:, i] ** 2, squares[: n - lag, j]).clip(min=n)
            scores = products[i, j] / noise
            is_rich = many and np.sum(scores > lower) > _MANY * (by_chance + 2)
            # A pair that passes only the lower bound ranks below all that pass the higher one.
            passes = is_rich * (scores > lower) * (1 + 1e-3 * scores / bound)
            strength[i, j] = np.maximum(strength[i, j], np.maximum(scores / bound, passes))
        # The sum is χ² if no product is an outlier's, so the largest one is left out.
        energy = (energy - largest) / (squares[1:].T @ squares[:-1]).clip(min=n)
        chance = len(lags) + np.sqrt(2 * len(lags) * bound) + bound
        strength = np.maximum(strength, energy / chance)
        return cls(strength * (strength > 1), delay)

    def strongest(self, p: int) -> list[list[int]]:
        """The leader, follower and delay of each linked pair of p series, strongest first."""
        pairs = np.argwhere(self.strength > self.strength.T)
        pairs = pairs[np.argsort(-self.strength[tuple(pairs.T)])]
        # The real and imaginary parts of a complex series are p columns apart.
        found = [[int(j % p), int(i % p), int(self.delay[i, j])] for i, j in pairs]
        return [link for link in found if link[0] != link[1]]


def link_filter(
    errors: Array, values: Array, roots: Array, times: Times, lags: int
) -> tuple[Array, Array, Links]:
    """The regressions of ``errors`` on past ``values`` with weights ``roots``², and the links.

    The coefficients are the product of loadings (p, r) and of slopes (≤ lags, r, p).
    """
    (n, p), errors = errors.shape, errors * roots
    scale = errors.std(axis=0) + 1e-150
    sizes, axes = np.linalg.eigh((errors / scale).T @ (errors / scale) / n)
    sizes = np.sqrt(sizes.clip(min=0) + _RIDGE * p / n)
    white = errors / scale @ (axes / sizes @ axes.T)
    is_shared = bool(sizes[-1] ** 2 > _SHARED * p)
    links = Links.find(
        white, range(1, lags + 1), times.positions, many=bool(sizes[-1] ** 2 < _UNSHARED)
    )
    np.fill_diagonal(links.strength, 0)
    # A rhythm that two series share helps to predict both, so a leader gets its follower too.
    strength = links.strength + 1e-3 * links.strength.T
    counts = np.count_nonzero(strength, axis=1)
    # If most series have many partners, a regression on a few would distort their slow dynamics.
    is_dense = np.median(counts) > _MOST_PARTNERS and is_shared
    targets = np.flatnonzero(counts * (not is_dense))
    coefficients = np.zeros((lags, len(targets), p))
    for row, i in enumerate(targets):
        partners = np.argsort(-strength[i])[:_MOST_PARTNERS]
        series = np.r_[i, partners[strength[i, partners] > 0]]
        design = (lagged(values[:, series], lags, times.positions) * roots)[times.usable]
        fitted = _regression(design, white[times.usable, i], len(series))
        coefficients[:, row, series] = fitted.reshape(lags, -1)
    order = 1 + np.flatnonzero(coefficients.any(axis=(1, 2))).max(initial=-1)
    return scale[:, None] * axes * sizes @ axes[targets].T, coefficients[:order], links


def _regression(design: Array, target: Array, series: int) -> Array:
    """The better of the nested orders and of forward selection, for so many series at each lag."""
    (n, size), total = design.shape, target @ target + 1e-300
    gram, products = design.T @ design, design.T @ target
    gram[np.diag_indices(size)] += 1e-9 * gram.diagonal().max() + 1e-300
    counts = np.arange(series, min(size, n // 3) + 1, series)
    chosen, best = np.arange(0), 0.0
    if len(counts):
        root = np.linalg.cholesky(gram[: counts[-1], : counts[-1]])
        explained = np.cumsum(
            scipy.linalg.solve_triangular(root, products[: counts[-1]], lower=True) ** 2
        )
        losses = n * np.log(np.maximum(1 - explained[counts - 1] / total, 1e-12))
        losses += _PENALTY * counts * n / (n - counts)
        if losses.min() < 0:
            chosen, best = np.arange(counts[losses.argmin()]), losses.min()
    left, cross, residual, singles = gram.copy(), products.copy(), total, []
    for count in range(1, _MOST_SINGLE_LAGS + 1):
        gains = cross**2 / np.maximum(left.diagonal(), 1e-4 * gram.diagonal())
        singles.append(k := gains.argmax())
        if n * gains[k] < 2 * np.log(1 + size) * residual:
            break
        column, residual = left[k] / left[k, k], max(residual - gains[k], 1e-12 * total)
        left, cross = left - np.outer(column, left[k]), cross - column * cross[k]
        if (loss := n * np.log(residual / total) + _SEARCH_PENALTY * np.log(size) * count) < best:
            chosen, best = np.array(singles), loss
    fitted = np.zeros(size)
    fitted[chosen] = np.linalg.solve(gram[np.ix_(chosen, chosen)], products[chosen])
    return fitted
