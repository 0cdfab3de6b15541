"""A stable vector autoregression x_t = Σ_k A_k x_{t−k} + e_t, whose e_t have the covariance Σ.

With A(θ) = I − Σ_k A_k exp(−ikθ), its spectral density matrix is H(θ) = A(θ)⁻¹ Σ A(θ)⁻ᴴ
(Lütkepohl, New Introduction to Multiple Time Series Analysis, 2005). Rows are times.

In the end x_t grows or decays by the spectral radius of the companion matrix at each step. That
matrix is far too large for an eigensolver, and its largest eigenvalues lie close together, so the
recursion is simply run. Multiplying A_k by ρ^k multiplies every eigenvalue by ρ.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.fft
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import ConvergenceWarning
from hdspectra.process.arma import from_partials

# The Gauss–Legendre nodes in each interval of the integral over frequency.
_NODES = 16
# An interval is halved until, for each series, the last two Legendre coefficients of its spectrum
# on the interval are below this share of its variance. The integral's relative error is then about
# the square of this number.
_ROUGHNESS = 3e-4
_MOST_HALVINGS = 1000
# Each diagonal entry of H(θ) or of its inverse is raised by this share of itself, so that the
# matrix stays positive definite despite rounding.
_MARGIN = 1e-12
# A simulation has a burn-in of this many times 1 / (1 − spectral radius) rows, so that its first
# row is stationary.
_TIME_CONSTANTS = 6
_LONGEST_BURN_IN = 20_000
# Coefficients fitted to n times are damped until the spectral radius is at most 1 − this / n. Over
# n steps, every solution of the recursion then decays by a factor of about exp(−0.5) or more.
_LEAST_DECAY = 0.5
# A spectral radius of up to 1 + this / n, which means growth by about exp(2) over n times, is
# within the sampling error of a unit root. stabilise_slightly() damps no larger radius.
_SLIGHT_GROWTH = 2
# To estimate the spectral radius for a panel of n times, the recursion runs for this multiple of n
# steps, within the two limits below. The estimated factor of decay over n steps then has an error
# of about a tenth.
_LENGTHS = 3
_FEWEST_STEPS = 900
_MOST_STEPS = 8000
# An estimated spectral radius above this is explosive beyond doubt, since even the shortest run of
# the recursion estimates the radius to well within 1%.
_CLEARLY_EXPLOSIVE = 1.01
# The recursion stops early once the norm of its random starting state has shrunk by this factor.
# The chance that the state then still hides a component that does not decay is about 1e-4.
_DIED_OUT = 1e-7
# The state is rescaled, and its size recorded, after each block of at least this many steps.
_SHORTEST_BLOCK = 16
# sample_variances() averages over the impulse responses to this many random innovation vectors. At
# worst, the result is twice the true variance in one case of 100, and three times in 20,000.
_PROBES = 16
# sample_variances() stops once the squared responses in a block of steps add less than this share
# to the variance so far, both averaged over the series.
_FADED = 1e-3


@dataclass(frozen=True, eq=False)
class VectorAutoregression:
    """``coefficients`` is (lags, p, p) and ``covariance`` is Σ, for series of mean zero.

    ``partials`` (p, m) are the partial autocorrelations of each series alone. They estimate the
    times before a panel begins, so that its first rows can be forecast.
    """

    coefficients: Array
    covariance: Array
    partials: Array

    @property
    def lags(self) -> int:
        return len(self.coefficients)

    @property
    def autoregression(self) -> "VectorAutoregression":
        return self

    @cached_property
    def root(self) -> Array:
        """The lower Cholesky factor of Σ."""
        return np.linalg.cholesky(self.covariance)

    def at(self, theta: float, probes: Array | None = None) -> Array:
        """H(θ), or the cheaper WᵀH(θ)W for real ``probes`` W (p, k)."""
        if probes is None:
            return _times_transpose(np.linalg.solve(self._polynomial(theta), self.root))
        return _times_transpose(np.linalg.solve(self._polynomial(theta).T, probes).T @ self.root)

    def inverse(self, theta: float) -> Array:
        whitened = scipy.linalg.solve_triangular(self.root, self._polynomial(theta), lower=True)
        return _times_transpose(whitened.conj().T)

    def autocovariance(self, lag: int) -> Array:
        """Γ(lag) for a lag that is not negative."""
        known = self._first_autocovariances
        # Beyond the order, the autocovariances obey the autoregression (Yule and Walker).
        for _ in range(lag + 1 - self.lags):
            following = np.hstack(list(self.coefficients)) @ np.vstack(list(known[::-1]))
            known = np.concatenate([known[1:], following[None]])
        return known[min(lag, self.lags - 1)].copy()

    def impulse_responses(self, steps: int) -> Array:
        """Ψ_0 = I, .., Ψ_steps of x_t = Σ_k Ψ_k e_{t−k}."""
        responses = np.zeros((steps + 1, *self.covariance.shape), self.coefficients.dtype)
        responses[0] = np.eye(len(self.covariance))
        for step in range(1, steps + 1):
            for lag, matrix in enumerate(self.coefficients[:step], start=1):
                responses[step] += matrix @ responses[step - lag]
        return responses

    def error_variances(self, steps: int) -> tuple[Array, Array]:
        """The diagonals (steps, p) of Ψ_k Σ Ψ_kᴴ, and of the same for the sums of Ψ_0 to Ψ_k."""
        if steps not in self._error_variances:
            recent, total, terms = [self.root], self.root, []
            for _ in range(steps):
                terms.append([np.sum(np.abs(each) ** 2, axis=1) for each in (recent[0], total)])
                following = np.sum(self.coefficients[: len(recent)] @ np.array(recent), axis=0)
                recent, total = [following, *recent[: self.lags - 1]], total + following
            self._error_variances[steps] = np.array(terms)
        return self._error_variances[steps][:, 0], self._error_variances[steps][:, 1]

    def errors(self, values: Array, *, adjoint: bool = False) -> Array:
        """x_t − Σ_k A_k x_{t−k} with zeros before the first row, or that linear map's adjoint.

        The filter is applied to overlapping blocks by FFT, so its length hardly matters.
        """
        real, size = np.isrealobj(self.coefficients), 4 * self.lags
        if real and np.iscomplexobj(values):
            parts = [self.errors(part, adjoint=adjoint) for part in (values.real, values.imag)]
            return parts[0] + 1j * parts[1]
        values, transfer = values[::-1].conj() if adjoint else values, self._transfer
        forward, back = (
            (scipy.fft.rfft, scipy.fft.irfft) if real else (scipy.fft.fft, scipy.fft.ifft)
        )
        padded = np.pad(values, ((self.lags, size), (0, 0)))
        starts = np.arange(0, len(values), size - self.lags)
        blocks = forward(padded[np.arange(size)[:, None] + starts], axis=0)
        blocks = back(blocks @ (transfer if adjoint else transfer.mT), size, axis=0)[self.lags :]
        errors = blocks.swapaxes(0, 1).reshape(-1, values.shape[1])[: len(values)]
        return errors[::-1].conj() if adjoint else errors

    def forecasts(self, values: Array) -> Array:
        """Row t forecasts time t + 1 from the rows up to t."""
        longer = np.vstack([self._backcast(values, self.lags), values, values[:1] * 0])
        forecasts = (longer - self.errors(longer))[self.lags + 1 :]
        # The backcast above uses the first rows of the panel, so the earliest forecasts would
        # depend on the rows that they forecast. They are made again, each from earlier rows only.
        for count in range(1, min(self.partials.shape[1], len(values) + 1)):
            forecasts[count - 1] = self.forecast(values[:count], 1)[0]
        return forecasts

    def forecast(self, values: Array, steps: int) -> Array:
        """The forecasts (steps, p) of the times after the last row."""
        past = np.vstack([self._backcast(values, self.lags - len(values)), values[-self.lags :]])
        return _continued(self._oldest_first, past, np.zeros((steps, values.shape[1])))

    def innovations(self, n: int, rng: np.random.Generator) -> Array:
        """n Gaussian rows with the covariance Σ."""
        noise = rng.standard_normal((n, len(self.root)))
        if np.iscomplexobj(self.root):
            noise = (noise + 1j * rng.standard_normal(noise.shape)) / np.sqrt(2)
        return noise @ self.root.T

    def simulate(self, n: int, rng: np.random.Generator) -> Array:
        radius = radius_of(self.coefficients, _LONGEST_BURN_IN // _TIME_CONSTANTS)
        decay = max(1 - radius, _TIME_CONSTANTS / _LONGEST_BURN_IN)
        shocks = self.innovations(n + self.lags + int(_TIME_CONSTANTS / decay), rng)
        return _continued(self._oldest_first, np.zeros_like(shocks[: self.lags]), shocks)[-n:]

    def _backcast(self, values: Array, count: int) -> Array:
        """Estimates of ``count`` times before the first row. Time reversal keeps the predictors."""
        order = min(len(values), self.partials.shape[1])
        ar, rows = from_partials(self.partials[:, :order]).T, values[:order]
        for _ in range(count):
            rows = np.vstack([(ar * rows[:order]).sum(axis=0), rows])
        return rows[: max(count, 0)]

    def _polynomial(self, theta: float) -> Array:
        angles = theta * np.arange(1, self.lags + 1)
        cosines, sines = np.tensordot([np.cos(angles), np.sin(angles)], self.coefficients, 1)
        return np.eye(len(cosines)) - cosines + 1j * sines

    @cached_property
    def _error_variances(self) -> dict[int, Array]:
        return {}

    @cached_property
    def _oldest_first(self) -> Array:
        return np.hstack(list(self.coefficients[::-1]))

    @cached_property
    def _transfer(self) -> Array:
        taps = np.concatenate([np.eye(len(self.root))[None], -self.coefficients])
        transform = scipy.fft.rfft if np.isrealobj(taps) else scipy.fft.fft
        return transform(taps, 4 * self.lags, axis=0)

    @cached_property
    def _first_autocovariances(self) -> Array:
        """Γ(τ) for τ below the order, as the mean of H(θ) exp(iτθ) over all frequencies.

        Adaptive quadrature stays quick and accurate for roots near the unit circle. There, sums
        of impulse responses are endless and solvers of the Lyapunov equation lose every digit.
        """
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        to_last_terms = np.linalg.inv(np.polynomial.legendre.legvander(nodes, _NODES - 1))[-2:]
        # A real process has H(−θ) conjugate to H(θ), so half of the circle is enough.
        start = 0 if (real := np.isrealobj(self.coefficients)) else -np.pi
        pending = list(pairwise(np.linspace(start, np.pi, (3 + self.lags // 5) * (2 - real))))[::-1]
        total, halvings = np.zeros_like(self.coefficients), 0
        while pending:
            low, high = pending.pop()
            theta = (low + high + nodes * (high - low)) / 2
            terms = np.array([self.at(each) for each in theta]) * (high - low) / (np.pi - start)
            spectra = np.einsum("fjj->fj", terms).real
            variances = (
                total[0].diagonal().real + weights @ spectra + self.covariance.diagonal().real
            )
            if (np.abs(to_last_terms @ spectra) > _ROUGHNESS * variances).any():
                if (halvings := halvings + 1) < _MOST_HALVINGS:
                    pending += [((low + high) / 2, high), (low, (low + high) / 2)]
                    continue
                message = "the integral for the autocovariances is rough: a peak is too sharp"
                warnings.warn(message, ConvergenceWarning, stacklevel=2)
            waves = np.exp(1j * np.outer(np.arange(self.lags), theta)) * weights / 2
            part = np.tensordot(waves, terms, 1)
            total += part.real if real else part
        total[0] = (total[0] + total[0].conj().T) / 2
        return total


def _continued(oldest_first: Array, past: Array, shocks: Array) -> Array:
    """The rows that follow the ``past`` (lags, p) under the coefficients [A_lags, .., A_1].

    Reading long coefficients from memory costs more than multiplying by them. So one product gives
    what the known rows add to several new ones, and only the new rows act on each other in turn.
    Several paths run side by side if ``past`` and ``shocks`` have a first axis for them.
    """
    (*paths, lags, p), count = past.shape, shocks.shape[-2]
    dtype, step = np.result_type(past, oldest_first, shocks), math.isqrt(4 * lags) + 1
    path = np.concatenate([past, np.zeros_like(shocks)], axis=-2, dtype=dtype)
    for first in range(0, count, step):
        times = np.arange(first, min(first + step, count))
        windows = path[..., times[:, None] + np.arange(lags), :].reshape(-1, lags * p)
        known = (windows @ oldest_first.T).reshape(*paths, -1, p)
        path[..., times + lags, :] = known + shocks[..., times, :]
        for t in times[1:]:
            recent = path[..., max(first + lags, t) : t + lags, :].reshape(*paths, -1)
            path[..., t + lags, :] += recent @ oldest_first[:, lags * p - recent.shape[-1] :].T
    return path[..., lags:, :]


@np.errstate(over="ignore", invalid="ignore")
def sample_variances(coefficients: Array, covariance: Array, n: int) -> Array:
    """The variances (p,) that n rows of a real process are expected to show about their mean.

    The process starts at rest, so they are finite at a unit root too. The impulse responses are
    followed only for a few random innovations, and only until they fade.
    """
    oldest_first, (lags, p, _) = np.hstack(list(coefficients[::-1])), coefficients.shape
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, p))
    responses = np.zeros((_PROBES, max(lags, _SHORTEST_BLOCK), p))
    responses[:, -1] = signs @ np.linalg.cholesky(covariance).T
    variances, sums = covariance.diagonal().copy(), responses[:, -1:]
    for first in range(1, n, responses.shape[1]):
        responses = _continued(oldest_first, responses[:, -lags:], np.zeros_like(responses))
        sums = sums[:, -1:] + responses.cumsum(axis=1)
        # The response h steps after an innovation enters n − h of the n rows, hence the weight 1 −
        # h/n. The second term subtracts the variance of the sample mean.
        reached = 1 - (first + np.arange(responses.shape[1])) / n
        terms = reached[:, None] * responses**2 - (sums / n) ** 2
        variances += terms[:, reached > 0].sum(axis=1).mean(axis=0)
        if not np.mean(responses**2) * len(reached) > _FADED * variances.mean():
            break
    return variances


def _times_transpose(root: Array) -> Array:
    matrix = root @ root.conj().T
    matrix = (matrix + matrix.conj().T) / 2
    matrix[np.diag_indices(len(matrix))] *= 1 + _MARGIN
    return matrix


@np.errstate(over="ignore", invalid="ignore")
def spectral_radius(
    advance: Callable[[Array, int], Array], shape: tuple[int, int], n: int
) -> float:
    """``advance`` continues the last rows, of this ``shape`` (lags, p), by a number of new rows."""
    lags, block = shape[0], max(shape[0], _SHORTEST_BLOCK)
    rows, logs = np.random.default_rng(0).standard_normal(shape), [0.0]
    while len(logs) < 5 or len(logs) * block < np.clip(_LENGTHS * n, _FEWEST_STEPS, _MOST_STEPS):
        rows = advance(rows[-lags:] / np.linalg.norm(rows[-lags:]), block)
        logs.append(logs[-1] + np.log(np.linalg.norm(rows[-lags:]) + 1e-300))
        if not np.isfinite(logs[-1]):
            # The state's norm overflowed within one block, so the spectral radius is at least this.
            return float(1e150 ** (1 / block))
        if logs[-1] < np.log(_DIED_OUT):
            break
    later = logs[(len(logs) - 1) // 2 :]
    return float(np.exp(np.polyfit(block * np.arange(len(later)), later, 1)[0]))


def damping(radius: float, lags: int, n: int) -> Array:
    """The factors ρ^k for A_1, A_2, .. that move a root which n times cannot tell from 1 inside."""
    return min((1 - _LEAST_DECAY / n) / max(radius, 1e-300), 1) ** np.arange(1, lags + 1)


def radius_of(coefficients: Array, n: int) -> float:
    """The spectral radius for ``coefficients`` (lags, p, p), as precisely as n times need it."""
    oldest_first = np.hstack(list(coefficients[::-1]))

    def advance(past: Array, count: int) -> Array:
        return _continued(oldest_first, past, np.zeros((count, past.shape[1])))

    return spectral_radius(advance, coefficients.shape[:2], n)


def is_explosive(coefficients: Array) -> bool:
    """Whether a short run shows it beyond doubt, even at a repeated root near 1."""
    return not radius_of(coefficients, 1) < _CLEARLY_EXPLOSIVE


def stabilise_slightly(coefficients: Array, n: int) -> bool:
    """Damp them in place until they are stable, if a slight damping does that. Say if it does."""
    if (radius := radius_of(coefficients, n)) > 1 + _SLIGHT_GROWTH / n:
        return False
    coefficients *= damping(radius, len(coefficients), n)[:, None, None]
    return True


def stabilised(coefficients: Array, n: int) -> Array:
    if not len(coefficients):
        return coefficients
    return coefficients * damping(radius_of(coefficients, n), len(coefficients), n)[:, None, None]
