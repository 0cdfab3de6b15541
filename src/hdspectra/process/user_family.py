""":class:`Family`: linear processes that a user's function describes, and a seasonal one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from numbers import Real

import numpy as np
import scipy.fft

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.errors import InputError, check_count
from hdspectra.process.family import MAX_FREQUENCIES, BaseFamily
from hdspectra.process.family_checks import check_even, check_identified, check_scale

_RESERVED = frozenset(
    {"family", "weight", "variance", "marginal_variance", "autocorrelation", "long_run_variance"}
)
# A spectrum that is zero or infinite at frequency zero is held constant below this frequency.
LOWEST_FREQUENCY = np.pi / (2 * MAX_FREQUENCIES)
# A family is refused if its coefficients have not died out by this lag.
_MAX_LAGS = 2**15
# Coefficients are computed in blocks that double in length. The first has at least this many lags.
_MIN_FIRST_BLOCK = 32
# The coefficients count as having died out once a block adds less than this share to the sum of
# their absolute values.
_NEGLIGIBLE_TAIL = 1e-5
# The bound on the size of each coefficient of a seasonal autoregression.
_MAX_SEASONAL_COEFFICIENT = 0.99


class Family(BaseFamily):
    """Scalar linear processes x_t = Σ f_ℓ(λ) z_{t−ℓ}, as functions of a few parameters λ.

    It takes the place of an ARMA order in :class:`Law` and :func:`estimate`. Give either function.
    Both get NumPy arrays that broadcast against each other, with the parameters as keywords.

    Parameters
    ----------
    spectrum : callable, default=None
        ``spectrum(theta, **parameters)`` is ``|Σ f_ℓ exp(iℓθ)|²``, the spectral density at unit
        innovation variance and with no factor 1/2π. It must be even, positive and finite, except
        that it may be zero or infinite at θ = 0.
    coefficients : callable, default=None
        ``coefficients(lag, **parameters)`` is f_ℓ, for ℓ = 0, 1, ... It must be 1 at lag 0.
    parameters : mapping from str to (float, float)
        Each parameter's name, and its lower and upper bound.
    name : str, default=None
        What reports call the family. None takes the function's name.

    Raises
    ------
    InputError
        If the function fails or breaks one of those rules within the bounds, if the coefficients do
        not die out, or if different parameters give the same spectrum but for its scale.

    See Also
    --------
    seasonal_ar : A family that is ready to use.

    Examples
    --------
    >>> def bloomfield(theta, slope):
    ...     return np.exp(2 * slope * np.cos(theta))
    >>> Family(spectrum=bloomfield, parameters={"slope": (-2, 2)})
    Family(bloomfield: slope)
    """

    def __init__(
        self,
        *,
        spectrum: Callable[..., Array] | None = None,
        coefficients: Callable[..., Array] | None = None,
        parameters: Mapping[str, tuple[float, float]],
        name: str | None = None,
    ) -> None:
        function = coefficients if spectrum is None else spectrum
        if not callable(function) or None not in (spectrum, coefficients):
            raise InputError("a Family needs one function: either spectrum or coefficients")
        self._function, self.has_coefficients = function, spectrum is None
        self.parameters = _checked_bounds(parameters)
        self.name = str(name or getattr(function, "__name__", "family")).strip("<>")
        probes = self.probes()
        if self.has_coefficients:
            self._first_lags = self._first_block_length(probes)
        else:
            at_zero = self._call(np.zeros(1), probes)
            self.is_singular = bool(np.any((at_zero == 0) | np.isposinf(at_zero)))
            check_even(partial(self._call, shapes=probes), self.name)
        check_identified(self)
        if not self.has_coefficients:
            check_scale(self)

    def spectra(self, shapes: Array, theta: Array) -> Array:
        if self.has_coefficients:
            real, imaginary = np.zeros((2, len(shapes), len(theta)))
            for rows, lags, block in self._blocks(shapes):
                cosines, sines = _waves(np.asarray(theta, float).tobytes(), lags.start, lags.stop)
                real[rows] += block @ cosines
                imaginary[rows] += block @ sines
            values = real**2 + imaginary**2
        else:
            values = self._call(folded(theta, self.is_singular), shapes)
        if not (np.isfinite(values.max(initial=1)) and values.min(initial=1) > 0):
            row, column = np.argwhere(~(np.isfinite(values) & (values > 0)))[0]
            value = values[row, column]
            fault = "negative" if value < 0 else "zero" if value == 0 else "not finite"
            raise InputError(
                f"the spectrum of {self.name} is {fault} ({value:.3g}) at θ = {theta[column]:.3g} "
                f"for {self._describe(shapes[row])}; mend the function or narrow the bounds"
            )
        return values

    def responses(self, shapes: Array, length: int) -> Array:
        if not self.has_coefficients:
            return super().responses(shapes, length)
        responses = np.zeros((len(shapes), length))
        for rows, lags, block in self._blocks(shapes):
            responses[rows, lags] = block[:, : max(length - lags.start, 0)]
        return responses

    def autocovariances(self, shapes: Array, max_lag: int) -> Array:
        if not self.has_coefficients:
            return super().autocovariances(shapes, max_lag)
        distinct, index = np.unique(shapes, axis=0, return_inverse=True)
        length = max(lags.stop for _, lags, _ in self._blocks(distinct))
        size = scipy.fft.next_fast_len(length + max_lag, real=True)
        power = np.abs(np.fft.rfft(self.responses(distinct, length), size)) ** 2
        return np.fft.irfft(power, size)[index.ravel(), : max_lag + 1]

    def innovation_variances(self, atoms: Array) -> Array:
        return atoms[:, -1] if self.has_coefficients else super().innovation_variances(atoms)

    def _blocks(self, shapes: Array) -> Iterator[tuple[Array, slice, Array]]:
        """Coefficients in blocks of doubling length, for the rows in which they still matter."""
        rows, totals = np.arange(len(shapes)), np.zeros(len(shapes))
        lags = slice(0, self._first_lags)
        while rows.size:
            if lags.stop > _MAX_LAGS:
                raise InputError(
                    f"the coefficients of {self.name} do not die out within {_MAX_LAGS} lags for "
                    f"{self._describe(shapes[rows[0]])}; narrow the bounds, or give the spectrum"
                )
            block = self._coefficients(lags, shapes[rows])
            yield rows, lags, block
            added = np.abs(block).sum(axis=1)
            totals[rows] += added
            rows = rows[added > _NEGLIGIBLE_TAIL * totals[rows]]
            lags = slice(lags.stop, 2 * lags.stop)

    def _first_block_length(self, probes: Array) -> int:
        """Longer than any run of zero coefficients, so that no such run is taken for the end."""
        first = self._coefficients(slice(0, limits.LAGS.most), probes)
        if not np.allclose(first[:, 0], 1):
            raise InputError(
                f"the coefficient of {self.name} at lag 0 must be 1, not {first[0, 0]:.3g}; "
                "the variance is a parameter of the law"
            )
        notable = np.flatnonzero(np.abs(first).max(axis=0) > _NEGLIGIBLE_TAIL)
        return max(_MIN_FIRST_BLOCK, int(np.diff(notable).max(initial=0)) + 1)

    def _coefficients(self, lags: slice, shapes: Array) -> Array:
        values = self._call(np.arange(lags.start, lags.stop), shapes)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            cause = (
                "do not die out" if np.isinf(values[row, column]) and column else "are not finite"
            )
            raise InputError(
                f"the coefficients of {self.name} {cause}: that of lag {lags.start + column} is "
                f"{values[row, column]} for {self._describe(shapes[row])}"
            )
        return values

    def _call(self, at: Array, shapes: Array) -> Array:
        """The user's function on a table of shapes by frequencies or lags."""
        columns = {name: shapes[:, [k]] for k, name in enumerate(self.parameters)}
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._function(at[None].copy(), **columns))
            if np.iscomplexobj(values) and np.any(abs(values.imag) > 1e-9 * abs(values.real)):
                raise TypeError("its values are complex")
            return np.broadcast_to(values.real.astype(float), (len(shapes), len(at))).copy()
        except Exception as error:
            first = "lag" if self.has_coefficients else "theta"
            raise InputError(
                f"the call {self.name}({first}, {'=…, '.join(self.parameters)}=…) failed with "
                f"{type(error).__name__}: {error}. It must take these names, as arrays that "
                "broadcast, and give real numbers"
            ) from error

    def _describe(self, shape: Array) -> str:
        return ", ".join(
            f"{name} = {value:.4g}" for name, value in zip(self.parameters, shape, strict=True)
        )


