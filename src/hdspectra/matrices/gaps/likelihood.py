"""Fit a short vector autoregression to the observed values of a real panel, by EM.

The series come in order, the most observed first. Each is regressed on the present of those before
it, on their principal components, and on the past. A regressor enters once it passes Bonferroni's
bound, so a series with few values gets few coefficients.

Time is cut into pieces, and an equation is fitted only to the pieces in which its series was seen.
The others say nothing about it, and would slow EM down. For series that start late, this is
Anderson's factorisation of the likelihood (Journal of the American Statistical Association 52).
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import scipy.ndimage
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.matrices.components import leading_eigenpairs, most_components
from hdspectra.matrices.gaps.expectation import expected_moments
from hdspectra.matrices.gaps.selection import Regression, stepwise
from hdspectra.matrices.rows import Rows
from hdspectra.process.var import VectorAutoregression, stabilised

_MOST_PIECES = 16
_FEWEST_ROWS_IN_A_PIECE = 30
_MOST_LAGS = 4
# A window is a row with its lags. To bound the cost, the order is lowered until a typical window
# has no more values than the first number, and no more gaps than the second.
_VALUES_IN_A_WINDOW = 600
_UNKNOWNS_IN_A_WINDOW = 80
# The error rate in Bonferroni's bound: the chance that an equation takes in any lagged or present
# value that it does not need. The principal components get the same rate separately.
_ERROR_RATE = 0.05
_OBSERVATIONS_PER_REGRESSOR = 4
# EM stops when a step changes every equation's penalised log likelihood by less than this. For
# comparison, moving one coefficient by a standard error from its optimum changes it by 0.5.
_LEAST_GAIN = 0.25
_MOST_STEPS = 100
# White noise of this variance is imagined in each regressor, so that none is exactly collinear.
_NOISE_FLOOR = 1e-8
_FIRST_ROOTS = 1 - np.linspace(0.05, 1, 20) ** 2


def most_observed_first(standard: Array) -> Array:
    """The order of the series. Their values break ties, so the order they came in is irrelevant."""
    observed = ~np.isnan(standard)
    pieces = np.sum([observed[times].any(axis=0) for times in _pieces(observed)], axis=0)
    ties = np.arange(len(standard)) @ np.nan_to_num(np.abs(standard))
    return np.lexsort((ties, -observed.sum(axis=0), -pieces))


def fit_observed(standard: Array, positions: Array) -> tuple[VectorAutoregression, Array]:
    """The process and the mean of standardised series (n, p), whose gaps are NaN."""
    order = most_observed_first(standard)
    standard, back = standard[:, order], np.argsort(order)
    (n, p), roots = standard.shape, _own_roots(standard, positions)
    unknowns = np.median(np.isnan(standard).sum(axis=1)) + 1
    window = min(_VALUES_IN_A_WINDOW / p, _UNKNOWNS_IN_A_WINDOW / unknowns)
    lags = int(np.clip(window - 1, 1, min(_MOST_LAGS, Rows.of(positions, p).short_lags)))
    sample = _Sample.of(standard, positions, lags)
    equations = _Equations(sample, roots)
    for _ in range(_MOST_STEPS):
        if equations.step() < _LEAST_GAIN:
            break

    polynomial = np.array(np.split(equations.matrix[:, :-1], lags + 1, axis=1))[:, :, back]
    root = np.linalg.inv(polynomial[0])
    coefficients = stabilised(-root @ polynomial[1:], n)
    process = VectorAutoregression(coefficients, root @ root.T, roots[back, None])
    # The mean is solved for from the intercepts. Near a unit root they hardly determine it, and the
    # ridge then keeps it near the mean of the observed values, which is 0.
    total = polynomial.sum(axis=0)
    mean = np.linalg.solve(total.T @ total + np.eye(p) / n, -total.T @ equations.matrix[:, -1])
    return process, mean


def _pieces(observed: Array) -> list[Array]:
    """The times of about equal pieces. A cut moves to where most long absences begin or end."""
    n = len(observed)
    count = np.clip(n // _FEWEST_ROWS_IN_A_PIECE, 1, _MOST_PIECES)
    is_absent = scipy.ndimage.binary_opening(~observed, np.ones((max(n // count // 2, 1), 1)))
    edges = np.r_[0, np.sum(is_absent[1:] != is_absent[:-1], axis=1)]
    bounds = np.linspace(0, n, 2 * count + 1).astype(int)[1:-1:2]
    cuts = [
        low + edges[low:high].argmax() if edges[low:high].any() else (low + high) // 2
        for low, high in pairwise(bounds)
    ]
    return np.split(np.arange(n), cuts)


def _own_roots(standard: Array, positions: Array) -> Array:
    """The posterior mean of each series' AR(1) root, from each value and the last one seen.

    EM starts there, since it could never leave a root of 0 in a series seen at every third row.
    """
    series, times = np.nonzero(~np.isnan(standard).T)
    values, steps = standard[times, series], np.diff(times)
    is_pair = (np.diff(series) == 0) & (steps <= positions[times[1:]])
    now, before, steps, series = (z[is_pair] for z in (values[1:], values[:-1], steps, series[1:]))
    misfits = []
    for root in _FIRST_ROOTS:
        slopes = (root ** np.arange(len(standard)))[steps]
        terms = (now - slopes * before) ** 2 / (1 - slopes**2) + np.log(1 - slopes**2)
        misfits.append(np.bincount(series, terms, standard.shape[1]))
    return _FIRST_ROOTS @ scipy.special.softmax(-np.array(misfits) / 2, axis=0)


@dataclass(frozen=True)
class _Sample:
    """Each of the ``groups`` lists the pieces in which the same series were ``seen``.

    A series may depend on the first ``peers`` series: those seen in at least as many pieces.
    """

    standard: Array
    lags: int
    groups: list[list[Array]]
    seen: Array
    peers: Array

    @classmethod
    def of(cls, standard: Array, positions: Array, lags: int) -> "_Sample":
        pieces = _pieces(observed := ~np.isnan(standard))
        seen = np.array([observed[times].any(axis=0) for times in pieces])
        peers = np.searchsorted(-seen.sum(axis=0), -seen.sum(axis=0), side="right")
        patterns, numbers = np.unique(seen, axis=0, return_inverse=True)
        groups: list[list[Array]] = [[] for _ in patterns]
        for times, number in zip(pieces, numbers.ravel(), strict=True):
            needed = peers[patterns[number]].max(initial=0)
            unknowns = np.convolve((~observed[:, :needed]).sum(axis=1), np.ones(lags + 1))[times]
            # Windows with far more missing values than is typical are left out. Their cost grows as
            # the cube of that number, and nearly empty rows add little information.
            is_used = unknowns <= 2 * max(np.median(unknowns), _UNKNOWNS_IN_A_WINDOW)
            if needed and (is_used := is_used & (positions[times] >= lags)).any():
                groups[number].append(times[is_used])
        return cls(standard, lags, groups, patterns, peers)

    def moments(self, equations: Array) -> Array:
        """Those of each group. Series that no seen one depends on drop out of its likelihood."""
        found = np.zeros((len(self.groups), *[equations.shape[1]] * 2))
        for total, pieces, seen in zip(found, self.groups, self.seen, strict=True):
            needed = self.peers[seen].max(initial=0)
            values = np.where(np.arange(len(seen)) < needed, self.standard, 0)
            information = equations[:needed].T @ equations[:needed]
            for times in pieces:
                total += expected_moments(values, times, self.lags, information)
        return found


class _Equations:
    """Row j of ``matrix`` turns a window into series j's error, in units of its deviation.

    The candidate regressors are the window's entries, followed by the components at each lag.
    ``slopes`` holds the same equations in terms of these.
    """

    def __init__(self, sample: _Sample, roots: Array) -> None:
        (n, p), lags = sample.standard.shape, sample.lags
        self.sample, self.size = sample, (lags + 1) * p + 1
        self.matrix = np.eye(p, self.size) - roots[:, None] * np.eye(p, self.size, p)
        self.matrix /= np.sqrt(1 - roots[:, None] ** 2)
        self.chosen = [[p + j, self.size - 1] for j in range(p)]
        self.most = np.sum(~np.isnan(sample.standard), axis=0) // _OBSERVATIONS_PER_REGRESSOR
        axes = leading_eigenpairs(np.nan_to_num(sample.standard), max(most_components(n, p), 1))[1]
        self.loadings = np.pad(np.kron(np.eye(lags + 1), axes.T), ((0, 0), (0, 1)))
        self.slopes = np.pad(self.matrix, ((0, 0), (0, len(self.loadings))))
        self.series = np.r_[np.tile(np.arange(p), lags + 1), p]
        # A regressor must pass Bonferroni's bound to enter. The window's entries and the principal
        # components are two families of tests, each corrected for its own number of members.
        numbers = [self.size, len(self.loadings)]
        self.penalties = scipy.special.chdtri(1, _ERROR_RATE / np.repeat(numbers, numbers))

    def step(self) -> float:
        """One step of EM. It gives the largest change in an equation's penalised log likelihood."""
        by_group, seen, gains = self.sample.moments(self.matrix), self.sample.seen.T, [0.0]
        for j, groups in enumerate(seen):
            loadings = self.loadings * (self.series < j)
            if j == 0 or (groups != seen[j - 1]).any():
                moments = np.tensordot(groups, by_group, 1)
                moments[np.diag_indices(self.size)] += _NOISE_FLOOR * moments[-1, -1]
                of_components = loadings @ moments
            else:
                added = np.flatnonzero(self.series == j - 1)
                of_components += loadings[:, added] @ moments[added]
            if self.most[j] and moments[-1, -1] > 2 * len(self.chosen[j]):
                gains.append(abs(self._refit(j, moments, loadings, of_components)))
        return max(gains)

    def _refit(self, j: int, moments: Array, loadings: Array, of_components: Array) -> float:
        """Fit equation j again, choose its regressors anew, and give the gain."""
        p, size, count = len(self.matrix), self.size, moments[-1, -1]
        of_components = np.hstack([of_components, of_components @ loadings.T])

        def products(number: int) -> Array:
            if number >= size:
                return of_components[number - size]
            return np.concatenate([moments[number], of_components[:, number]])

        diagonal = np.r_[moments.diagonal(), of_components[:, size:].diagonal()]
        refit = partial(Regression.of, j, products=products, diagonal=diagonal)
        old, chosen = self.slopes[j], self.chosen[j]
        used = [j, *chosen]
        old_squares = old[used] @ np.array([products(number)[used] for number in used]) @ old[used]

        penalties = self.penalties / count
        penalties[np.flatnonzero(self.series >= self.sample.peers[j])] = penalties[j:p] = np.inf
        # The intercept and the series' own first lag always stay.
        penalties[[size - 1, p + j]] = 0
        found = stepwise(refit(chosen), refit, penalties, min(self.most[j], count // 2 - 1))

        freedom, new = count - len(found.chosen), np.zeros(len(old))
        new[found.chosen], new[j] = -found.slopes, 1
        new /= np.sqrt(found.squares / freedom)
        gain = (old_squares - freedom) / 2 + freedom * np.log(new[j] / old[j])
        gain -= count / 2 * (penalties[found.chosen].sum() - penalties[chosen].sum())
        self.chosen[j], self.slopes[j] = found.chosen, new
        self.matrix[j] = new[:size] + new[size:] @ loadings
        return gain
