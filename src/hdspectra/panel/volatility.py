"""Volatility that all series share: a check for it, and a simple way to divide it out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.special

from hdspectra.panel.panel import Labelled, PanelLike, standardised
from hdspectra.panel.prepared import gram
from hdspectra.panel.transforms import checked

# Common volatility is reported only if the variance that the series share has a coefficient of
# variation over time above this. A smaller one moves no fitted coefficient by much, however
# significant it is.
_MIN_SPREAD = 0.2
_TEST_LEVEL = 0.01
# `divide_volatility` divides each row by the root mean square of its standardised values, but by no
# less than this. On a holiday nothing moves, and a divisor near zero would magnify rounding errors.
_MIN_VOLATILITY = 0.1


@dataclass(frozen=True)
class VolatilityCheck:
    """``spread`` is the standard deviation over time of the common variance, over its mean."""

    spread: float
    pvalue: float

    @property
    def present(self) -> bool:
        return self.spread > _MIN_SPREAD and self.pvalue < _TEST_LEVEL


def divide_volatility(x: PanelLike, *, gaps: str = "keep") -> Labelled:
    """Centre a panel and divide each time by the volatility that its series share.

    That volatility is the root mean square of the standardised series at that time, and at least
    0.1. Remove large factors first: a day on which one of them moves is not a volatile day.

    This is right only for white noise or a slow scale. It serves the Stieltjes estimator; the
    log-determinant estimator allows for volatility by itself.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p)
        The panel. Rows are times and columns are series.
    gaps : {"keep", "error"}, default="keep"
        Whether NaN stays NaN, or is refused.

    Returns
    -------
    DataFrame of shape (n, p)

    Raises
    ------
    InputError
        If the panel cannot be used.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((200, 50))
    >>> x[100:] *= 3
    >>> calm = divide_volatility(x).to_numpy()
    >>> round(float(calm[100:].std() / calm[:100].std()), 1)
    1.0
    """
    panel = checked(x, gaps)
    standard, mean, _ = standardised(panel.values)
    size = np.sqrt(pd.DataFrame(np.abs(standard) ** 2).mean(axis=1).to_numpy())[:, None]
    return panel.to_user((panel.values - mean) / size.clip(min=_MIN_VOLATILITY))


def check_volatility(x: PanelLike) -> VolatilityCheck:
    """Measure and test whether the series' sizes move together more than their values explain.

    For Gaussian series with correlation ρ times a common scale v, E z_i² z_j² = (1 + 2ρ²) E v⁴.
    Only pairs i ≠ j enter, so one series' heavy tails do not count.
    """
    z = standardised(checked(x, "error").values)[0]
    n, p = z.shape
    squares = np.abs(z) ** 2
    level = squares.mean(axis=1)
    products = (p * level) ** 2 - (squares**2).sum(axis=1)
    correlation = np.linalg.norm(gram(z) / n) ** 2 - p
    gaussian = p * (p - 1) + (1 if np.iscomplexobj(z) else 2) * correlation
    fourth_moment = products.mean() / gaussian

    # The standard error of `fourth_moment` is by the delta method. It is computed from the means of
    # blocks of consecutive times, since volatility is autocorrelated.
    influence = products / gaussian - 2 * fourth_moment * level
    blocks = np.array([block.mean() for block in np.array_split(influence, int(np.sqrt(n)))])
    error = max(blocks.std(ddof=1) / np.sqrt(len(blocks)), 1e-12)
    # The test is of log(fourth_moment) = 0. On the original scale, one extreme day would inflate
    # the standard error as much as the estimate, and so would go undetected.
    score = np.log(max(fourth_moment, 1e-12)) * fourth_moment / error
    pvalue = scipy.special.stdtr(len(blocks) - 1, -score)
    return VolatilityCheck(float(np.sqrt(max(fourth_moment - 1, 0))), float(pvalue))
