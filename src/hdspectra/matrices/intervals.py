"""The half-widths of forecast intervals, which follow the current volatility and heavy tails.

With u the one-step errors over their usual size, series j has the variance factor

    v_j = 1 + a (m_j − 1) + b (m̄ − 1),

where m_j is an exponentially weighted mean of its past u², and m̄ is the mean over the series. This
is a GARCH(1, 1) with a common part, whose few parameters all series share. The quantiles are those
of the standardised errors (Barone-Adesi, Giannopoulos and Vosper, Journal of Futures Markets 19).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy.signal
import scipy.special

from hdspectra.base.arrays import Array

# The weights' decay per step, for memories of 5, 17 and 67 steps, and the shares a and b.
_DECAYS, _SHARES = (0.8, 0.94, 0.985), (0.0, 0.3, 0.6, 0.9)
# The parameters maximise a Student likelihood with so many degrees of freedom, so that no single
# error decides. So many of the latest rows, of so many series, are enough for three parameters.
_DEGREES, _ROWS, _SERIES = 5, 1000, 32
# The normal quantiles at which the errors' own are kept, as far as so many errors lie beyond.
_NORMAL, _FEWEST_BEYOND = np.linspace(0.25, 4, 16), 10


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

    @classmethod
    def fit(cls, errors: Array, parameters: float = 0.0) -> "Volatility":
        """From one-step errors (n, p) of filters that have so many ``parameters`` a series."""
        n, squares = len(errors), np.abs(errors) ** 2
        squares = (squares / (squares.mean(axis=0) + 1e-300))[-_ROWS:]
        some, best = np.argsort(squares.max(axis=0))[:: 1 + squares.shape[1] // _SERIES], np.inf
        for decay in _DECAYS:
            own = _past_means(squares[:, some], decay)[:-1] - 1
            common = _past_means(squares.mean(axis=1, keepdims=True), decay)[:-1] - 1
            for a, b in (pair for pair in product(_SHARES, _SHARES) if sum(pair) < 1):
                ratios = squares[:, some] / (factors := 1 + a * own + b * common)
                misfit = np.log1p(ratios / (_DEGREES - 2) / (ratios.mean() + 1e-300))
                loss = np.mean(np.log(factors * (ratios.mean() + 1e-300)) + (_DEGREES + 1) * misfit)
                if loss < best:
                    best, chosen, sizes = loss, (decay, a, b), np.sqrt(ratios)
        beyond = 2 * scipy.special.ndtr(-_NORMAL)
        count = max(np.sum(beyond * sizes.size >= _FEWEST_BEYOND), 1)
        ratios = np.quantile(sizes, 1 - beyond[:count]) / _NORMAL[:count]
        return cls(*chosen, tuple(ratios.tolist()), 1 + 2 * parameters / n, n)

    def half_widths(self, errors: Array, terms: Array, drift: Array, level: float) -> Array:
        """The half-widths (steps, p) after one-step ``errors`` (m, p), with NaN for gaps.

        ``terms[k]`` is the diagonal of Ψ_k Σ Ψ_kᵀ, and ``drift[k]`` is that of the same product for
        the sum of Ψ_0 to Ψ_k, through which an error in the mean acts.
        """
        steps, squares = len(terms), np.nan_to_num(errors**2 / terms[0], nan=self.inflation)
        means = _past_means(squares / self.inflation, self.decay)[-1] - 1
        persistence = self.decay + (1 - self.decay) * (self.own + self.common)
        excess = self.own * means + self.common * means.mean()
        factors = 1 + persistence ** np.arange(steps)[:, None] * excess
        variances = scipy.signal.fftconvolve(terms, factors, axes=0)[:steps]
        variances = self.inflation * variances + 2 * drift / self.n
        normal = scipy.special.ndtri((1 + level) / 2)
        ratio = np.interp(normal, _NORMAL[: len(self.ratios)], self.ratios)
        # A sum of many errors is nearer to normal, as its kurtosis falls by this share.
        share = np.cumsum(terms**2, axis=0) / np.cumsum(terms, axis=0) ** 2
        return normal * (1 + (ratio - 1) * np.sqrt(share)) * np.sqrt(variances)


def _past_means(squares: Array, decay: float) -> Array:
    """Row t is the weighted mean of the rows before t, from a start at 1: shape (n + 1, p)."""
    padded = np.vstack([np.zeros((1, squares.shape[1])), squares - 1])
    return 1 + scipy.signal.lfilter([1 - decay], [1, -decay], padded, axis=0)
