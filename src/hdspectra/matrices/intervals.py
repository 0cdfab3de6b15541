"""The half-widths of forecast intervals, which follow the current volatility and heavy tails.

With u the one-step errors over their usual size, series j has the variance factor

    v_j = 1 + a (m_j − 1) + b (m̄ − 1),

where m_j is an exponentially weighted mean of its past u², and m̄ is the mean over the series. This
is a GARCH(1, 1) with a common part, whose few parameters all series share. The quantiles are those
of the standardised errors (Barone-Adesi, Giannopoulos and Vosper, Journal of Futures Markets 19).

If the panel has cycles, the usual size has them too, as counts do that vanish at night.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy.signal
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.panel.periods import fit_cycles
from hdspectra.process.cycles import Cycles

# The decays per step that are tried for the weighted means: memories of 5, 17 and 67 steps.
_DECAYS = (0.8, 0.94, 0.985)
# The values that are tried for a and b in the formula above: the weights of a series' own recent
# squared errors, and of those of all series.
_SHARES = (0.0, 0.3, 0.6, 0.9, 0.98)
# The parameters maximise a Student likelihood, so that no single error decides them.
_DEGREES_OF_FREEDOM = 5
# The decay, a and b need little data. So they are fitted to at most this many of the latest rows,
# and to at most this many of the series.
_MOST_ROWS = 1000
_MOST_SERIES = 32
# The errors' quantiles are stored at the probabilities of these standard normal quantiles.
_NORMAL_QUANTILES = np.linspace(0.25, 4, 16)
# A quantile is stored only if at least this many errors lie beyond it.
_FEWEST_BEYOND = 10
# Before the variance's cycle is fitted on a log scale, this share of a series' mean absolute error
# is added to each of its absolute errors. Exact zeros then have a logarithm, and the troughs are
# shallow enough for a few harmonics to fit.
_SHARE_ADDED_TO_SIZES = 0.15
# The steps of Fisher's scoring that fit the variance's cycle.
_SCORING_STEPS = 3


@dataclass(frozen=True, eq=False)
class VarianceCycle:
    """A series' variance over its mean one is ``scale`` (p,) times exp(2 ``log_sizes``)."""

    log_sizes: Cycles
    scale: Array

    @classmethod
    def fit(cls, errors: Array, times: Array, periods: tuple[float, ...]) -> "VarianceCycle":
        """A gamma regression with a log link, of the absolute errors, by Fisher's scoring."""
        sizes = np.abs(errors) / (np.abs(errors).mean(axis=0) + 1e-300)
        padded = sizes + _SHARE_ADDED_TO_SIZES
        logs = np.zeros(sizes.shape)
        for _ in range(_SCORING_STEPS):
            ratios = padded / np.exp(logs)
            working = logs + ratios / ratios.mean(axis=0)
            cycles, _ = fit_cycles(working - working.mean(axis=0), times, periods)
            logs = cycles.levels(times)
        return cls(cycles, 1 / np.exp(2 * logs).mean(axis=0))

    def at(self, times: Array) -> Array:
        return self.scale * np.exp(2 * self.log_sizes.levels(times))


