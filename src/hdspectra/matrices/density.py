"""The public functions for a panel's matrices: :func:`spectral_density` and :func:`covariance`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from hdspectra.base import limits
from hdspectra.base.memory import gigabytes, memory_limit
from hdspectra.base.messages import Note, option
from hdspectra.errors import ConvergenceWarning, InputError, check_count, warn_about_data
from hdspectra.law.components import components
from hdspectra.law.result import Fit
from hdspectra.matrices.check import SampleSpectra
from hdspectra.matrices.covariance.choice import fit_covariance
from hdspectra.matrices.covariance.weighting import shrunk_correlations
from hdspectra.matrices.findings import LAW_WAS_GIVEN, Findings
from hdspectra.matrices.gaps.completion import completed, fit_with_gaps, pairs_never_together
from hdspectra.matrices.given_law.eigenvectors import process_given_law
from hdspectra.matrices.intervals import Volatility
from hdspectra.matrices.panel_process import PanelProcess
from hdspectra.matrices.result import SpectralDensity, Table
from hdspectra.matrices.rows import most_lags
from hdspectra.panel.checks import MIN_ROWS, check_panel
from hdspectra.panel.diagnoses import accept_panel
from hdspectra.panel.gaps import complete_segments
from hdspectra.panel.panel import Panel, PanelLike, agreed_rate
from hdspectra.panel.times.grid import Clock, place
from hdspectra.process.law import Law
from hdspectra.theory.windows_and_points import Window

Progress = Callable[[str], object]
_OVER_WEIGHTS = {"select": "under a selected weight", "average": "averaged over weights"}
# The gigabytes that a fit needs for working arrays of a fixed size, however small the panel is.
_BLOCKS_GB = 0.15


def spectral_density(
    x: PanelLike,
    fit: Fit | Law | None = None,
    basis: str = "likelihood",
    *,
    periods: str | float | Sequence[float] | None = "auto",
    sampling_rate: float | None = None,
    gaps: str = "keep",
    weight: Window | str | None = None,
    seed: int = 0,
    labelled: bool = False,
    progress: Progress | None = None,
    max_memory_gb: float | None = None,
) -> SpectralDensity:
    """Estimate the p × p spectral density matrix of a panel, and what follows from it.

    With no ``fit``, a few models, the paper's among them, are weighted by their scores on held-out
    blocks of time. The series may then be in any units, nearly collinear or near a unit root.
    With a ``fit``, its law gives the eigenvalues, and only the eigenvectors
    are estimated; factors that it set aside keep their principal axes, each with its own ARMA fit.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p), or Segments
        The panel, of 20 times or more. Rows are times and columns are series.
    fit : Fit or Law, default=None
        The law of this panel's eigenvalues, if the paper's model is to be taken as true. A ``Fit``
        must be of this very panel; for another stretch of the process, pass its ``law``.
    basis : {"likelihood", "periodogram"}, default="likelihood"
        With a ``fit``: "likelihood" takes the eigenvectors that maximise the Whittle likelihood,
        and shrinks the eigenvalues for the error left in them. "periodogram" is the estimator of
        Namdari, Aue and Paul (arXiv:2504.10257, Section 4): the eigenvectors of a weighted
        periodogram.
    periods : "auto", sequence of floats, or None, default="auto"
        The periods of cycles, in rows. "auto" finds them, and None fits none. With times,
        absent rows count, but not the nights and weekends in which there is never a row.
    sampling_rate : float, default=None
        The number of rows in a second. The result then takes frequencies in Hz. ``Segments`` may
        bring their own.
    gaps : {"keep", "error"}, default="keep"
        NaN marks a value that was not observed, and all others are used. "error" refuses NaN.
    weight : callable, "select" or "average", default=None
        That periodogram's weight, a positive function on [0, 2π]. None is the constant 1. Over the
        constant and several splines, "select" takes the estimate with the highest Whittle
        likelihood, and "average" the mean of the estimates.
    seed : int, default=0
        The seed of the bootstrap of the likelihood basis's error.
    labelled : bool, default=False
        Whether the result gives its matrices and forecasts as DataFrames with names and times.
    progress : callable, default=None
        It is called with a few words as each stage begins.
    max_memory_gb : float, default=None
        A panel that would need more is refused. None is 8, or ``HDSPECTRA_MAX_MEMORY_GB``.

    Returns
    -------
    SpectralDensity
        The estimate, which forms each matrix on request.

    Raises
    ------
    InputError
        If the panel or an option cannot be used, or the fit is of another panel, in other units
        or of a band of frequencies.

    Examples
    --------
    >>> from hdspectra import simulate
    >>> law = Law(ar1=[-0.5, 0.8], variance=1.0)
    >>> x = simulate(law, n=200, p=10, seed=0)
    >>> spectral_density(x).long_run_covariance().shape
    (10, 10)
    >>> spectral_density(x, law).at(0.3).shape
    (10, 10)
    """
    if basis not in ("likelihood", "periodogram"):
        raise InputError(f"basis must be 'likelihood' or 'periodogram', not {basis!r}")
    if basis == "likelihood" and weight is not None:
        raise InputError("weight applies only to basis='periodogram'")
    if isinstance(weight, str) and weight not in _OVER_WEIGHTS:
        raise InputError(f"weight must be 'select', 'average' or a function, not {weight!r}")
    if basis == "periodogram" and fit is None:
        raise InputError("basis='periodogram' needs a fit: pass the result of estimate(x)")
    check_count("seed", seed, smallest=0)
    announce = _announcer(progress)
    with memory_limit(max_memory_gb):
        panel = accept_panel(
            x,
            needs_gb=memory_of_density_gb if fit is None else _memory_given_law_gb,
            min_series=1 if fit is None else 2,
            any_units=fit is None,
            rows_are_times=True,
            gaps=gaps,
            segments=True,
        )
        rate = agreed_rate(sampling_rate, panel.sampling_rate)
        placed, clock = _on_its_grid(panel, memory_of_density_gb if fit is None else None)
        periods = _periods(periods, placed, clock)
        if fit is not None and (periods or panel.joins):
            cause = "with a fit, there can be no periods or segments"
            raise InputError(cause, remedy=f"leave out {option('fit')}")
        if fit is None:
            warn_about_data(*(notes := pairs_never_together(placed)))
            model, completion = fit_with_gaps(placed, periods, seed, announce)
            whole = completion.whole
        else:
            announce("Estimating the eigenvectors")
            whole, notes = complete_segments(panel), []
            model = _given_law(whole, fit, basis, weight, seed)
        standard, _, deviations = whole.standardised()
        sample = SampleSpectra.of(standard, deviations, whole.joins, model.findings.links)
    if not model.converged:
        warn_about_data("the likelihood basis did not converge", category=ConvergenceWarning)
    return replace(
        model,
        columns=panel.columns,
        labelled=labelled,
        sampling_rate=rate,
        notes=(*(panel.notes or ()), *notes),
        gaps=gaps,
        process=replace(model.process, clock=clock),
        sample=sample,
    )


def covariance(
    x: PanelLike,
    *,
    gaps: str = "keep",
    labelled: bool = False,
    progress: Progress | None = None,
    max_memory_gb: float | None = None,
) -> Table:
    """Estimate the p × p covariance matrix of a panel whose rows may be autocorrelated.

    Held-out blocks of time weight the paper's model and a blend of shrinkage, factor and
    sparse estimates, which keeps the sample's variances, leading components and strong pairs. With
    fewer than 20 rows, the correlations are shrunk linearly towards zero.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p), or Segments
        The panel, of 2 times or more. Rows are times and columns are series, in any units.
    gaps : {"keep", "error"}, default="keep"
        NaN marks a value that was not observed, and all others are used. "error" refuses NaN.
    labelled : bool, default=False
        Whether to return a DataFrame with the series' names.
    progress : callable, default=None
        It is called with a few words as each stage begins.
    max_memory_gb : float, default=None
        A panel that would need more is refused. None is 8, or ``HDSPECTRA_MAX_MEMORY_GB``.

    Returns
    -------
    ndarray or DataFrame of shape (p, p)
        It is positive definite, also if there are more series than times.

    Raises
    ------
    InputError
        If the panel cannot be used, or would need too much memory.

    Examples
    --------
    >>> from hdspectra import simulate
    >>> x = simulate(Law(ar1=0.5, variance=[1, 2]), n=50, p=80, seed=0)
    >>> bool(np.linalg.eigvalsh(covariance(x)).min() > 0.5)
    True
    """
    announce = _announcer(progress)
    with memory_limit(max_memory_gb):
        panel = accept_panel(
            x,
            needs_gb=memory_of_covariance_gb,
            min_rows=2,
            min_series=1,
            any_units=True,
            rows_are_times=True,
            gaps=gaps,
            segments=True,
        )
        warn_about_data(*pairs_never_together(panel))
        if len(panel.values) < MIN_ROWS:
            standard, _, deviations = panel.standardised()
            matrix = shrunk_correlations(standard) * np.outer(deviations, deviations)
        else:
            placed, _ = _on_its_grid(panel, memory_of_covariance_gb)
            matrix = fit_covariance(completed(placed, announce), announce)
    matrix = (matrix + matrix.conj().T) / 2
    return pd.DataFrame(matrix, panel.names, panel.names) if labelled else matrix


def _on_its_grid(panel: Panel, needs_gb: Callable[..., float] | None) -> tuple[Panel, Clock | None]:
    """The panel with an empty row for each absent time, and with the times that cycles follow.

    No lag counts a holiday, but the cycles do.
    """
    placed = place(panel).without_holidays()
    # The empty rows need memory too.
    check_panel(
        placed.panel, needs_gb=needs_gb, min_rows=1, min_series=1, gaps="keep", segments=True
    )
    if placed.clock is None:
        return replace(placed.panel, times=None if panel.joins else placed.ticks), None
    # If the times start again with each trial, the trials share no phase of a cycle, so the panel
    # is returned without times for cycles to follow.
    is_one_history = (np.diff(placed.ticks) > 0).all()
    return placed.timed if is_one_history else placed.panel, placed.clock


def _given_law(
    panel: Panel, fit: Fit | Law, basis: str, weight: Window | str | None, seed: int
) -> SpectralDensity:
    if isinstance(fit, Fit) and (fit.frequency_band or fit.notches):
        raise InputError(
            "the fit describes only a band of frequencies, and a density needs them all",
            remedy=f"leave out {option('fit')}, for a density that follows the panel's filter",
        )
    parts = components(panel, fit, must_match=True)
    if isinstance(fit, Fit) and not fit.describes_panel:
        detail = "The law does not describe this panel, and so neither does this density."
        advice = f"Leave out {option('fit')}, for one that does not need the paper's model."
        warn_about_data(Note("misfit", detail, advice=advice))
    process, converged = process_given_law(parts, basis, weight, seed)
    name = f"the paper's model, {parts.law.family.name}, with the {basis} basis"
    if isinstance(weight, str):
        name += f" {_OVER_WEIGHTS[weight]}"
    values = parts.scores @ parts.axes.T
    errors = values[1:] - process.forecasts(values[:-1])
    return SpectralDensity(
        PanelProcess(parts.mean, eigenbasis=process),
        converged,
        findings=Findings(name, LAW_WAS_GIVEN, {}, parts.factors),
        volatility=Volatility.fit(errors[panel.positions[1:] > 0]),
    )


def _periods(periods: object, panel: Panel, clock: Clock | None) -> tuple[float, ...] | None:
    """The periods in rows, or None if they are to be found."""
    if periods is None or (isinstance(periods, str) and periods == "auto"):
        return () if periods is None else None
    limits.PERIODS.check(limits.size_of(periods), "periods")
    given, n = np.ravel(np.asarray(periods, dtype=object)), len(panel.values)
    if not all(isinstance(period, Real) and 2 <= float(period) <= n for period in given):
        raise InputError(
            f"periods must be 'auto', None, or numbers of rows from 2 to the panel's {n}, "
            f"not {periods!r}"
        )
    if given.size and panel.times is None:
        raise InputError(
            "periods need one unbroken stretch, or times: segments do not share a phase"
        )
    # Hours that never have a row, such as nights, are not counted in a period. So a calendar span
    # that was given in elapsed steps is converted: with 9 hourly rows a day, 24 becomes 9.
    in_open_steps = {}
    if clock is not None:
        elapsed = replace(clock, closures=()).calendar
        in_open_steps = {elapsed[name]: steps for name, steps in clock.calendar.items()}
    return tuple(sorted({in_open_steps.get(each, each) for each in map(float, given)}))


def _announcer(progress: Progress | None) -> Progress:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function that takes a text, not {progress!r}")
    return progress or (lambda stage: None)


def _memory_given_law_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    entries = 8 * n * p + 100 * n + 4 * p * p + 40 * min(n, p) ** 2
    return gigabytes(entries, complex_valued=complex_valued)


def memory_of_covariance_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """The blend holds five candidates and two precision matrices for each of five folds."""
    size = 2 * p if complex_valued else p
    return _BLOCKS_GB + gigabytes(10 * n * size + 100 * n + 56 * size**2)


def memory_of_density_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """The filters' errors and coefficients come on top of a covariance."""
    size = 2 * p if complex_valued else p
    filters = gigabytes(20 * n * size + 3 * most_lags(n, size) * size**2)
    return memory_of_covariance_gb(n, p, complex_valued=complex_valued) + filters
