"""Panels with a common scale or a frequency filter, for a config's ``function:`` models."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.law import Law
from hdspectra.process.simulation import log_normal_scale, random_basis
from hdspectra.study.generate.panels import filtered_by

_BURN_IN = 1000


def draw(
    p: int,
    n: int,
    rng: np.random.Generator,
    *,
    law: Mapping[str, Sequence[float]],
    scale: str = "constant",
    passed_through: str | None = None,
    band: Sequence[float] = (0.15, 1.3),
) -> tuple[Array, Law]:
    """A panel (n, p) in a random basis, and its law.

    ``law`` lists each parameter's value at equally likely atoms. ``scale`` is a key of
    :data:`SCALES`, and is given mean square 1 over the n times. ``passed_through`` names a filter
    for :func:`filtered`.
    """
    if scale not in SCALES:
        raise InputError(f"scale must be one of {', '.join(SCALES)}, not {scale!r}")
    truth = Law(family=None, **law)
    path = SCALES[scale](n + _BURN_IN, rng)
    innovations = rng.standard_normal((len(path), p)) * path[:, None]
    innovations /= np.sqrt(np.mean(path[_BURN_IN:] ** 2))
    sizes = np.repeat(np.sqrt(truth.variance), truth.multiplicities(p))
    x = (sizes * filtered_by(innovations, truth)[_BURN_IN:]) @ random_basis(p, rng).T
    return x if passed_through is None else filtered(x, passed_through, band), truth


def filtered(x: Array, name: str, band: Sequence[float]) -> Array:
    """The panel through a filter that passes the band, in radians, or for "notch" stops it.

    "ideal" empties the other Fourier frequencies. "butterworth" has order 4 and runs forwards and
    backwards, and "causal" is the same run once. A band from 0 or to π makes them one-sided.
    """
    low, high = band
    if name == "ideal":
        theta = 2 * np.pi * np.fft.rfftfreq(len(x))[:, None]
        return np.fft.irfft(np.fft.rfft(x, axis=0) * ((low <= theta) & (theta <= high)), len(x), 0)
    if name == "notch":
        centre = (low + high) / 2
        notch = scipy.signal.iirnotch(centre, centre / (high - low), fs=2 * np.pi)
        return scipy.signal.filtfilt(*notch, x, axis=0)
    if name not in ("butterworth", "causal"):
        raise InputError(f"the filter must be ideal, butterworth, causal or notch, not {name!r}")
    edges, kind = list(band), "band"
    if low == 0:
        edges, kind = [high], "low"
    elif high >= np.pi:
        edges, kind = [low], "high"
    sections = scipy.signal.butter(4, np.squeeze(edges), kind, output="sos", fs=2 * np.pi)
    run = scipy.signal.sosfilt if name == "causal" else scipy.signal.sosfiltfilt
    return run(sections, x, axis=0)


def _garch(n: int, rng: np.random.Generator) -> Array:
    """GARCH(1, 1) with α = 0.12 and β = 0.86, driven by shocks of its own."""
    variances = np.ones(n)
    for t, shock in enumerate(rng.standard_normal(n - 1)):
        variances[t + 1] = 0.02 + (0.12 * shock**2 + 0.86) * variances[t]
    return np.sqrt(variances)


SCALES: dict[str, Callable[[int, np.random.Generator], Array]] = {
    "constant": lambda n, rng: np.ones(n),
    "log-normal": lambda n, rng: log_normal_scale(rng.standard_normal(n), 0.5, 0.97),
    "t4": lambda n, rng: 1 / np.sqrt(rng.chisquare(4, n)),
    "garch": _garch,
    "regimes": lambda n, rng: np.where(np.cumsum(rng.random(n) < 0.02) % 2, 3.0, 1.0),
}
"""Paths of n scales. "t4" makes each innovation a multivariate Student's t with 4 degrees of
freedom, and "regimes" switches between 1 and 3 every 50 times on average."""
