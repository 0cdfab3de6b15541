"""The functions that give a :class:`Fit`: :func:`estimate` from a panel, and :func:`load_fit`."""

import os
from typing import Any

from hdspectra import storage
from hdspectra.base.memory import memory_limit
from hdspectra.estimators import (
    DEFAULT_METHOD,
    estimate_law,
    estimator_module,
    family_to_fit,
    takes_segments,
)
from hdspectra.law.result import Fit
from hdspectra.panel.diagnoses import accept_panel
from hdspectra.panel.gaps import complete_segments
from hdspectra.panel.panel import PanelLike
from hdspectra.process.arma import Order
from hdspectra.process.family import BaseFamily, has_peaks
from hdspectra.process.grid import GridLike


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that :meth:`Fit.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path-like
        The JSON file.

    Returns
    -------
    Fit
        The fit as it was saved, except that ``loss_of``, which needs the sample, is None.

    Raises
    ------
    InputError
        If the file is not a saved fit, is damaged, or has the format of a later release.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from hdspectra import Law, simulate
    >>> fit = estimate(simulate(Law(ar1=0.5, variance=1.0), n=200, p=40, seed=0))
    >>> with TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.json")
    ...     load_fit(f"{folder}/fit.json").law == fit.law
    True
    """
    return storage.load(path)


def estimate(
    x: PanelLike,
    order: Order | str | None = None,
    method: str = DEFAULT_METHOD,
    grid: GridLike | None = None,
    *,
    family: BaseFamily | None = None,
    center: bool = True,
    max_memory_gb: float | None = None,
    rows_are_times: bool = False,
    gaps: str = "keep",
    **options: Any,
) -> Fit:
    """Estimate the joint law of the eigenvalues of a panel's coefficient matrices and Σ.

    The default model is X_t = Σ_k A_k X_{t−k} + Z_t + Σ_k B_k Z_{t−k}, where the matrices A_k and
    B_k and the covariance Σ of Z_t share their eigenvectors. Along each eigenvector the panel is
    then a scalar ARMA process. The law is the distribution of these p processes' parameters, and
    can be estimated even when p is as large as n.

    Parameters
    ----------
    x : array-like or DataFrame of shape (n, p), or Segments
        The panel, real or complex. Rows are times and columns are series. It needs at least 20
        rows and 2 columns, finite values, and no constant column. Only "logdet" takes Segments.
    order : (int, int) or "auto", default=None
        The AR order and the MA order. With "auto", method "logdet" chooses them. None is (1, 0).
        But with no grid, "logdet" turns to "auto" if an AR(1) law fails its test and misses the
        mean spectrum.
    method : {"logdet", "stieltjes"}, default="logdet"
        "logdet" matches the log-determinants of weighted periodograms, and comes with a test of
        fit and intervals. "stieltjes" is the estimator of Namdari, Aue and Paul, which matches
        their Stieltjes transforms.
    grid : mapping from str to array-like or Law, default=None
        Candidate values for each parameter, such as "ar1", and for "variance", in the data's units.
        The atoms then stay on their product. Of a Law, the candidates are its own atoms, and its
        family is the default. With None, "logdet" moves its atoms freely and "stieltjes" takes a
        grid from the data.
    family : Family, default=None
        Any other linear processes, in place of ARMA and its ``order``.
    center : bool, default=True
        Whether to remove each series' mean.
    max_memory_gb : float, default=None
        A panel that would need more memory is refused. None means the environment variable
        ``HDSPECTRA_MAX_MEMORY_GB``, or 8 if that is not set.
    rows_are_times : bool, default=False
        Confirms that a panel with at least twice as many series as times is not transposed, so
        that there is no warning of it.
    gaps : {"keep", "error"}, default="keep"
        With "keep", rows that are wholly NaN split the panel into segments, as times that are
        absent from its dates do, except for holidays among working days. Any other gap is an
        error; :func:`spectral_density` takes those.
    **options
        The options of the method, which are listed under Other Parameters.

    Returns
    -------
    Fit
        The law in the data's units, with all that the method can say about it.

    Other Parameters
    ----------------
    factors : int or "auto", default="auto"
        For "logdet": the number of leading principal components to set aside, so that the law
        describes the rest. "auto" takes those that stand far above the others.
    max_order : int, default=3
        For "logdet": the largest sum of the AR and MA orders that ``order="auto"`` tries.
    volatility : "auto" or None, default="auto"
        For "logdet": with "auto", a scale that all innovations share at each time is taken out,
        if there is one, and kept as the fit's ``volatility``. None fits the panel as it is.
    band : "auto", (float, float) or None, default="auto"
        For "logdet": the lowest and highest frequency to fit, in radians. "auto" takes those that
        a band-pass, low-pass or notch filter has left, and None takes all.
    splines : int, default=None
        For "stieltjes": the number of cubic B-spline windows, at least 4. None is the paper's 8,
        or more for a family whose spectra rise and fall often.
    spline_kind : {"periodic", "clamped", "interior"}, default="periodic"
        For "stieltjes": the B-spline basis on [0, 2π].
    kappa : float, default=1
        For "stieltjes": the exponent κ ≥ 1 of the loss ``Σ |Ŝ_g(z) − S_g(z)|^κ``.
    iterations : int, default=4
        For "stieltjes": the number of fixed-point steps that refine the empirical kernel. With 0
        and ``kappa=2`` this is the estimator of the paper's consistency theorem.
    product : bool, default=False
        For "stieltjes": whether to fit one marginal per parameter, and take the law to be their
        product, in place of one free weight per atom.
    windows : sequence of callable, default=None
        For "stieltjes": your own windows g in place of the splines, each a non-negative function
        of an array of frequencies in [0, 2π].
    points : array-like of complex, default=None
        For "stieltjes": your own points z in place of the paper's 60.

    Raises
    ------
    InputError
        If the panel or an option cannot be used, or is over a limit. The message names the cause.

    Warns
    -----
    DataWarning
        For each of the fit's ``notes``. Trends, isolated bad values, scales that differ by orders
        of magnitude, a cycle and a likely transposition are named before the fit starts.
    ConvergenceWarning
        If the search stopped before it met its tolerance.

    See Also
    --------
    spectral_density : The p × p matrices, with their eigenvectors.
    select_model : The paper's choice of an order.

    References
    ----------
    Namdari, Aue and Paul, "Spectral estimation for high-dimensional linear processes",
    arXiv:2504.10257, Section 3.

    Examples
    --------
    >>> from hdspectra import Law, simulate
    >>> x = simulate(Law(ar1=0.5, variance=[1, 2]), n=400, p=100, seed=0)
    >>> round(estimate(x, order=(1, 0)).law.marginal("ar1").mean, 1)
    0.5
    """
    has_cycles = has_peaks(family_to_fit(order, family, grid))
    with memory_limit(max_memory_gb):
        panel = accept_panel(
            x,
            needs_gb=estimator_module(method).memory_gb,
            rows_are_times=rows_are_times,
            gaps=gaps,
            segments=True,
            # A family whose spectra have several peaks, such as a seasonal one, can describe a
            # cycle in the data. With such a family the panel is not checked for cycles.
            cycles=not has_cycles,
        )
        panel = complete_segments(panel, unbroken=not takes_segments(method))
        return estimate_law(panel, order, method, grid, family=family, center=center, **options)
