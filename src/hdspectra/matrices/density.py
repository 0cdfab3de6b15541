"""The public functions for a panel's matrices: :func:`spectral_density` and :func:`covariance`."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.memory import gigabytes, memory_limit
from hdspectra.errors import ConvergenceWarning, InputError, warn_about_data
from hdspectra.law.components import components
from hdspectra.law.result import Estimate
from hdspectra.matrices.density_matrix import Table
from hdspectra.matrices.given_law import density_given_law
from hdspectra.matrices.held_out.choice import choose_covariance, choose_density
from hdspectra.matrices.held_out.covariance.few_rows import shrunk_correlations
from hdspectra.matrices.held_out.filters.blend import MOST_LAGS
from hdspectra.matrices.held_out.paper_model import PaperModel
from hdspectra.matrices.held_out.validated_density import ValidatedDensity
from hdspectra.panel.checks import MIN_ROWS, memory_needed_gb
from hdspectra.panel.entry import accept_panel
from hdspectra.panel.panel import PanelLike
from hdspectra.process.law import Law
from hdspectra.theory.autocovariance import check_count
from hdspectra.theory.windows import Window

Progress = Callable[[str], object]


def spectral_density(
    x: PanelLike,
    fit: Estimate | Law | None = None,
    basis: str = "likelihood",
    *,
    weight: Window | None = None,
    seed: int = 0,
    labelled: bool = False,
    progress: Progress | None = None,
    max_memory_gb: float | None = None,
) -> Any:
    """Estimate the p × p spectral density matrix of a panel, and what follows from it.

    With no ``fit``, held-out blocks of time choose between the paper's model and a blend of
    autoregressive filters that assume less. The series may then be in any units, nearly collinear
    or near a unit root. With a ``fit``, its law gives the eigenvalues, and only the eigenvectors
    are estimated; factors that it set aside keep their principal axes, each with its own ARMA fit.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p)
        The panel, of 20 times or more. Rows are times and columns are series.
    fit : Fit or Law, default=None
        The law of this panel's eigenvalues, if the paper's model is to be taken as true.
    basis : {"likelihood", "periodogram"}, default="likelihood"
        With a ``fit``: "likelihood" takes the eigenvectors that maximise the Whittle likelihood,
        and shrinks the eigenvalues for the error left in them. "periodogram" is the estimator of
        Namdari, Aue and Paul (arXiv:2504.10257, Section 4): the eigenvectors of a weighted
        periodogram.
    weight : callable, default=None
        That periodogram's weight, a positive function on [0, 2π]. None is the constant 1.
    seed : int, default=0
        With a ``fit``: the seed of the bootstrap that measures the error in the likelihood basis.
    labelled : bool, default=False
        Whether the result gives its matrices and forecasts as DataFrames with names and times.
    progress : callable, default=None
        It is called with a few words as each stage of the validation begins.
    max_memory_gb : float, default=None
        A panel that would need more is refused. None is 8, or ``HDSPECTRA_MAX_MEMORY_GB``.

    Returns
    -------
    ValidatedDensity, or SpectralDensity if a fit is given
        The estimate, which forms each matrix on request.

    Raises
    ------
    InputError
        If the panel or an option cannot be used, or the fit is of another number of series.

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
    if basis == "periodogram" and fit is None:
        raise InputError("basis='periodogram' needs a fit: pass the result of estimate(x)")
    check_count("seed", seed, smallest=0)
    announce = _announcer(progress)
    with memory_limit(max_memory_gb):
        if fit is not None:
            panel = accept_panel(x, needs_gb=_memory_given_law_gb, rows_are_times=True)
            if isinstance(fit, Estimate) and fit.frequency_band is not None:
                warn_about_data(
                    "The fit describes only a band of frequencies, and this density ignores the "
                    "filter. Call spectral_density(x) with no fit for one that follows the panel."
                )
            density = density_given_law(components(panel, fit), basis, weight, seed)
            return replace(density, columns=panel.columns, labelled=labelled)
        panel = accept_panel(
            x, needs_gb=memory_of_density_gb, min_series=1, any_units=True, rows_are_times=True
        )
        standard, mean, deviations = panel.standardised()
        announce("Fitting the paper's model")
        paper = PaperModel.fit(standard, deviations, panel.resolution)
        chosen = choose_density(standard, paper, announce)
    if not chosen.converged:
        warnings.warn("the likelihood basis did not converge", ConvergenceWarning, stacklevel=2)
    return ValidatedDensity(mean, panel.columns, labelled, chosen, deviations * chosen.scale)


def covariance(
    x: PanelLike,
    *,
    labelled: bool = False,
    progress: Progress | None = None,
    max_memory_gb: float | None = None,
) -> Table:
    """Estimate the p × p covariance matrix of a panel whose rows may be autocorrelated.

    Held-out blocks of time choose between the paper's model and a blend of shrinkage, factor and
    sparse estimates. With fewer than 20 rows, the correlations are shrunk linearly towards zero.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p)
        The panel, of 2 times or more. Rows are times and columns are series, in any units.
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
        )
        standard, _, deviations = panel.standardised()
        if len(standard) < MIN_ROWS:
            matrix = shrunk_correlations(standard)
        else:
            announce("Fitting the paper's model")
            paper = PaperModel.fit(standard, deviations, panel.resolution)
            matrix = choose_covariance(standard, paper, announce)
    matrix = (matrix + matrix.conj().T) / 2 * np.outer(deviations, deviations)
    return pd.DataFrame(matrix, panel.names, panel.names) if labelled else matrix


def _announcer(progress: Progress | None) -> Progress:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function that takes a text, not {progress!r}")
    return progress or (lambda stage: None)


def _memory_given_law_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    squares = gigabytes(4 * p * p + 24 * min(n, p) ** 2, complex_valued=complex_valued)
    return memory_needed_gb(n, p, complex_valued=complex_valued) + squares


def memory_of_covariance_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """The blend holds seven candidates and two precision matrices for each of five folds."""
    size = 2 * p if complex_valued else p
    return memory_needed_gb(n, 1) + gigabytes(10 * n * size + 64 * size**2)


def memory_of_density_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """The filters' errors and coefficients come on top of a covariance."""
    size = 2 * p if complex_valued else p
    filters = gigabytes(9 * n * size + (MOST_LAGS + 2) * size**2)
    return memory_of_covariance_gb(n, p, complex_valued=complex_valued) + filters
