""":class:`SpectralDensity`, the one result of every estimate of a spectral density matrix."""

import os
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array, correlations
from hdspectra.base.memory import check_result_size
from hdspectra.errors import InputError, check_count, check_share
from hdspectra.matrices import saving
from hdspectra.matrices.check import SampleSpectra, with_names
from hdspectra.matrices.findings import Description, Findings
from hdspectra.matrices.intervals import Volatility
from hdspectra.matrices.panel_process import PanelProcess
from hdspectra.panel.checks import check_panel
from hdspectra.panel.panel import Panel, PanelLike, Segments
from hdspectra.process.averaged import AveragedProcess
from hdspectra.process.cycles import Cycles
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.law import Law
from hdspectra.process.simulation import Seed
from hdspectra.process.var import VectorAutoregression

# An ndarray, or a DataFrame if the model is labelled.
Table: TypeAlias = Any

_BAND_FREQUENCIES = 16


@dataclass(frozen=True, eq=False, repr=False)
class SpectralDensity:
    """A spectral density matrix and what follows from it: the result of :func:`spectral_density`.

    It is H(θ) = Σ_τ Γ(τ) exp(−iτθ) with Γ(τ) = E x_{t+τ} x_tᴴ, in the data's units and with no
    factor 1/2π. The process is the paper's, H(θ) = U diag(d(θ)) Uᴴ, or a vector autoregression,
    plus any cycles. Frequencies are in radians per step, or in Hz if there is a ``sampling_rate``.
    Given m frequencies, a member returns shape (m, p, p), or a DataFrame indexed by both.

    Attributes
    ----------
    converged : bool
        Whether the search for U met its tolerance, if there was one.
    columns : pandas.Index or None
        The names of the series, if the panel had any.
    labelled : bool
        Whether matrices and forecasts come as DataFrames with names and times.
    sampling_rate : float or None
        The number of rows in a second.
    notes : tuple of str
        The warnings about the panel.
    gaps : {"keep", "error"}
        Whether the rows given for a forecast may hold NaN.
    transformations : tuple of str, or None
        The options by which ``hdspectra density`` transformed the panel, such as "difference", or
        None if they are not known. The methods take and give transformed rows.
    process, findings, volatility, sample : object
        The parts that the methods use. They may change in any release.

    Examples
    --------
    >>> from hdspectra import simulate, spectral_density
    >>> x = simulate(Law(ar1=[-0.5, 0.8], variance=1.0), n=300, p=40, seed=0)
    >>> model = spectral_density(x)
    >>> model.choice
    "the paper's model, AR(1), with the likelihood basis"
    >>> model.coherence([0.1, 0.2]).shape, model.forecast(x, steps=5).shape
    ((2, 40, 40), (5, 40))
    """

    process: PanelProcess
    converged: bool = True
    columns: pd.Index | None = None
    labelled: bool = False
    _: KW_ONLY
    sampling_rate: float | None = None
    notes: tuple[str, ...] = ()
    gaps: str = "keep"
    transformations: tuple[str, ...] | None = None
    findings: Findings = field(default_factory=Findings)
    volatility: Volatility = field(default_factory=Volatility)
    sample: SampleSpectra | None = None

    @property
    def choice(self) -> str:
        """The model with the largest weight, in words."""
        return self.findings.choice

    @property
    def candidates(self) -> pd.DataFrame:
        """Each model's held-out ``score``, of which the lowest is best, and its ``weight``."""
        return self.findings.candidates

    @property
    def weights(self) -> pd.Series:
        """The weights that are not 0, the largest first."""
        weights = pd.Series(self.findings.weights, name="weight", dtype=float)
        return weights.sort_values(ascending=False)

    @property
    def mean(self) -> Array:
        """The mean of each series, of shape (p,)."""
        return self.process.mean

    @property
    def law(self) -> Law | None:
        """The atoms of the factors and of the bulk, if the model of ``choice`` has a law."""
        return getattr(self.process.eigenbasis, "law", None)

    @property
    def vectors(self) -> Array | None:
        """That model's eigenvectors U (p, k). There are fewer than p if the series are collinear.

        With ``weight="average"``, this and ``mixture`` have a first axis for the weights.
        """
        return getattr(self.process.eigenbasis, "vectors", None)

    @property
    def mixture(self) -> Array | None:
        """Row i holds the weights with which d_i mixes the spectra of the atoms of ``law``."""
        return getattr(self.process.eigenbasis, "mixture", None)

    @property
    def scale(self) -> Array | None:
        """If it is not None, ``law`` and ``autoregression`` describe the series divided by it."""
        return self.process.scale

    @property
    def autoregression(self) -> VectorAutoregression | None:
        """The ``coefficients`` (lags, p, p) and the innovations' ``covariance``.

        They describe the series less their means and cycles. It is None if ``law`` alone does so.
        """
        return self.process.autoregression

    @property
    def cycles(self) -> Cycles | None:
        """A part that the methods use. It may change in any release."""
        return self.process.cycles

    @property
    def periods(self) -> tuple[float, ...]:
        """The periods of the cycles in rows, ascending."""
        return tuple(self.cycles.periods.tolist()) if self.cycles else ()

    @property
    def lags(self) -> int:
        """The longest lag that a forecast uses."""
        return self.process.irregular.lags

    def at(self, theta: ArrayLike) -> Table:
        """Give the spectral density matrix H(θ), which is complex where one series leads another.

        Parameters
        ----------
        theta : float or sequence of floats
            The frequencies.

        Returns
        -------
        ndarray or DataFrame of shape (p, p) for each frequency
        """
        return self._each(theta, self.process.at)

    def inverse(self, theta: ArrayLike) -> Table:
        """Give H(θ)⁻¹, or the pseudo-inverse for a fit of collinear series.

        Parameters
        ----------
        theta : float or sequence of floats
            The frequencies.

        Returns
        -------
        ndarray or DataFrame of shape (p, p) for each frequency
        """
        return self._each(theta, self.process.inverse)

    def coherence(self, theta: ArrayLike) -> Table:
        """Give the squared coherences ``|H_ij|² / (H_ii H_jj)``, which lie between 0 and 1.

        Parameters
        ----------
        theta : float or sequence of floats
            The frequencies.

        Returns
        -------
        ndarray or DataFrame of shape (p, p) for each frequency
        """
        return self._each(theta, lambda t: _squared_correlations(self.process.at(t)))

    def partial_coherence(self, theta: ArrayLike) -> Table:
        """Give the squared coherence of each pair once all other series are regressed out.

        It is ``|G_ij|² / (G_ii G_jj)`` for G = H(θ)⁻¹ (Dahlhaus, Metrika 51, 2000).

        Parameters
        ----------
        theta : float or sequence of floats
            The frequencies.

        Returns
        -------
        ndarray or DataFrame of shape (p, p) for each frequency
        """
        return self._each(theta, lambda t: _squared_correlations(self.process.inverse(t)))

    def band_coherence(self, low: float, high: float) -> Table:
        """Give the mean of the squared coherences over a band.

        It is taken at the middles of 16 equal parts, which are cut finer around a cycle's peaks.

        Parameters
        ----------
        low, high : float
            The ends of the band, between 0 and the Nyquist frequency.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        start, stop = self._radians(low, "low"), self._radians(high, "high")
        if start.ndim or stop.ndim or not 0 <= start < stop <= np.pi + 1e-12:
            limit = "the Nyquist frequency" if self.sampling_rate else "π in radians"
            raise InputError(f"a band needs 0 ≤ low < high ≤ {limit}, not {low!r} to {high!r}")
        edges = np.linspace(start, stop, _BAND_FREQUENCIES + 1)
        if self.cycles:
            edges = np.union1d(edges, (2 * np.pi * self.cycles.around_peaks).clip(start, stop))
        terms = (
            (b - a) * _squared_correlations(self.process.at((a + b) / 2))
            for a, b in pairwise(edges)
        )
        return self._square(np.minimum(sum(terms) / (stop - start), 1))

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
        limits.TIME_STEPS.check(abs(int(lag)), "lag")
        matrix = self.process.autocovariance(abs(int(lag)))
        return self._square(matrix if lag >= 0 else matrix.conj().T)

    def innovation_covariance(self) -> Table:
        """Give Σ, the covariance matrix of the innovations.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        return self._square(self.process.irregular.covariance * self.process.units)

    def long_run_covariance(self) -> Table:
        """Give H(0), the sum of all autocovariances: n times the covariance of a mean of n rows.

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
            It is real for a real panel.

        Raises
        ------
        InputError
            If the law's family has a long memory.
        """
        if self.law and self.law.family.is_singular:
            raise InputError(f"the spectra of {self.law.family.name} have no finite value at 0")
        matrix = self.process.at(0.0)
        return self._square(matrix.real if np.isrealobj(self.mean) else matrix)

    def eigenvalues(self, theta: ArrayLike) -> Array:
        """Give the eigenvalues d(θ) of the paper's model, in the order of ``vectors``.

        An average over weights has no common eigenvectors, and gives its largest eigenvalue first.

        Parameters
        ----------
        theta : float or sequence of floats
            The frequencies.

        Returns
        -------
        ndarray of shape (k,) for each frequency
        """
        process, radians = self._eigenbasis("eigenvalues"), self._radians(theta)
        check_result_size(radians.size * len(self.mean), "the table of eigenvalues")
        if isinstance(process, AveragedProcess):
            values = [np.linalg.eigvalsh(process.at(each))[::-1] for each in radians.flat]
            return np.reshape(values, (*radians.shape, len(self.mean)))
        return (process.mixture @ process.law.spectra(radians)).T.reshape(*radians.shape, -1)

    def coefficient(self, name: str) -> Table:
        """Give the matrix of the paper's model whose eigenvalues are one parameter of the law.

        Parameters
        ----------
        name : str
            One of the law's ``names``, such as "ar1" and "variance".

        Returns
        -------
        ndarray or DataFrame of shape (p, p)
        """
        process = self._eigenbasis("coefficient")
        if name not in (names := process.law.names):
            raise InputError(f"name must be one of {', '.join(names)}, not {name!r}")
        matrix = process.matrix(process.mixture @ process.law.atoms[:, names.index(name)])
        return self._square(
            matrix * self.process.units / (1 if name == "variance" else self.process.sizes**2)
        )

    def impulse_responses(self, steps: int) -> Table:
        """Give Ψ_0 = I, Ψ_1, .. of x_t = Σ_k Ψ_k e_{t−k}. The innovations are not orthogonalised.

        Parameters
        ----------
        steps : int
            The last k.

        Returns
        -------
        ndarray of shape (steps + 1, p, p), or DataFrame
            Entry (k, i, j) is the response of series i, k steps after a unit shock to series j.
        """
        self._check_steps(steps, len(self.mean), smallest=0)
        responses = self.process.irregular.autoregression.impulse_responses(steps)
        return self._stacked(
            responses * self.process.sizes[:, None] / self.process.sizes, range(steps + 1), "step"
        )

    def simulate(self, n: int, seed: Seed = None) -> Table:
        """Draw a Gaussian panel from the model, stationary from its first row.

        Parameters
        ----------
        n : int
            The number of times. Cycles start with the phase of the first fitted row.
        seed : int or Generator, default=None
            The seed of the random numbers.

        Returns
        -------
        ndarray or DataFrame of shape (n, p)
        """
        check_count("n", n, smallest=1)
        check_result_size(int(n) * len(self.mean), f"a panel of {n} times")
        if isinstance(seed, Real):
            check_count("seed", seed, smallest=0)
        values = self.process.simulate(n, np.random.default_rng(seed))
        return pd.DataFrame(values, columns=self.columns) if self.labelled else values

    def fill(self, x: PanelLike) -> Table:
        """Replace each gap by its mean given all observed values. At a ragged end it is a nowcast.

        Parameters
        ----------
        x : array-like, DataFrame or Segments
            Any stretch of the same series, with NaN for the gaps.

        Returns
        -------
        ndarray, DataFrame or Segments
            The same kind as ``x``, with its observed values as they were.
        """
        panel = self._checked(x, "keep", segments=True)
        values = self.process.fill(panel)
        if not (self.labelled or isinstance(x, pd.DataFrame | Segments)):
            return values
        result = panel.to_user(values)
        # The check above put the series in the model's order, so restore the order of ``x``.
        if isinstance(x, pd.DataFrame) and x.columns.is_unique and {*x.columns} == {*panel.names}:
            return result[x.columns]
        return result

    def forecasts(self, x: PanelLike, *, gaps: str | None = None) -> Table:
        """Give the linear forecast of each next row of a panel, from the rows before it.

        Parameters
        ----------
        x : array-like or DataFrame of shape (m, p)
            Any stretch of the same series. Named series are matched by their names. Its times
            must have the fitted step. Cycles take their phase from them, or else from all rows.
        gaps : {"keep", "error"}, default=None
            Whether ``x`` may hold NaN. None is as in the fit.

        Returns
        -------
        ndarray or DataFrame of shape (m, p)
            Row t forecasts row t + 1, so the last row forecasts the time after ``x`` ends. A
            DataFrame labels each row with the time that it forecasts.
        """
        panel = self._checked(x, gaps)
        return self._rows(self.process.forecasts(panel), panel, 1)

    def forecast(self, x: PanelLike, steps: int = 1, *, gaps: str | None = None) -> Table:
        """Give the linear forecasts of the times after a panel's last row.

        Parameters
        ----------
        x : array-like or DataFrame of shape (m, p)
            As for :meth:`forecasts`.
        steps : int, default=1
            How many times ahead to forecast.
        gaps : {"keep", "error"}, default=None
            Whether ``x`` may hold NaN, such as a ragged end. None is as in the fit.

        Returns
        -------
        ndarray or DataFrame of shape (steps, p)
            A DataFrame's index continues that of ``x``.
        """
        self._check_steps(steps)
        panel = self._checked(x, gaps)
        return self._rows(self.process.forecast(panel, steps), panel, len(panel.values))

    def forecast_intervals(
        self, x: PanelLike, steps: int = 1, level: float = 0.9, *, gaps: str | None = None
    ) -> tuple[Table, Table]:
        """Give each series' forecast intervals, which follow the volatility of the last rows.

        Parameters
        ----------
        x : array-like or DataFrame of shape (m, p)
            As for :meth:`forecasts`.
        steps : int, default=1
            How many times ahead to forecast.
        level : float, default=0.9
            The chance that one interval holds its value.
        gaps : {"keep", "error"}, default=None
            As for :meth:`forecast`. A series that ends early gets the width of a longer horizon.

        Returns
        -------
        lower, upper : ndarray or DataFrame of shape (steps, p)
        """
        self._check_steps(steps)
        check_share("level", level)
        panel = self._checked(x, gaps)
        if np.iscomplexobj(self.mean) or np.iscomplexobj(panel.values):
            raise InputError("intervals need real series, and these are complex")
        lower, upper = self.process.intervals(panel, steps, level, self.volatility)
        n = len(panel.values)
        return self._rows(lower, panel, n), self._rows(upper, panel, n)

    def check(self) -> pd.DataFrame:
        """Set the model beside its sample, for the leading components and the strongest pairs.

        Returns
        -------
        DataFrame
            One row for each ``quantity`` and octave from ``low`` to ``high``, with the ``sample``'s
            value and the ``model``'s. ``off`` marks a difference that is large and beyond chance.
            Powers are those of the standardised series.
        """
        return self._check.copy()

    def summary(self) -> str:
        """Say what was found, what was chosen and why, and where the model misses its sample.

        Returns
        -------
        str
        """
        return described(self).summary()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that :func:`load_density` reads, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, usually ending in ".npz". It holds arrays and JSON, and no pickle.
        """
        saving.write(self, path)

    def __repr__(self) -> str:
        return f"SpectralDensity({len(self.mean)} series, {self.choice})"

    def _eigenbasis(self, wanted: str) -> EigenbasisProcess:
        if self.process.eigenbasis is None:
            raise InputError(
                f"only a model with a law has {wanted}(), and this is {self.choice}",
                remedy="pass a fit, as in spectral_density(x, estimate(x))",
            )
        return self.process.eigenbasis

    @cached_property
    def _check(self) -> pd.DataFrame:
        if self.sample is None:
            raise InputError("this model was not fitted to a sample, so there is nothing to check")

        def in_units(part: Any) -> Callable[[float, Array], Array]:
            return lambda theta, probes: part.at(theta, probes * self.process.sizes[:, None])

        table = self.sample.beside(
            in_units(self.process.irregular), in_units(self.cycles) if self.cycles else None
        )
        table[["low", "high"]] *= self.sampling_rate / (2 * np.pi) if self.sampling_rate else 1
        return with_names(table, self.columns)

    def _radians(self, theta: ArrayLike, name: str = "theta") -> Array:
        limits.EVALUATIONS.check(limits.size_of(theta), name)
        values, unit = np.asarray(theta), "Hz" if self.sampling_rate else "radians"
        if values.ndim > 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise InputError(f"{name} must be finite frequencies in {unit}, not {theta!r}")
        rate, highest = self.sampling_rate, np.abs(values).max(initial=0)
        if rate and highest > rate / 2 * (1 + 1e-12):
            nyquist = f"the Nyquist frequency of {rate / 2:g} Hz"
            raise InputError(f"{name} reaches {highest:g} Hz, which is above {nyquist}")
        if not rate and highest > 2 * np.pi * (1 + 1e-12):
            cause = f"{name} reaches {highest:g} radians, which is above 2π"
            raise InputError(cause, remedy="for frequencies in Hz, fit with a sampling_rate")
        return values * (2 * np.pi / rate if rate else 1.0)

    def _each(self, theta: ArrayLike, matrix_at: Callable[[float], Array]) -> Table:
        if not (radians := np.asarray(self._radians(theta))).ndim:
            return self._square(matrix_at(float(radians)))
        p = len(self.mean)
        check_result_size(len(radians) * p**2, f"the result at {len(radians)} frequencies")
        matrices = np.array([matrix_at(each) for each in radians]).reshape(-1, p, p)
        return self._stacked(matrices, np.asarray(theta), "frequency")

    def _check_steps(self, steps: int, rows_each: int = 1, *, smallest: int = 1) -> None:
        check_count("steps", steps, smallest=smallest)
        limits.TIME_STEPS.check(steps, "steps")
        check_result_size(int(steps) * rows_each * len(self.mean), f"the result of {steps} steps")

    def _checked(self, x: PanelLike, gaps: str | None, *, segments: bool = False) -> Panel:
        return check_panel(
            x,
            min_rows=1,
            min_series=1,
            allow_constant=True,
            columns=len(self.mean) if self.columns is None else self.columns,
            gaps=self.gaps if gaps is None else gaps,
            segments=segments,
        )

    def _square(self, matrix: Any) -> Table:
        return pd.DataFrame(matrix, self.columns, self.columns) if self.labelled else matrix

    def _stacked(self, matrices: Array, keys: Any, name: str) -> Table:
        if not self.labelled:
            return matrices
        names = pd.RangeIndex(len(self.mean)) if self.columns is None else self.columns
        index = pd.MultiIndex.from_product([keys, names.to_flat_index()], names=[name, "series"])
        return pd.DataFrame(matrices.reshape(-1, len(names)), index, names)

    def _rows(self, values: Array, panel: Panel, first: int) -> Table:
        """Forecasts of the times from position ``first`` of the panel on."""
        if not self.labelled:
            return values
        beyond = self.process.following(panel.index, first + len(values) - len(panel.index))
        times = panel.index[first:].append(beyond) if first < len(panel.index) else beyond
        return pd.DataFrame(values, times, panel.names if self.columns is None else self.columns)


def load_density(path: str | os.PathLike[str]) -> SpectralDensity:
    """Read a model that :meth:`SpectralDensity.save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    SpectralDensity

    Raises
    ------
    InputError
        If the file is missing or damaged, or comes from a later version of hdspectra.

    Examples
    --------
    >>> import tempfile
    >>> from hdspectra import spectral_density
    >>> x = np.random.default_rng(0).standard_normal((50, 3))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     spectral_density(x).save(f"{folder}/model.npz")
    ...     load_density(f"{folder}/model.npz").forecast(x, steps=2).shape
    (2, 3)
    """
    return saving.read(SpectralDensity, path)


def described(model: SpectralDensity) -> Description:
    """The sentences on a model, for its summary and its report."""
    check = None if model.sample is None else model.check
    return Description(
        model.findings, model.process, model.columns, model.sampling_rate, model.notes, check
    )


def _squared_correlations(matrix: Array) -> Array:
    return np.minimum(np.abs(correlations(matrix)) ** 2, 1)