def folded(theta: Array, is_singular: bool) -> Array:
    """The frequencies from 0 to π at which an even spectrum has the same values."""
    return np.abs((theta + np.pi) % (2 * np.pi) - np.pi).clip(
        LOWEST_FREQUENCY if is_singular else 0
    )


@lru_cache(maxsize=32)
def _waves(packed_theta: bytes, start: int, stop: int) -> tuple[Array, Array]:
    """cos ℓθ and sin ℓθ for these lags. They are cached, as a search asks hundreds of times."""
    angles = np.outer(np.arange(start, stop), np.frombuffer(packed_theta))
    return np.cos(angles), np.sin(angles)


def _checked_bounds(parameters: object) -> dict[str, tuple[float, float]]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise InputError('parameters must map each name to its bounds, as {"slope": (-2, 2)}')
    limits.FAMILY_PARAMETERS.check(len(parameters), "the family")
    checked = {}
    for name, bounds in parameters.items():
        if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED:
            raise InputError(
                f"a parameter cannot be called {name!r}: it needs a Python name other than "
                f"{', '.join(sorted(_RESERVED))}"
            )
        pair = list(bounds) if isinstance(bounds, tuple | list | np.ndarray) else []
        are_numbers = len(pair) == 2 and all(isinstance(each, Real) for each in pair)
        if not (are_numbers and -np.inf < pair[0] < pair[1] < np.inf):
            raise InputError(f"{name} needs finite bounds (lower, upper), not {bounds!r}")
        checked[name] = float(pair[0]), float(pair[1])
    return checked


