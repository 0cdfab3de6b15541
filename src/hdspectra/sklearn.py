"""The covariance of an autocorrelated panel as a scikit-learn estimator.

It needs the extra ``sklearn``. Nothing else in the package imports this module.
"""

from typing import Self

import numpy as np

from hdspectra.matrices.density import covariance
from hdspectra.panel.checks import check_panel
from hdspectra.panel.panel import PanelLike

try:
    from sklearn.covariance import EmpiricalCovariance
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

    Parameters
    ----------
    store_precision : bool, default=True
        Whether to keep the inverse of the estimate.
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

    def __init__(self, *, store_precision: bool = True, max_memory_gb: float | None = None) -> None:
        self.store_precision = store_precision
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
        # scikit-learn's validator would pass over a mask, and over dates that are out of order.
        if np.ma.isMaskedArray(X) or hasattr(X, "columns") or hasattr(X, "dims"):
            panel = check_panel(X, max_memory_gb=np.inf, min_rows=2, min_series=1)
            X = panel.values if panel.columns is None else panel.to_frame()
        values = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        self.location_ = values.mean(axis=0)
        self._set_covariance(covariance(values, max_memory_gb=self.max_memory_gb))
        return self
