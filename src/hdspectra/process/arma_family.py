"""The ARMA processes of one order as a family. Exact formulas replace the numerical sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process import arma
from hdspectra.process.family import BaseFamily

# poles() always includes real inverse roots of plus and minus this size. So a sum over frequencies
# is fine enough for them too, as a fit may try them whatever its current estimate.
_LIKELY_ROOT = 0.9
# An autoregression that approximates an ARMA process with an MA part gets this many lags more than
# the AR order.
_LAGS_FOR_MA_PART = 4


@dataclass(frozen=True, repr=False)
class Arma(BaseFamily):
    """ARMA of one order. A shape is a causal and invertible row of ar1.., ma1..."""

    order: arma.Order
    swings = 1

    @property
    def name(self) -> str:  # type: ignore[override]
        return arma.order_name(self.order)

    @cached_property
    def parameters(self) -> dict[str, tuple[float, float]]:  # type: ignore[override]
        # Each coefficient of a stable polynomial is extreme where all its roots are 1 or −1.
        bounds: list[tuple[float, float]] = []
        for degree, sign in zip(self.order, (-1, 1), strict=True):
            roots = ([1] * k + [-1] * (degree - k) for k in range(degree + 1))
            corners = sign * np.array([np.atleast_1d(np.poly(each))[1:] for each in roots])
            bounds += zip(corners.min(axis=0).tolist(), corners.max(axis=0).tolist(), strict=True)
        return dict(zip(self.names, bounds, strict=False))

    @property
    def names(self) -> tuple[str, ...]:
        return arma.parameter_names(self.order)

    @property
    def lags(self) -> int:
        return self.order[0] + _LAGS_FOR_MA_PART if self.order[1] else self.order[0]

    def split(self, shapes: Array) -> tuple[Array, Array]:
        """The AR and the MA coefficients."""
        return shapes[:, : self.order[0]], shapes[:, self.order[0] :]

    def spectra(self, shapes: Array, theta: Array) -> Array:
        return arma.spectra(*self.split(shapes), theta)

    def from_unit(self, points: Array) -> Array:
        """The points are the partial autocorrelations of both polynomials."""
        ar, ma = map(arma.from_partials, self.split(points))
        return np.hstack([ar, -ma])

    def faults(self, shapes: Array) -> dict[str, Array]:
        ar, ma = self.split(shapes)
        where = "(a root is on or inside the unit circle)"
        return {
            f"the AR part is not causal {where}": ~arma.is_admissible(ar, ma[:, :0]),
            f"the MA part is not invertible {where}": ~arma.is_admissible(ar[:, :0], ma),
        }

    def log_levels(self, shapes: Array) -> Array:
        return np.zeros(len(shapes))

    def autocovariances(self, shapes: Array, max_lag: int) -> Array:
        return arma.autocovariances(*self.split(shapes), max_lag)

    def transfers(self, shapes: Array, length: int) -> Array:
        ar, ma = self.split(shapes)
        return np.fft.rfft(np.insert(ma, 0, 1, 1), length) / np.fft.rfft(
            np.insert(-ar, 0, 1, 1), length
        )

    def sine_sums(self, shapes: Array, taps: Array, theta: Array) -> Array:
        ar, reach = self.split(shapes)[0], len(taps) - 1
        lags = np.arange(1, max(self.order[0], self.order[1] + reach, 1) + 1)
        raw = self.autocovariances(shapes, lags[-1] + reach)
        shifted = np.abs(lags[:, None] + np.arange(-reach, reach + 1))
        covariances = raw[:, shifted] @ np.correlate(taps, taps, "full")
        # Beyond these lags, the filtered process's autocovariances γ(l) obey the AR recursion. So Σ
        # γ(l) exp(ilθ) over l ≥ 1 is a polynomial in exp(iθ) divided by the AR polynomial, and the
        # sum of sines is its imaginary part.
        numerator = covariances.copy()
        for lag in range(1, self.order[0] + 1):
            numerator[:, lag:] -= ar[:, lag - 1 : lag] * covariances[:, :-lag]
        powers = np.exp(1j * np.outer(lags, theta))
        return (numerator @ powers / (1 - ar @ powers[: self.order[0]])).imag

    def poles(self, shapes: Array) -> tuple[Array, Array]:
        ar, ma = self.split(shapes)
        return arma.poles(np.array([[_LIKELY_ROOT], [-_LIKELY_ROOT]]), ar, -ma)

    def sharpest_root(self, shapes: Array) -> float:
        return float(self.root_radii(shapes).max())

    def root_radii(self, shapes: Array) -> Array:
        return arma.root_radius(self.split(shapes)[0])

    def damped(self, shapes: Array, radius: float) -> Array:
        ar, ma = self.split(shapes)
        return np.hstack([arma.damped(ar, radius), ma])

    def cancels(self, shapes: Array) -> Array:
        return arma.nearly_cancels(*self.split(shapes))

    def filter(self, innovations: Array, shapes: Array, atom: Array) -> Array:
        # Imported here, since scipy.signal is slow to load and simulate() needs it for no ARMA law.
        from scipy.signal import lfilter

        filtered = np.empty_like(innovations)
        for used, (ar, ma) in enumerate(zip(*self.split(shapes), strict=True)):
            columns = innovations[:, atom == used]
            filtered[:, atom == used] = lfilter([1, *ma], [1, *-ar], columns, axis=0)
        return filtered

    def memory(self, shapes: Array, n: int) -> int:
        radius = max(self.sharpest_root(shapes), 0.5)
        return int(np.log(1e-6) / np.log(radius)) + sum(self.order)


def as_family(model: object) -> BaseFamily:
    """The model itself if it is a family, and the ARMA family if it is an order."""
    return model if isinstance(model, BaseFamily) else Arma(arma.as_order(model))


def check_family(family: object) -> None:
    if not isinstance(family, BaseFamily):
        raise InputError(f"family must be a hdspectra.Family, not {type(family).__name__}")


def padded(atoms: Array, family: BaseFamily, larger: BaseFamily) -> Array:
    """The same atoms as rows of a ``larger`` ARMA order, with zeros for the further lags."""
    if family == larger:
        return atoms
    result = np.zeros((*atoms.shape[:-1], len(larger.names)))
    result[..., [larger.names.index(name) for name in family.names]] = atoms
    return result
