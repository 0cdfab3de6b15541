"""An estimated spectral density matrix, and what follows from it."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from hdspectra.analysis.scalar import predictors
from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.law import Law
from hdspectra.sample.checks import PanelLike

_FORECAST_MEMORY = 64


@dataclass(frozen=True, eq=False, repr=False)
class SpectralDensity:
    """An estimated spectral density matrix, as :func:`spectral_density` returns it.

    It is H(θ) = U diag(d(θ)) Uᴴ = Σ_τ Γ(τ) exp(−iτθ), with no factor 1/2π, in the data's units.

    Attributes
    ----------
    vectors : ndarray of shape (p, k)
        The eigenvectors U. There are fewer than p if the series are collinear.
    mixture : ndarray of shape (k, J)
        Row i holds the weights with which d_i mixes the spectra of the J atoms of ``law``.
    law : Law
        The atoms of the factors and of the bulk.
    mean : ndarray of shape (p,)
        The mean of each series.
    converged : bool
        Whether the search for U met its tolerance.
    columns : pandas.Index or None
        The names of the series, if the panel had any.

    Examples
    --------
    >>> from hdspectra import simulate, spectral_density
    >>> law = Law(ar1=[-0.5, 0.8], variance=1.0)
    >>> spectral_density(simulate(law, n=200, p=10, seed=0), law).coherence(0.3).shape
    (10, 10)
    """

    vectors: Array
    mixture: Array
    law: Law
    mean: Array
    converged: bool = True
    columns: pd.Index | None = None

    def eigenvalues(self, theta: float) -> Array:
        """Give the eigenvalues d(θ), in the order of the columns of ``vectors``.

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray of shape (k,)
        """
        if not isinstance(theta, Real) or not np.isfinite(float(theta)):
            raise InputError(f"theta must be one finite frequency in radians, not {theta!r}")
        return self.mixture @ self.law.spectra(float(theta))[:, 0]

    def at(self, theta: float) -> Array:
        """Give the spectral density matrix H(θ).

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray of shape (p, p)
        """
        return self._matrix(self.eigenvalues(theta))

    def inverse(self, theta: float) -> Array:
        """Give H(θ)⁻¹, or the pseudo-inverse if the series are collinear.

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray of shape (p, p)
        """
        return self._matrix(1 / self.eigenvalues(theta))

    def coherence(self, theta: float) -> Array:
        """Give the squared coherences ``|H_ij|² / (H_ii H_jj)``, which lie between 0 and 1.

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray of shape (p, p)
        """
        matrix = self.at(theta)
        scale = np.sqrt(matrix.diagonal().real)
        return np.minimum(np.abs(matrix / scale / scale[:, None]) ** 2, 1)

    def autocovariance(self, lag: int) -> Array:
        """Give Γ(lag) = E x_{t+lag} x_tᴴ, which under this model equals Γ(−lag).

        Parameters
        ----------
        lag : int
            The number of time steps.

        Returns
        -------
        ndarray of shape (p, p)
        """
        if not isinstance(lag, Integral):
            raise InputError(f"lag must be an integer, not {lag!r}")
        return self._matrix(self.mixture @ self.law.autocovariances(abs(lag))[:, -1])

    def coefficient(self, name: str) -> Array:
        """Give the matrix whose eigenvalues are one parameter of the law.

        Parameters
        ----------
        name : str
            One of "ar1", "ar2", ..., "ma1", "ma2", ... and "variance".

        Returns
        -------
        ndarray of shape (p, p)
        """
        if name not in self.law.names:
            raise InputError(f"name must be one of {', '.join(self.law.names)}, not {name!r}")
        return self._matrix(self.mixture @ self.law.atoms[:, self.law.names.index(name)])

    def innovation_covariance(self) -> Array:
        """Give Σ, the covariance matrix of the innovations.

        Returns
        -------
        ndarray of shape (p, p)
        """
        return self.coefficient("variance")

    def forecasts(self, x: PanelLike) -> Array:
        """Give the best linear forecast of each next row of a panel, from the rows before it.

        Parameters
        ----------
        x : array-like or DataFrame of shape (m, p)
            Any stretch of the same series.

        Returns
        -------
        ndarray of shape (m, p)
            Row t forecasts row t + 1, so the last row forecasts the time after ``x`` ends.
        """
        values = self._checked(x)
        coordinates = (values - self.mean) @ self.vectors.conj()
        n, memory = len(values), min(len(values), _FORECAST_MEMORY)
        weights = predictors(self.mixture @ self.law.autocovariances(memory))
        result = np.zeros_like(coordinates)
        for t in range(memory - 1):
            result[t] = (weights[t + 1].T * coordinates[t::-1]).sum(axis=0)
        for lag, weight in enumerate(weights[-1].T):
            result[memory - 1 :] += weight * coordinates[memory - 1 - lag : n - lag]
        forecasts = self.mean + result @ self.vectors.T
        return forecasts.real if np.isrealobj(values) and np.isrealobj(self.mean) else forecasts

    def _checked(self, x: PanelLike) -> Array:
        known = self.columns
        if known is not None and isinstance(x, pd.DataFrame) and not x.columns.equals(known):
            raise InputError("x must have the columns of the fitted panel, in the same order")
        values = np.asarray(x)
        if values.ndim != 2 or not len(values) or values.shape[1] != len(self.mean):
            raise InputError(f"x must have shape (times, {len(self.mean)}), not {values.shape}")
        if values.dtype.kind not in "biufc" or not np.isfinite(values).all():
            raise InputError("x must hold finite numbers only")
        return values

    def _matrix(self, diagonal: Array) -> Array:
        return (self.vectors * diagonal) @ self.vectors.conj().T

    def __repr__(self) -> str:
        return f"SpectralDensity({len(self.mean)} series, {self.law!r})"