@dataclass(frozen=True, repr=False)
class SeasonalAr(BaseFamily):
    """(1 − ar1 B)(1 − seasonal B^period) x = z, where the first factor is there ``with_ar1``."""

    period: int
    with_ar1: bool

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{'AR(1) × ' if self.with_ar1 else ''}seasonal AR({self.period})"

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:  # type: ignore[override]
        names = ["ar1", "seasonal"] if self.with_ar1 else ["seasonal"]
        return dict.fromkeys(names, (-_MAX_SEASONAL_COEFFICIENT, _MAX_SEASONAL_COEFFICIENT))

    def spectra(self, shapes: Array, theta: Array) -> Array:
        gain = 1 + shapes[:, -1:] * (shapes[:, -1:] - 2 * np.cos(self.period * theta))
        if self.with_ar1:
            gain *= 1 + shapes[:, :1] * (shapes[:, :1] - 2 * np.cos(theta))
        return 1 / gain

    def log_levels(self, shapes: Array) -> Array:
        return np.zeros(len(shapes))


def seasonal_ar(period: int, *, with_ar1: bool = False) -> BaseFamily:
    """Give the family of seasonal autoregressions x_t = seasonal · x_{t−period} + z_t.

    Parameters
    ----------
    period : int
        The number of rows in a season, from 2 to 100.
    with_ar1 : bool, default=False
        Whether the noise is itself an AR(1) process, whose coefficient is the parameter "ar1".

    Returns
    -------
    Family
        Each of its parameters lies from −0.99 to 0.99.

    Raises
    ------
    InputError
        If the period is not a whole number in that range.

    Examples
    --------
    >>> seasonal_ar(12)
    Family(seasonal AR(12): seasonal)
    """
    check_count("period", period, smallest=2)
    limits.SEASON.check(period, "period")
    return SeasonalAr(int(period), bool(with_ar1))
