""":class:`Fit`, which every estimator of the law returns.

Its methods that describe, draw or save it import their code when called, so a fit needs none of it.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size
from hdspectra.base.messages import Note
from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError, check_share, warn_about_data
from hdspectra.law.verdict import (
    DOES_NOT_DESCRIBE,
    DeferredVerdict,
    FittedRows,
    Verdict,
)
from hdspectra.panel.panel import PanelLike
from hdspectra.process.arma import Order
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal, as_numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class GoodnessOfFit:
    """A chi-squared test of the hypothesis that the fitted law generated the panel.

    Attributes
    ----------
    statistic : float
        The squared distance between the sample's log-determinants and their expectations under
        the law, measured in their own covariance.
    dof : float
        The degrees of freedom: the number of statistics less that of the fitted parameters.
    pvalue : float
        The chance of so large a statistic if the model holds.
    excess_kurtosis : float
        The innovations' excess kurtosis, which the test has allowed for.

    Examples
    --------
    >>> from hdspectra import estimate, simulate
    >>> x = simulate(Law(ar1=0.5, variance=1.0), n=200, p=40, seed=0)
    >>> estimate(x, order=(0, 0)).goodness_of_fit.pvalue < 0.001
    True
    """

    statistic: float
    dof: float
    pvalue: float
    excess_kurtosis: float


@dataclass(frozen=True, eq=False)
class MarginalDraws:
    """B draws of one marginal from the estimate's sampling distribution.

    Both arrays have the shape (B, atoms). Intervals and bands are quantiles over the draws.
    """

    values: Array
    weights: Array

    def means(self) -> Array:
        """The mean of each draw, shape (B,)."""
        return (self.values * self.weights).sum(axis=1)

    def stds(self) -> Array:
        """The standard deviation of each draw, shape (B,)."""
        deviations = self.values - self.means()[:, None]
        # Dividing by a power of two is exact, and keeps the squares of huge variances finite.
        unit = 2.0 ** np.frexp(np.abs(deviations).max())[1]
        return unit * np.sqrt(((deviations / unit) ** 2 * self.weights).sum(axis=1))

    def intervals(self, estimate: Marginal, level: float = 0.9) -> Array:
        """The lower and upper limits (2, 2) of the mean and of the standard deviation.

        An interval is widened, if need be, to hold the value of ``estimate``.
        """
        lower, upper = np.quantile([self.means(), self.stds()], _tails(level), axis=1)
        values = estimate.mean, estimate.std
        return np.column_stack([np.minimum(lower, values), np.maximum(upper, values)])

    def band(self, estimate: Marginal, x: Array, level: float = 0.9) -> tuple[Array, Array]:
        """The lower and upper limits of the CDF at the points ``x``, widened in the same way."""
        cdfs = np.stack([(self.weights * (self.values <= point)).sum(axis=1) for point in x], 1)
        lower, upper = np.quantile(cdfs, _tails(level), axis=0).clip(0, 1)
        return lower.clip(max=estimate.cdf(x)), upper.clip(min=estimate.cdf(x))


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A law in the data's units, and what is known about it: the result of :func:`estimate`.

    ``law`` is the estimate itself, and ``verdict``, ``goodness_of_fit`` and ``notes`` say how far
    to trust it.

    Attributes
    ----------
    law : Law
        The estimated joint law of the eigenvalues.
    method : str
        The name of the estimator.
    n, p : int
        The numbers of times and of series in the panel as it was given.
    loss : float
        The estimator's criterion at ``law``.
    converged : bool
        Whether the search met its tolerance.
    iterations : int
        The number of steps that the search took.
    goodness_of_fit : GoodnessOfFit or None
        The test of the model, if the method has one.
    draws : mapping from str to MarginalDraws
        For each parameter, the ``values`` and ``weights`` (draws × atoms) of marginals drawn from
        the estimate's sampling distribution. It is empty if the method gives no intervals.
    factor_variances : tuple of float
        The sample eigenvalues of the large factors that were set aside.
    volatility : ndarray of shape (n,) or None
        The path of the innovations' common scale, if one was found and allowed for.
    frequency_band : (float, float) or None
        The lowest and highest frequency that were fitted, in radians, or None for all of them.
    notches : tuple of (float, float)
        The ranges of frequency inside that band that were left out, in radians.
    order_scores : mapping from (int, int) to float
        The penalised loss of each order that was tried, if the order was chosen from the data.
    settings : mapping from str to object
        The options that were used.
    notes : tuple of str
        What was done to the data and what needs attention, in words. Each has a ``code`` for
        scripts, such as "non_stationary".
    loss_of : callable or None
        Gives the loss of any other law on the same sample. It is not saved.
    fitted_rows : callable or None
        For authors of estimators: gives the cosine transform (m, directions) that the law was
        fitted to, in the data's units, and its frequencies (m,). It is needed only from a method
        that leaves out factors, volatility or frequencies, and is None in a finished fit. For
        segments, a third item draws such rows from a law and a random generator.
    deferred_verdict : callable or None
        Works out :attr:`verdict` on first use.

    Examples
    --------
    >>> from hdspectra import estimate, simulate
    >>> truth = Law(ar1=0.5, variance=1.0)
    >>> fit = estimate(simulate(truth, n=200, p=40, seed=0))
    >>> fit.loss_of(truth) < fit.loss_of(Law(ar1=0.0, variance=1.0))
    True
    """

    law: Law
    method: str
    n: int
    p: int
    loss: float
    converged: bool
    iterations: int
    goodness_of_fit: GoodnessOfFit | None = None
    draws: Mapping[str, MarginalDraws] = field(default_factory=dict, repr=False)
    factor_variances: tuple[float, ...] = ()
    volatility: Array | None = field(default=None, repr=False)
    frequency_band: tuple[float, float] | None = None
    notches: tuple[tuple[float, float], ...] = ()
    order_scores: Mapping[Order, float] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[Note, ...] = ()
    loss_of: Callable[[Law], float] | None = field(default=None, repr=False)
    fitted_rows: FittedRows | None = field(default=None, repr=False)
    deferred_verdict: DeferredVerdict | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        notes = (each if isinstance(each, Note) else Note("other", each) for each in self.notes)
        object.__setattr__(self, "notes", tuple(notes))

    @property
    def order(self) -> Order:
        """The AR order and the MA order of the law."""
        return self.law.order

    @property
    def verdict(self) -> Verdict | None:
        """How well the law reproduces the sample; None for a fit that was saved in format 1."""
        return self.deferred_verdict() if self.deferred_verdict else None

    @property
    def describes_panel(self) -> bool:
        """False if the verdict is "does not describe this panel", so that intervals mislead."""
        return self.verdict is None or self.verdict.grade != DOES_NOT_DESCRIBE

    def intervals(self, level: float = 0.9) -> pd.DataFrame:
        """Give confidence intervals for the mean and the standard deviation of each marginal.

        Parameters
        ----------
        level : float, default=0.9
            The confidence level.

        Returns
        -------
        DataFrame
            The columns are parameter, statistic ("mean" or "std"), estimate, lower and upper.

        Raises
        ------
        InputError
            If the method gives no intervals, or ``level`` is not between 0 and 1.
        """
        self._check_draws()
        rows = []
        for name in self.law.names:
            marginal = self.law.marginal(name)
            mean, std = self.draws[name].intervals(marginal, level)
            rows += [(name, "mean", marginal.mean, *mean), (name, "std", marginal.std, *std)]
        return pd.DataFrame(rows, columns=["parameter", "statistic", "estimate", "lower", "upper"])

    def band(self, name: str, x: ArrayLike | None = None, level: float = 0.9) -> pd.DataFrame:
        """Give a pointwise confidence band for the CDF of one marginal.

        Parameters
        ----------
        name : str
            The parameter, such as "ar1" or "variance".
        x : array-like of shape (m,), default=None
            Where to evaluate the band. None spreads about 200 points over the marginal's range.
        level : float, default=0.9
            The confidence level at each point.

        Returns
        -------
        DataFrame
            The columns are x, cdf, lower and upper.

        Raises
        ------
        InputError
            If the method gives no intervals, or ``level`` is not between 0 and 1.
        """
        self._check_draws()
        marginal, draws = self.law.marginal(name), self.draws[name]
        if x is None:
            low, high = marginal.values[0], marginal.values[-1]
            margin = 0.1 * (high - low) or 0.1 * abs(high) or 0.1
            x = np.union1d(np.linspace(low - margin, high + margin, 201), marginal.values)
        points = np.atleast_1d(as_numbers(x, "x"))
        check_result_size(len(draws.values) * points.size, "the table of draws by points")
        lower, upper = draws.band(marginal, points, level)
        return pd.DataFrame(
            {"x": points, "cdf": marginal.cdf(points), "lower": lower, "upper": upper}
        )

    def summary(self) -> str:
        """Say what was found and how far to trust it, and give the law's tables.

        The variance, the lag-one autocorrelation and the long-run variance come before the ARMA
        parameters. A law that does not describe the panel is given without intervals.

        Returns
        -------
        str
        """
        from hdspectra.report.fit_summary import summary

        return _Text(summary(self))

    def plot(self, x: PanelLike | None = None) -> "Figure":
        """Draw the marginal CDFs, the joint law and the atoms' spectra.

        Parameters
        ----------
        x : array-like or DataFrame of shape (n, p), default=None
            The fitted panel. If it is given, its eigenvalues are drawn against the law's limit.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hdspectra.report.fit_charts import overview

        return overview(self, x)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, for :func:`load_fit`. None of the panel's values are written.

        Parameters
        ----------
        path : str or path-like
            The file. It is replaced whole or not at all.
        """
        from hdspectra.storage import to_json

        write_atomically(path, to_json(self))

    def _repr_html_(self) -> str:
        from hdspectra.report.fit_page import notebook_view

        return notebook_view(self)

    def _check_draws(self) -> None:
        if not self.draws:
            remedy = "see its notes" if self.goodness_of_fit else "use method='logdet'"
            raise InputError(f"this fit by {self.method!r} gives no uncertainty; {remedy}")
        if not self.describes_panel:
            message = (
                "The law does not describe this panel, so its intervals mean nothing. "
                "See summary(), and use spectral_density(x), which does not need this model."
            )
            warn_about_data(Note("misfit", message))


class _Text(str):
    """Text that reads well at a prompt without print()."""

    __repr__ = str.__str__


def _tails(level: float) -> tuple[float, float]:
    check_share("level", level)
    return (1 - level) / 2, (1 + level) / 2
