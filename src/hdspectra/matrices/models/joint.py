"""A vector autoregression whose coefficients are fitted together, under priors that it learns.

The regressors are the lattice's, for every series. A coefficient is the sum of up to three kinds:

- own memory, of a series on its own past, which is shrunk towards what the series share;
- a link, which is rare and strong, at any short lag;
- dense weak structure, which is normal with one variance for each of the first few lags.

The dense prior is the same in every equation, in units of its noise. So one factorisation
integrates it out of all of them, and leaves each a small system for its own lags and its links.
Their priors are mixtures. As in expectation propagation (Minka, 2001), each round replaces such a
prior by a normal one with the same posterior mean, given the priors of all other coefficients.

Coefficients are changes from the lattice's, in its units. A column is one regressor of one series.
Arrays over the columns in use and the equations have the shape (columns, p).
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.matrices.models.filters import SparseFilter
from hdspectra.matrices.models.lattice import Lattice
from hdspectra.matrices.models.own_memory import notable_lags
from hdspectra.matrices.models.priors import octaves, own_memory_prior, shrinkage_factors
from hdspectra.matrices.rows import whitening

LINK_ERROR_RATE = 0.05
"""The chance that any link is announced where there is none."""

# The rounds of fitting end when no link's shrinkage factor changes by this much. A coefficient's
# shrinkage factor, from 0 to 1, is the weight of its estimate in its posterior mean.
_SETTLED = 0.1
_MOST_ROUNDS = 6
# The dense prior covers the first lags of all p series: at most this number divided by p lags, but
# always at least two.
_DENSE_COLUMNS = 256
# Beyond two lags, the dense prior also covers at most one lag for every this many rows in a typical
# unbroken segment.
_ROWS_PER_DENSE_LAG = 10
# The starting value of the dense prior's variances: the coefficients at lag k together explain this
# share of an equation's noise variance, divided by k².
_FIRST_DENSE_SHARE = 0.1
# The values that a link's prior variance may take, in units of its estimate's sampling variance.
# Weaker coefficients are left to the dense prior.
_LINK_SIGNALS = np.array([0, 8, 64, 1e3, 1e6])
# The same values for a pair of series whose links are significant over all lags together. Such a
# pair may also have weaker links.
_LINKED_PAIR_SIGNALS = np.array([0, 2, 8, 64, 1e3, 1e6])
# EM fits the prior probabilities of ``_LINK_SIGNALS``. It starts from these odds of each positive
# value against 0.
_LINK_ODDS = 1e-3
# To bound the cost, a link enters its equation only if its shrinkage factor is above this.
_LEAST_LINK_FACTOR = 0.1
# Also to bound the cost, each of the p equations takes at most this number divided by p links.
_MOST_LINKS = 512
# However large p is, an equation may take this many links.
_LINKS_ALLOWED_EACH = 8
# A round moves the links' factors this share of the way to their new values. With whole steps,
# the factors of collinear links would oscillate.
_STEP = 0.7
# Shrinkage factors stay below 1, for which the normal prior's variance would be infinite.
_LARGEST_FACTOR = 0.999
# An equation's noise variance is its residual sum of squares over (rows − effective parameters).
# The effective number of parameters is capped at this share of the rows.
_MOST_FREEDOM = 0.7


@dataclass(frozen=True)
class JointFit:
    """The ``filter``, its ``residuals`` (n, p), and the effective ``parameters`` (p,) in each row.

    Entry (i, j) of ``evidence`` is above 1 if a link from series j to series i is announced.
    """

    filter: SparseFilter
    residuals: Array
    parameters: Array
    evidence: Array


@dataclass(frozen=True)
class _Posterior:
    """The equations' solution under normal priors.

    ``estimates`` and ``precisions`` are what the data say of each coefficient, given the priors of
    all others. ``scores`` are the columns' products with the residuals, and ``score_variances``
    their expected squares. ``information`` is the columns' Gram matrix net of the dense
    coefficients. Variances and precisions are in units of each equation's ``noise``.
    """

    coefficients: Array
    estimates: Array
    precisions: Array
    scores: Array
    score_variances: Array
    information: Array
    fitted: Array
    residuals: Array
    parameters: Array
    noise: Array


def fit_joint(lattice: Lattice, segment: int, *, dense: bool) -> JointFit:
    """Fit a least-squares lattice, with or without dense lags. ``segment`` is a typical length."""
    lags, p = lattice.partials.shape
    first = max(min(_DENSE_COLUMNS // p, segment // _ROWS_PER_DENSE_LAG), 2) if dense else 1
    equations = _Equations(lattice, min(first, lags), dense=dense)
    # Links at later lags are sought once the dense lags have explained what they can.
    rounds_before_search = 2 if dense else 1
    for number in range(1, _MOST_ROUNDS + 1):
        posterior = equations.start() if dense and number == 1 else equations.solve()
        squares = equations.link_squares(posterior)
        equations.learn_own_memory(posterior)
        change = equations.learn_links(squares)
        if dense:
            equations.learn_dense_variances(posterior)
        if number == rounds_before_search:
            equations.search_later_lags(posterior, squares)
        if number >= 2 * rounds_before_search and change < _SETTLED:
            break
    return equations.result(equations.solve())


class _Equations:
    """The columns in use and the current priors.

    The columns begin with the ``first`` lags of all series. A series' later own lags are orthogonal
    to its first ones, and are fitted to the residuals in turn with the columns.
    """

    def __init__(self, lattice: Lattice, first: int, *, dense: bool) -> None:
        lags, p = lattice.partials.shape
        self.lattice, self.first, self.p, self.count = lattice, first, p, lattice.count
        self.own = np.arange(first * p).reshape(first, p), np.arange(p)
        self.dense_variances = dense * _FIRST_DENSE_SHARE / p / np.arange(1, first + 1) ** 2
        self.own_factors, self.own_means = np.full((lags, p), _LARGEST_FACTOR), np.zeros((lags, p))
        self.own_errors, self.later_own = np.ones((lags, p)), np.zeros((lags - first, p))
        self.link_factors, self.is_linked = np.zeros((0, p)), np.zeros((p, p), dtype=bool)
        self.unused_columns = np.zeros(lags)
        # Column j of ``own_part`` holds the weights on all series' errors that give the residual of
        # series j's error, after a ridge regression on the other series' errors.
        covariance = (lattice.errors @ lattice.errors.T).astype(float) / self.count
        inverse = np.linalg.inv(covariance + (1e-3 + p / self.count) * np.eye(p))
        self.own_part = (inverse / inverse.diagonal()).astype(np.float32)
        self._use(np.arange(first * p))

    def _use(self, columns: Array) -> None:
        self.lag, self.series = np.divmod(columns, self.p)
        self.design = self.lattice.regressors[self.lag, self.series]
        self.gram = (wide := self.design.astype(float)) @ wide.T
        self.precisions = np.tile(self.gram.diagonal()[:, None] + 1e-6, self.p)
        # ``overlap`` is the factor by which a coefficient's sampling variance grows when its
        # regressor and its equation's error are large at the same times, as at two outliers.
        overlap = self.design**2 @ (self.lattice.errors**2).T / self.precisions
        self.overlap = np.maximum(overlap, 1)
        added = len(columns) - len(self.link_factors)
        self.link_factors = np.pad(self.link_factors, ((0, added), (0, 0)))

    def start(self) -> _Posterior:
        """The better of the solutions with each series' later own lags, and without them.

        Those lags can stand in for the other series' first ones, and rounds are slow to undo that.
        """
        lattice, with_them = self.lattice, self.solve()
        slopes = (lattice.partials / lattice.partials_per_unit)[self.first :]
        # The solution without the later own lags is tried only if those lags explain more than
        # twice what chance would, but less than 10 times the error variance. Beyond that, the other
        # series could not make up for them.
        if not 2 * len(slopes) / self.count < np.mean(np.sum(slopes**2, axis=0)) < 10:
            return with_them
        kept = self.later_own, self.own_factors.copy(), self.precisions
        self.later_own, self.own_factors[self.first :] = -slopes, 0
        without = self.solve()
        if np.log(without.noise).mean() < np.log(with_them.noise).mean():
            return without
        self.later_own, self.own_factors, self.precisions = kept
        return with_them

    def solve(self) -> _Posterior:
        later, targets = self.lattice.regressors[self.first :], self.lattice.errors
        targets = targets - np.einsum("kjt,kj->jt", later, self.later_own.astype(np.float32))
        products = (self.design @ targets.T).astype(float)

        # Integrate the dense coefficients out.
        deviations = np.sqrt(np.repeat(self.dense_variances, self.p))
        dense = np.flatnonzero(deviations)
        reach, whitened = (deviations[dense, None] * z[dense] for z in (self.gram, products))
        inverse_root = whitening(reach[:, dense] * deviations[dense] + np.eye(len(dense))).T
        reach, whitened = inverse_root @ reach, inverse_root @ whitened
        information, scores = self.gram - reach.T @ reach, products - reach.T @ whitened

        # Solve each equation's small system for its own lags and its links.
        active, factors, means = self._active()
        places = active, np.arange(self.p)[:, None]
        spreads = np.sqrt(factors / (1 - factors) / self.precisions[places])
        spreads = spreads[:, :, None] * spreads[:, None]
        block = information[active[:, :, None], active[:, None]]
        inverse = np.linalg.inv(spreads * block + np.eye(active.shape[1]))
        gaps = scores[places][..., None] - block @ means[..., None]
        sparse = np.zeros_like(scores)
        np.add.at(sparse, places, means + (spreads * inverse @ gaps)[..., 0])
        as_sparse = scipy.sparse.csr_array(sparse.T)
        scores -= (as_sparse @ information).T
        coefficients = sparse.copy()
        coefficients[dense] += deviations[dense, None] * (
            inverse_root.T @ (whitened - (as_sparse @ reach.T).T)
        )

        # Remove each coefficient's own prior from its posterior. That leaves what the data say of
        # it, given the other coefficients' priors: the cavity of expectation propagation.
        from_prior, least = np.einsum("jaa->ja", inverse), 1e-9 * self.count
        left = np.einsum("jaa->ja", block) - np.sum(block @ (spreads * inverse) * block, axis=2)
        score_variances = np.tile(information.diagonal().clip(min=least)[:, None], self.p)
        self.precisions, is_in = score_variances.copy(), factors > 0
        places = active[is_in], np.nonzero(is_in)[0]
        score_variances[places] = left[is_in]
        self.precisions[places] = (left / from_prior)[is_in].clip(min=least)

        fitted = coefficients.T.astype(np.float32) @ self.design
        residuals = targets - fitted
        parameters = len(dense) - np.sum(inverse_root**2) + np.sum(1 - from_prior, axis=1)
        parameters += self.own_factors[self.first :].sum(axis=0)
        parameters = np.minimum(parameters, _MOST_FREEDOM * self.count)
        noise = np.einsum("jt,jt->j", residuals, residuals) / (self.count - parameters) + 1e-6
        estimates = sparse + scores / self.precisions
        return _Posterior(
            coefficients,
            estimates,
            self.precisions,
            scores,
            score_variances,
            information,
            fitted,
            residuals,
            parameters,
            noise,
        )

    def _active(self) -> tuple[Array, Array, Array]:
        """Each equation's own and linked columns (p, size), their factors and their prior means."""
        factors = self.link_factors * (self.link_factors > _LEAST_LINK_FACTOR)
        most = max(_MOST_LINKS // self.p, _LINKS_ALLOWED_EACH)
        size = min(np.count_nonzero(factors, axis=0).max(), most)
        links = np.argpartition(-factors, size - 1, axis=0)[:size] if size else self.own[0][:0]
        factors = np.vstack([self.own_factors[: self.first], np.take_along_axis(factors, links, 0)])
        means = np.vstack([self.own_means[: self.first], np.zeros(links.shape)])
        return np.vstack([self.own[0], links]).T, factors.T, means.T

    def learn_own_memory(self, posterior: _Posterior) -> None:
        lattice, later = self.lattice, self.lattice.regressors[self.first :]
        changes = -np.einsum("kjt,jt->kj", later, posterior.fitted) / self.count
        precisions = np.vstack([posterior.precisions[self.own], np.full(changes.shape, self.count)])
        changes = np.vstack([posterior.estimates[self.own], changes])
        estimates = lattice.unbiased_partials + changes * lattice.partials_per_unit
        self.own_errors = np.sqrt(posterior.noise / precisions) * lattice.partials_per_unit
        lags = np.arange(1, len(changes) + 1)
        means, factors = own_memory_prior(estimates, self.own_errors, lags, lattice.correlation)
        pull = (1 - factors) * (means - estimates)
        self.own_factors = factors.clip(1e-6, _LARGEST_FACTOR)
        means = estimates + pull / (1 - self.own_factors)
        self.own_means = (means - lattice.partials) / lattice.partials_per_unit
        shrunk = (estimates + pull - lattice.partials) / lattice.partials_per_unit
        self.later_own = shrunk[self.first :]

    def link_squares(self, posterior: _Posterior) -> Array:
        """The studentised z² of each link, and 0 for a series' own lags.

        A column that moves all correlated equations alike is no link of one. So a link counts only
        as far as it also shows in the part of the errors that the other equations leave.
        """
        estimates, scores = posterior.estimates, posterior.scores
        apart = (
            estimates + (scores.astype(np.float32) @ self.own_part - scores) / posterior.precisions
        )
        squares = np.minimum(estimates**2, apart**2) * (estimates * apart > 0)
        squares[np.arange(len(squares)), self.series] = 0
        return squares * posterior.precisions / posterior.noise / self.overlap

    def learn_links(self, squares: Array) -> float:
        """Lags of one octave are one kind, and linked pairs another. Gives the largest change."""
        is_linked, kinds = self.is_linked[self.series], octaves(self.lag + 1)
        unused = np.bincount(
            octaves(np.arange(1, len(self.unused_columns) + 1)), self.unused_columns
        )
        zeros = 2 + self.p * unused[: kinds.max() + 1]
        factors = shrinkage_factors(squares * ~is_linked, _LINK_SIGNALS, kinds, zeros, _LINK_ODDS)
        if is_linked.any():
            unused = 1 + len(self.unused_columns) * self.is_linked.sum() - is_linked.sum()
            of_pairs = squares[is_linked][None]
            factors[is_linked] = shrinkage_factors(of_pairs, _LINKED_PAIR_SIGNALS, zeros=unused)[0]
        factors = factors.clip(max=_LARGEST_FACTOR) * (squares > 0)
        changes = _STEP * (factors - self.link_factors)
        self.link_factors += changes
        return float(np.abs(changes).max())

    def learn_dense_variances(self, posterior: _Posterior) -> None:
        """One step of Fisher scoring on the marginal likelihood."""
        first, p = self.first, self.p
        excess = posterior.scores**2 / posterior.noise - posterior.score_variances
        gradient = excess[: first * p].reshape(first, -1).sum(axis=1) / p
        squares = posterior.information[: first * p, : first * p] ** 2
        fisher = squares.reshape(first, p, first, p).sum(axis=(1, 3))
        root = np.linalg.cholesky(fisher + np.diag(1e-6 * fisher.diagonal() + 1e-9))
        goal = root.T @ self.dense_variances + np.linalg.solve(root, gradient)
        self.dense_variances = nonnegative_least_squares(root.T, goal)

    def search_later_lags(self, posterior: _Posterior, first_squares: Array) -> None:
        """Take in the later columns at which some equation's residuals show a link."""
        p, first, regressors = self.p, self.first, self.lattice.regressors
        scale = np.sqrt(posterior.noise * self.count, dtype=np.float32)
        squares = np.empty((len(regressors), p, p), np.float32)
        np.matmul(
            regressors[first:], posterior.residuals.T @ self.own_part / scale, squares[first:]
        )
        squares[first:] **= 2
        squares[:first] = first_squares.reshape(first, p, p)
        squares[:, np.arange(p), np.arange(p)] = 0
        # A pair counts as linked if its squared z-scores, summed over the lags, pass Bonferroni's
        # bound. It is marked in both directions, since a rhythm that two series share helps to
        # predict each from the other, at many lags.
        is_led = squares.sum(axis=0) > scipy.special.chdtri(len(squares), LINK_ERROR_RATE / p**2)
        self.is_linked = is_led | is_led.T
        # A column is added if its largest squared z-score over the equations is so large that
        # chance gives it once in p × ``_DENSE_COLUMNS`` tests, or if its squared z-score in a
        # linked pair is above 2. If too many qualify, the strongest are taken.
        strength = squares[first:].max(axis=2) / scipy.special.chdtri(1, 1 / (_DENSE_COLUMNS * p))
        leaders, followers = np.nonzero(self.is_linked)
        np.maximum.at(strength.T, leaders, squares[first:, leaders, followers].T / 2)
        best = np.argsort(-strength.ravel())[: min(np.sum(strength > 1), max(p, _DENSE_COLUMNS))]
        self.unused_columns[first:] = p - np.bincount(best // p, minlength=len(strength))
        precisions = self.precisions
        self._use(np.r_[np.arange(first * p), first * p + best])
        self.precisions[: first * p] = precisions

    def result(self, posterior: _Posterior) -> JointFit:
        """The filter in terms of the series' plain lags."""
        lattice, p = self.lattice, self.p
        partials = lattice.partials.copy()
        partials[self.first :] += self.later_own * lattice.partials_per_unit[self.first :]
        slopes = (
            posterior.coefficients * lattice.sizes[-1] / lattice.sizes[self.lag, self.series, None]
        )
        partials[: self.first] += slopes[self.own]
        slopes[self.own] = 0
        used = np.flatnonzero(slopes.any(axis=1))
        lags = max(notable_lags(partials / self.own_errors), self.lag[used].max(initial=0) + 1)

        # A lattice regressor at lag k combines its series' values at lags 1 to k, so using it gives
        # all those lags a coefficient.
        reached = np.zeros((lags, p), dtype=bool)
        reached[self.lag[used], self.series[used]] = True
        reached = np.cumsum(reached[::-1], axis=0)[::-1] > 0
        place, cross = np.cumsum(reached).reshape(lags, p) - 1, np.zeros((reached.sum(), p))
        for lag in np.unique(self.lag[used]):
            these = used[self.lag[used] == lag]
            taps = lattice.taps[lag, : lag + 1][:, self.series[these], None]
            cross[place[: lag + 1, self.series[these]]] += taps * slopes[these]
        own = np.einsum("klj,kj->lj", lattice.taps[:lags, :lags], partials[:lags])
        found = SparseFilter(own, np.nonzero(reached)[0] + 1, np.nonzero(reached)[1], cross)

        evidence = np.zeros((p, p))
        np.maximum.at(evidence, self.series, self.link_squares(posterior))
        evidence /= scipy.special.chdtri(1, LINK_ERROR_RATE / (len(partials) * p * p))
        residuals = lattice.unscaled(posterior.residuals)
        return JointFit(found, residuals, posterior.parameters, evidence.T)