@dataclass(frozen=True)
class Volatility:
    """The ``decay`` and the shares a and b, and the errors' quantiles over the normal ones.

    ``inflation`` multiplies the variance for the error in the fitted filters, and ``n`` is the
    number of times that they were fitted to.
    """

    decay: float = 0.9
    own: float = 0.0
    common: float = 0.0
    ratios: tuple[float, ...] = (1.0,)
    inflation: float = 1.0
    n: float = 1e300
    cycle: VarianceCycle | None = None

    @classmethod
    def fit(
        cls,
        errors: Array,
        parameters: float = 0.0,
        periods: tuple[float, ...] = (),
        times: Array | None = None,
    ) -> "Volatility":
        """From one-step errors (n, p) of filters with this number of ``parameters`` each.

        The variance may have cycles of these ``periods`` in the errors' ``times``.
        """
        n, cycle, usual = len(errors), None, np.ones((len(errors), 1))
        if periods and times is not None:
            cycle = VarianceCycle.fit(errors, times, periods)
            usual = cycle.at(times)
        squares = np.abs(errors) ** 2 / usual
        squares = (squares / (squares.mean(axis=0) + 1e-300))[-_MOST_ROWS:]
        news = _discounted(squares, usual[-_MOST_ROWS:])
        # The series are chosen by their values, so that the order of the columns does not matter.
        some = np.argsort(squares.max(axis=0))[:: 1 + squares.shape[1] // _MOST_SERIES]
        best = np.inf
        for decay in _DECAYS:
            own = _past_means(news[:, some], decay)[:-1] - 1
            common = _past_means(news.mean(axis=1, keepdims=True), decay)[:-1] - 1
            for a, b in (pair for pair in product(_SHARES, _SHARES) if sum(pair) < 1):
                ratios = squares[:, some] / (factors := 1 + a * own + b * common)
                misfit = np.log1p(ratios / (_DEGREES_OF_FREEDOM - 2) / (ratios.mean() + 1e-300))
                loss = np.mean(
                    np.log(factors * (ratios.mean() + 1e-300)) + (_DEGREES_OF_FREEDOM + 1) * misfit
                )
                if loss < best:
                    best, chosen, sizes = loss, (decay, a, b), np.sqrt(ratios)
        beyond = 2 * scipy.special.ndtr(-_NORMAL_QUANTILES)
        count = max(np.sum(beyond * sizes.size >= _FEWEST_BEYOND), 1)
        ratios = np.quantile(sizes, 1 - beyond[:count]) / _NORMAL_QUANTILES[:count]
        return cls(*chosen, tuple(ratios.tolist()), 1 + 2 * parameters / n, n, cycle)

    def usual(self, times: Array, p: int) -> Array:
        """The variances (times, p) that the cycle gives, over the mean ones."""
        return self.cycle.at(times) if self.cycle else np.ones((len(times), p))

    def half_widths(
        self, errors: Array, terms: Array, drift: Array, usual: tuple[Array, Array], level: float
    ) -> Array:
        """The half-widths (steps, p) after one-step ``errors`` (m, p), with NaN for gaps.

        ``terms[k]`` is the diagonal of Ψ_k Σ Ψ_kᵀ, and ``drift[k]`` is that of the same product for
        the sum of Ψ_0 to Ψ_k, through which an error in the mean acts. ``usual`` holds the
        variance's cycle at the errors (m, p), and at the steps ahead (steps, p).
        """
        steps, (before, ahead) = len(terms), usual
        squares = np.nan_to_num(errors**2 / (terms[0] * before * self.inflation), nan=1.0)
        means = _past_means(_discounted(squares, before), self.decay)[-1] - 1
        persistence = self.decay + (1 - self.decay) * (self.own + self.common)
        excess = self.own * means + self.common * means.mean()
        factors = ahead * (1 + persistence ** np.arange(steps)[:, None] * excess)
        variances = scipy.signal.fftconvolve(terms, factors, axes=0)[:steps]
        variances = self.inflation * variances + 2 * drift / self.n
        normal = scipy.special.ndtri((1 + level) / 2)
        ratio = np.interp(normal, _NORMAL_QUANTILES[: len(self.ratios)], self.ratios)
        # The error of a forecast several steps ahead is a sum of innovations, and so is nearer to
        # normal. ``share`` is its excess kurtosis over that of one innovation, and the quantile's
        # departure from the normal one is scaled by the root of that.
        share = np.cumsum(terms**2, axis=0) / np.cumsum(terms, axis=0) ** 2
        return normal * (1 + (ratio - 1) * np.sqrt(share)) * np.sqrt(variances)


def _discounted(squares: Array, usual: Array) -> Array:
    """An error in the quiet part of a cycle says little about the volatility of the busy part."""
    return 1 + np.minimum(usual, 1) * (squares - 1)


def _past_means(squares: Array, decay: float) -> Array:
    """Row t is the weighted mean of the rows before t, from a start at 1: shape (n + 1, p)."""
    padded = np.vstack([np.zeros((1, squares.shape[1])), squares - 1])
    return 1 + scipy.signal.lfilter([1 - decay], [1, -decay], padded, axis=0)
