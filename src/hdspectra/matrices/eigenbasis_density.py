"""The spectral density matrix of the paper's model, in which all matrices share one eigenbasis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.matrices.density_matrix import DensityMatrix, as_frequency
from hdspectra.process.arma import predictors
from hdspectra.process.law import Law

FORECAST_MEMORY = 64
"""The most rows that a forecast looks back."""


@dataclass(frozen=True, eq=False, repr=False)
class SpectralDensity(DensityMatrix):
    """A spectral density matrix with one eigenbasis: ``spectral_density(x, fit)``.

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
    labelled : bool
        Whether matrices and forecasts come as DataFrames with names and times.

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
    labelled: bool = False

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
        return self.mixture @ self.law.spectra(as_frequency(theta))[:, 0]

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
        parameter = self.law.atoms[:, self.law.names.index(name)]
        return self._square(self._matrix(self.mixture @ parameter))

    def _at(self, theta: float) -> Array:
        return self._matrix(self.eigenvalues(theta))

    def _inverse(self, theta: float) -> Array:
        return self._matrix(1 / self.eigenvalues(theta))

    def _autocovariance(self, lag: int) -> Array:
        return self._matrix(self.mixture @ self.law.autocovariances(lag)[:, -1])

    def _innovation_covariance(self) -> Array:
        return self._matrix(self.mixture @ self.law.variance)

    def _forecasts(self, centred: Array) -> Array:
        coordinates = centred @ self.vectors.conj()
        n, memory = len(centred), min(len(centred), FORECAST_MEMORY)
        weights = predictors(self.mixture @ self.law.autocovariances(memory))
        result = np.zeros_like(coordinates)
        for t in range(memory - 1):
            result[t] = (weights[t + 1].T * coordinates[t::-1]).sum(axis=0)
        for lag, weight in enumerate(weights[-1].T):
            result[memory - 1 :] += weight * coordinates[memory - 1 - lag : n - lag]
        return result @ self.vectors.T

    def _forecast(self, centred: Array, steps: int) -> Array:
        path = list(centred[-FORECAST_MEMORY:] @ self.vectors.conj())
        weights = predictors(self.mixture @ self.law.autocovariances(FORECAST_MEMORY))
        for _ in range(steps):
            latest_first = np.array(path[: -FORECAST_MEMORY - 1 : -1])
            path.append((weights[len(latest_first)].T * latest_first).sum(axis=0))
        return np.array(path[-steps:]) @ self.vectors.T

    def _matrix(self, diagonal: Array) -> Array:
        matrix = (self.vectors * diagonal) @ self.vectors.conj().T
        # Rounding leaves the product slightly asymmetric.
        return (matrix + matrix.conj().T) / 2

    def __repr__(self) -> str:
        return f"SpectralDensity({len(self.mean)} series, {self.law!r})"
