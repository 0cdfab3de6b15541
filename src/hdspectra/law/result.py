""":class:`Fit`, which every estimator of the law returns.

Its methods that describe, draw or save it import their code only when they are called. That code
lies in higher layers, and a simulation should neither load it nor be redone when it changes.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size
from hdspectra.base.messages import Note
from hdspectra.base.writing import write_atomically
from hdspectra.errors import InputError, warn_about_data
from hdspectra.law import eigenvalues
from hdspectra.law.draws import LawDraws, MarginalDraws, Moments, limits_of
from hdspectra.law.identified import Quantities, slowest_resolved_root
from hdspectra.law.order_doubt import order_shares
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
        For each quantity of :meth:`marginal`, the ``values`` and ``weights`` (draws × atoms) of the
        marginals behind its band. It is empty if the method gives no intervals.
    moments : mapping from str to Moments
        For each of them, the estimates and draws behind :meth:`intervals`. Where there are none,
        those are taken from ``law`` and ``draws``.
    law_draws : LawDraws or None
        The laws behind :meth:`eigenvalue_band`.
    factor_variances : tuple of float
        The sample eigenvalues of the large factors that were set aside.
    factor_law, factor_draws : Law and LawDraws, or None
        An autoregression for each factor and each other principal component that stands apart,
        without the sample's excess variance, and their draws.
    rank : int or None
        The number of directions in which the panel varies. None stands for p.
    volatility : ndarray of shape (n,) or None
        The path of the innovations' common scale, if one was found and allowed for.
    frequency_band : (float, float) or None
        The lowest and highest frequency that were fitted, in radians, or None for all of them.
    notches : tuple of (float, float)
        The ranges of frequency inside that band that were left out, in radians.
    order_scores : mapping from (int, int) to float
        The penalised loss of each order that was searched, if the order was chosen from the data.
        All are in χ² under the same weights, so their differences can be read.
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
    moments: Mapping[str, Moments] = field(default_factory=dict, repr=False)
    law_draws: LawDraws | None = field(default=None, repr=False)
    factor_variances: tuple[float, ...] = ()
    factor_law: Law | None = field(default=None, repr=False)
    factor_draws: LawDraws | None = field(default=None, repr=False)
    rank: int | None = None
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
    def order(self) -> Order | None:
        """The AR order and the MA order of the law, or None if its family is not ARMA."""
        return self.law.order

    @property
    def plausible_orders(self) -> tuple[Order, ...]:
        """The chosen order, and then those that the data cannot tell from it, best first."""
        return tuple(order_shares(self.order_scores)) or ((self.order,) if self.order else ())

    @cached_property
    def quantities(self) -> Quantities:
        """Computes the reported quantities of any atom, at this fit's frequencies."""
        return Quantities(self.frequency_band, slowest_resolved_root(self.law, self.n, self.p))

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        """What :meth:`marginal` gives, for every name that it takes."""
        values = self.quantities.values(self.law.family, self.law.atoms)
        return {name: Marginal(each, self.law.weight) for name, each in values.items()}

    @property
    def verdict(self) -> Verdict | None:
        """How well the law reproduces the sample; None for a fit that was saved in format 1."""
        return self.deferred_verdict() if self.deferred_verdict else None

    @property
    def describes_panel(self) -> bool:
        """False if the verdict is "does not describe this panel", so that intervals mislead."""
        return self.verdict is None or self.verdict.grade != DOES_NOT_DESCRIBE

    def marginal(self, name: str) -> Marginal:
        """Give the law's distribution of one quantity across directions.

        Parameters
        ----------
        name : str
            A parameter, such as "ar1" or "variance" (that of the innovations), or one of
            "marginal_variance", "autocorrelation" (at lag one) and "long_run_variance".

        Returns
        -------
        Marginal
        """
        if not isinstance(name, str) or name not in self.marginals:
            raise InputError(f"this fit has no {name!r}; it has {', '.join(self.marginals)}")
        return self.marginals[name]

    def eigenvalues(self, of: str | float = "covariance") -> Array:
        """Estimate the true eigenvalues of the covariance, of Σ or of the spectral density.

        Parameters
        ----------
        of : "covariance", "innovations" or float, default="covariance"
            The matrix: Γ(0), Σ, or H(θ) at this frequency θ in radians, from 0 to π. For a fit to
            a band of frequencies, the covariance is that within the band.

        Returns
        -------
        ndarray of shape (p,)
            The largest comes first, and those of the factors that were set aside are among them.

        Raises
        ------
        InputError
            If the eigenvalues depend on frequencies that were not fitted.

        Warns
        -----
        DataWarning
            If the law does not describe the panel.

        Examples
        --------
        >>> from hdspectra import estimate, simulate
        >>> x = simulate(Law(ar1=0.0, variance=[1, 4]), n=300, p=100, seed=0)
        >>> estimate(x).eigenvalues("covariance")[[0, 25, 75, 99]].round().tolist()
        [4.0, 4.0, 1.0, 1.0]
        """
        values = eigenvalues.estimated(self, of)
        self._warn_of_misfit("its eigenvalues are no estimates")
        return values

    def eigenvalue_band(self, of: str | float = "covariance", level: float = 0.9) -> pd.DataFrame:
        """Give a confidence interval for each of :meth:`eigenvalues`.

        Parameters
        ----------
        of : "covariance", "innovations" or float, default="covariance"
            The matrix.
        level : float, default=0.9
            The confidence level at each rank.

        Returns
        -------
        DataFrame
            The columns are rank (1 for the largest), eigenvalue, lower and upper.

        Raises
        ------
        InputError
            If the method gives no intervals, or ``level`` is not between 0 and 1.
        """
        self._check_draws()
        values = eigenvalues.estimated(self, of)
        lower, upper = limits_of(eigenvalues.drawn(self, of), values, level)
        ranks = np.arange(1, self.p + 1)
        return pd.DataFrame({"rank": ranks, "eigenvalue": values, "lower": lower, "upper": upper})

    def intervals(self, level: float = 0.9) -> pd.DataFrame:
        """Give confidence intervals for the mean and the standard deviation of each marginal.

        If the order was chosen from the data, the rows of the marginal variance, autocorrelation
        and long-run variance allow for the doubt about it. Their estimates are averages over the
        :attr:`plausible_orders`, and so can differ a little from the law's own.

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
        for name in self.marginals:
            if moments := self.moments_of(name):
                mean, std = moments.intervals(level)
                rows += [(name, "mean", moments.mean, *mean), (name, "std", moments.std, *std)]
        return pd.DataFrame(rows, columns=["parameter", "statistic", "estimate", "lower", "upper"])

    def band(self, name: str, x: ArrayLike | None = None, level: float = 0.9) -> pd.DataFrame:
        """Give a pointwise confidence band for the CDF of one marginal.

        Parameters
        ----------
        name : str
            Any quantity that :meth:`marginal` takes.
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
        marginal = self.marginal(name)
        if (draws := self.draws.get(name)) is None:
            raise InputError(f"this fit was saved without a band for {name!r}; fit it again")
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
        from hdspectra.report.fit_tables import FitTables

        return _Text(summary(FitTables(self)))

    def tables(self, x: PanelLike | None = None) -> dict[str, pd.DataFrame]:
        """Give the tables of the report, which ``hdspectra fit`` writes as CSV files.

        Parameters
        ----------
        x : array-like or DataFrame of shape (n, p), default=None
            The fitted panel, for its own eigenvalues, its factors and its times.

        Returns
        -------
        dict from str to DataFrame
            Those that the fit has of eigenvalues, intervals, bands, law, orders, comparisons,
            factors, loadings and volatility. Frequencies are in cycles per step.
        """
        from hdspectra.report.fit_tables import FitTables

        return FitTables.of(self, x).by_name()

    def figures(self, x: PanelLike | None = None) -> "dict[str, Figure]":
        """Draw the figures of the report, which ``hdspectra fit`` writes as PDF files.

        Parameters
        ----------
        x : array-like or DataFrame of shape (n, p), default=None
            The fitted panel, whose eigenvalues are then drawn beside the estimates.

        Returns
        -------
        dict from str to matplotlib.figure.Figure
            Each has the name of the table that it shows.
        """
        from hdspectra.report.fit_charts import figures
        from hdspectra.report.fit_tables import FitTables

        return figures(FitTables.of(self, x))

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

    def moments_of(self, name: str) -> Moments | None:
        """Give the estimates and draws behind one quantity's rows in :meth:`intervals`.

        Parameters
        ----------
        name : str
            Any quantity that :meth:`marginal` takes.

        Returns
        -------
        Moments or None
            None if the fit has no interval for it.
        """
        if name in self.moments or name not in self.draws:
            return self.moments.get(name)
        marginal, draws = self.marginal(name), self.draws[name]
        return Moments(marginal.mean, marginal.std, draws.means(), draws.stds())

    def _repr_html_(self) -> str:
        from hdspectra.report.fit_page import notebook_view

        return notebook_view(self)

    def _check_draws(self) -> None:
        if not self.draws:
            remedy = "see its notes" if self.goodness_of_fit else "use method='logdet'"
            raise InputError(f"this fit by {self.method!r} gives no uncertainty; {remedy}")
        self._warn_of_misfit("its intervals mean nothing")

    def _warn_of_misfit(self, consequence: str) -> None:
        if not self.describes_panel:
            message = (
                f"The law does not describe this panel, so {consequence}. "
                "See summary(), and use spectral_density(x), which does not need this model."
            )
            warn_about_data(Note("misfit", message))


class _Text(str):
    """Text that reads well at a prompt without print()."""

    __repr__ = str.__str__
