"""What every estimate of a spectral density matrix offers, whichever model it comes from.

H(θ) = Σ_τ Γ(τ) exp(−iτθ) with Γ(τ) = E x_{t+τ} x_tᴴ. There is no factor 1/2π, so H(0) is the
long-run covariance, and the mean of H over all frequencies is the covariance.
"""

from abc import ABC, abstractmethod
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.memory import gigabytes, refuse_over_limit
from hdspectra.errors import InputError
from hdspectra.panel.checks import check_panel, memory_of_copies_gb
from hdspectra.panel.panel import Panel, PanelLike
from hdspectra.panel.times.following import following_times
from hdspectra.theory.autocovariance import check_count

Table: TypeAlias = Array | pd.DataFrame

_BAND_FREQUENCIES = 16


def as_frequency(theta: object, name: str = "theta") -> float:
    if not isinstance(theta, Real) or not np.isfinite(float(theta)):
        raise InputError(f"{name} must be one finite frequency in radians, not {theta!r}")
    return float(theta)


class DensityMatrix(ABC):
    """The members that users call. A subclass supplies the mathematics, on plain arrays."""

    mean: Array
    columns: pd.Index | None
    labelled: bool

    def at(self, theta: float) -> Table:
        """Give the spectral density matrix H(θ).

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
            It is Hermitian, and complex where one series leads another.
        """
        return self._square(self._at(as_frequency(theta)))

    def inverse(self, theta: float) -> Table:
        """Give H(θ)⁻¹, or the pseudo-inverse for a fit of collinear series.

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        return self._square(self._inverse(as_frequency(theta)))

    def coherence(self, theta: float) -> Table:
        """Give the squared coherences ``|H_ij|² / (H_ii H_jj)``, which lie between 0 and 1.

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        return self._square(_squared_correlations(self._at(as_frequency(theta))))

    def partial_coherence(self, theta: float) -> Table:
        """Give the squared coherence of each pair once all other series are regressed out.

        It is ``|G_ij|² / (G_ii G_jj)`` for G = H(θ)⁻¹ (Dahlhaus, Metrika 51, 2000).

        Parameters
        ----------
        theta : float
            The frequency, in radians per time step.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        return self._square(_squared_correlations(self._inverse(as_frequency(theta))))

    def band_coherence(self, low: float, high: float) -> Table:
        """Give the mean of the squared coherences at 16 evenly spaced frequencies of a band.

        Parameters
        ----------
        low, high : float
            The ends of the band in radians per time step, between 0 and π.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        if not 0 <= as_frequency(low, "low") < as_frequency(high, "high") <= np.pi + 1e-12:
            raise InputError(f"a band needs 0 ≤ low < high ≤ π in radians, not {low!r} to {high!r}")
        middles = np.linspace(low, high, 2 * _BAND_FREQUENCIES + 1)[1::2]
        total = sum(_squared_correlations(self._at(float(theta))) for theta in middles)
        return self._square(np.asarray(total) / len(middles))

    def autocovariance(self, lag: int) -> Table:
        """Give Γ(lag) = E x_{t+lag} x_tᴴ.

        Parameters
        ----------
        lag : int
            The number of time steps. Γ(−lag) is the conjugate transpose of Γ(lag).

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        if not isinstance(lag, Integral):
            raise InputError(f"lag must be an integer, not {lag!r}")
        matrix = self._autocovariance(abs(int(lag)))
        return self._square(matrix if lag >= 0 else matrix.conj().T)

    def innovation_covariance(self) -> Table:
        """Give Σ, the covariance matrix of the innovations.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        return self._square(self._innovation_covariance())

    def long_run_covariance(self) -> Table:
        """Give H(0), the sum of all autocovariances: n times the covariance of a mean of n rows.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
            It is real for a real panel.
        """
        matrix = self._at(0.0)
        return self._square(matrix.real if np.isrealobj(self.mean) else matrix)

    def forecasts(self, x: PanelLike) -> Table:
        """Give the linear forecast of each next row of a panel, from the rows before it.

        Parameters
        ----------
        x : array-like or DataFrame of shape (m, p)
            Any stretch of the same series. Named series are matched by their names.

        Returns
        -------
        ndarray or DataFrame of shape (m, p)
            Row t forecasts row t + 1, so the last row forecasts the time after ``x`` ends. A
            DataFrame labels each row with the time that it forecasts.
        """
        panel = self._checked(x)
        return self._rows(self._forecasts(panel.values - self.mean), panel, 1)

    def forecast(self, x: PanelLike, steps: int = 1) -> Table:
        """Give the linear forecasts of the times after a panel's last row.

        Parameters
        ----------
        x : array-like or DataFrame of shape (m, p)
            Any stretch of the same series. Named series are matched by their names.
        steps : int, default=1
            How many times ahead to forecast.

        Returns
        -------
        ndarray or DataFrame of shape (steps, p)
            A DataFrame's index continues that of ``x``.
        """
        check_count("steps", steps, smallest=1)
        refuse_over_limit(gigabytes(4 * steps * len(self.mean)), f"{steps} steps need about", None)
        panel = self._checked(x)
        return self._rows(self._forecast(panel.values - self.mean, steps), panel, len(panel.values))

    @abstractmethod
    def _at(self, theta: float) -> Array: ...

    @abstractmethod
    def _inverse(self, theta: float) -> Array: ...

    @abstractmethod
    def _autocovariance(self, lag: int) -> Array:
        """For a lag that is not negative."""

    @abstractmethod
    def _innovation_covariance(self) -> Array: ...

    @abstractmethod
    def _forecasts(self, centred: Array) -> Array: ...

    @abstractmethod
    def _forecast(self, centred: Array, steps: int) -> Array: ...

    def _checked(self, x: PanelLike) -> Panel:
        return check_panel(
            x,
            needs_gb=memory_of_copies_gb,
            min_rows=1,
            min_series=1,
            allow_constant=True,
            columns=len(self.mean) if self.columns is None else self.columns,
        )

    def _square(self, matrix: Array) -> Table:
        return pd.DataFrame(matrix, self.columns, self.columns) if self.labelled else matrix

    def _rows(self, centred: Array, panel: Panel, first: int) -> Table:
        """Forecasts of the times from position ``first`` of the panel on."""
        real = np.isrealobj(panel.values) and np.isrealobj(self.mean)
        values = self.mean + (centred.real if real else centred)
        if not self.labelled:
            return values
        beyond = following_times(panel.index, first + len(values) - len(panel.index))
        times = panel.index[first:].append(beyond) if first < len(panel.index) else beyond
        return pd.DataFrame(values, times, panel.names if self.columns is None else self.columns)


def _squared_correlations(matrix: Array) -> Array:
    scale = np.sqrt(matrix.diagonal().real)
    return np.minimum(np.abs(matrix / scale / scale[:, None]) ** 2, 1)
