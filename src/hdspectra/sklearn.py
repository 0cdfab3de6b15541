"""The covariance of an autocorrelated panel as a scikit-learn estimator.

It needs the extra ``sklearn``. Nothing else in the package imports this module.
"""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note, listed
from hdspectra.errors import warn_about_data
from hdspectra.matrices.density import covariance
from hdspectra.panel.checks import check_panel
from hdspectra.panel.panel import Panel, PanelLike

try:
    from sklearn.covariance import EmpiricalCovariance, ledoit_wolf
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError(
        "hdspectra.sklearn needs scikit-learn 1.6 or later: pip install -U scikit-learn"
    ) from error

__all__ = ["SpectralCovariance"]


class SpectralCovariance(EmpiricalCovariance):
    """The covariance matrix of many time series, allowing for their autocorrelation.

    This is :func:`hdspectra.covariance` in scikit-learn's form. It can stand wherever
    ``LedoitWolf`` does, provided that the rows are consecutive times: do not shuffle them.
    A constant column draws a warning, and gets no correlation and ``LedoitWolf``'s variance.

    Parameters
    ----------
    store_precision : bool, default=True
        Whether to keep the inverse of the estimate.
    assume_centered : bool, default=False
        Whether the mean is known to be zero, so that the moments are taken about zero.
    gaps : {"keep", "error"}, default="keep"
        With "keep", NaN marks a value that was not observed, and all others are used.
    max_memory_gb : float or None, default=None
        Refuse a panel that needs more memory. None stands for the environment variable
        HDSPECTRA_MAX_MEMORY_GB, or else 8.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)
        The estimate.
    precision_ : ndarray of shape (p, p), or None
        Its inverse, if ``store_precision`` is true.
    location_ : ndarray of shape (p,)
        The mean of each series.
    n_features_in_ : int
        The number of series, p.
    feature_names_in_ : ndarray of shape (p,)
        Their names, if the panel's columns were all named by strings.

    Examples
    --------
    >>> import hdspectra
    >>> from hdspectra.sklearn import SpectralCovariance
    >>> x = hdspectra.simulate(hdspectra.Law(ar1=0.5, variance=3.0), n=300, p=20, seed=0)
    >>> estimator = SpectralCovariance().fit(x)
    >>> round(estimator.covariance_.diagonal().mean())  # 3 / (1 - 0.5**2)
    4
    """

    def __init__(
        self,
        *,
        store_precision: bool = True,
        assume_centered: bool = False,
        gaps: str = "keep",
        max_memory_gb: float | None = None,
    ) -> None:
        self.store_precision = store_precision
        self.assume_centered = assume_centered
        self.gaps = gaps
        self.max_memory_gb = max_memory_gb

    def fit(self, X: PanelLike, y: None = None) -> Self:
        """Estimate the covariance.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n, p)
            The panel, with one row for each time, oldest first.
        y : None
            Ignored.

        Returns
        -------
        SpectralCovariance
            This estimator, fitted.
        """
        panel = self._checked(X, fitting=True)
        values = panel.values
        varies = np.fmax.reduce(values) != np.fmin.reduce(values)
        matrix = np.zeros((len(varies), len(varies)))
        if varies.any():
            rest = replace(panel, values=values[:, varies], columns=panel.names[varies])
            estimate = covariance(rest, gaps=self.gaps, max_memory_gb=self.max_memory_gb)
            matrix[np.ix_(varies, varies)] = estimate
        mean = np.nanmean(values, axis=0)
        if not varies.all():
            detail = f"Column {listed(panel.names[~varies], 5)} is constant, so it gets no "
            warn_about_data(Note("constant", f"{detail}correlation and an artificial variance."))
            matrix += np.diag(~varies * ledoit_wolf(np.nan_to_num(values - mean))[0].diagonal())
        self.location_ = np.zeros_like(mean) if self.assume_centered else mean
        self.covariance_ = matrix + np.outer(mean - self.location_, mean - self.location_)
        self.precision_ = _inverse(self.covariance_) if self.store_precision else None
        return self

    def get_precision(self) -> Array:
        """Give the inverse of ``covariance_``, of shape (p, p)."""
        return _inverse(self.covariance_) if self.precision_ is None else self.precision_

    def score(self, X_test: PanelLike, y: None = None) -> float:
        """Give the mean Gaussian log likelihood of a row's observed values. ``y`` is ignored."""
        return -float(np.mean(self._distances_and_log_volumes(X_test).sum(axis=0))) / 2

    def mahalanobis(self, X: PanelLike) -> Array:
        """Give the squared Mahalanobis distance of each row's observed values, in X's order."""
        return self._distances_and_log_volumes(X)[0]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.gaps == "keep"
        return tags

    def _checked(self, x: Any, *, fitting: bool) -> Panel:
        rows = 2 if fitting else 1
        limits: dict[str, Any] = {"min_rows": rows, "min_series": 1}
        limits |= {"allow_constant": True, "gaps": self.gaps}
        options = {"reset": fitting, "ensure_min_samples": rows, "ensure_all_finite": "allow-nan"}
        # scikit-learn's validator ignores masks and the order of dates, so check those first.
        if np.ma.isMaskedArray(x) or hasattr(x, "columns") or hasattr(x, "dims"):
            panel = check_panel(x, **limits)
            validate_data(self, panel.to_frame(), **options)
            return panel
        return check_panel(validate_data(self, x, dtype=np.float64, **options), **limits)

    def _distances_and_log_volumes(self, x: PanelLike) -> Array:
        """Shape (2, n): each row's xᵀΣ⁻¹x and its log det 2πΣ, over the series observed in it."""
        panel = self._checked(x, fitting=False)
        values = panel.values - self.location_
        if panel.given_rows is not None:
            values = values[np.argsort(panel.given_rows)]
        patterns, kinds = np.unique(~np.isnan(values), axis=0, return_inverse=True)
        terms = np.zeros((2, len(values)))
        for kind, seen in enumerate(patterns):
            rows, matrix = kinds.ravel() == kind, self.covariance_[np.ix_(seen, seen)]
            observed = values[np.ix_(rows, seen)]
            terms[0, rows] = np.sum(observed @ _inverse(matrix) * observed, axis=1)
            terms[1, rows] = np.linalg.slogdet(2 * np.pi * matrix)[1]
        return terms


def _inverse(matrix: Array) -> Array:
    """The pseudo-inverse, taken at unit diagonal so that a series in small units is not dropped."""
    deviations = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    units = np.outer(deviations, deviations)
    return scipy.linalg.pinvh(matrix / units) / units
