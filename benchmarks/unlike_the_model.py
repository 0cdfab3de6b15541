"""Simulated panels that break the paper's model. Each function takes n, p and a generator."""

from collections.abc import Callable

import numpy as np
import scipy.signal
from numpy.random import Generator

from hdspectra.base.arrays import Array

_BURN_IN = 300


def band_passed(n: int, p: int, rng: Generator) -> Array:
    """An ideal filter from 0.1 to 1.1 radians, which leaves a short panel with a low rank."""
    transform = np.fft.rfft(_with_factors(n, p, rng), axis=0)
    theta = 2 * np.pi * np.fft.rfftfreq(n)
    return np.fft.irfft(transform * ((theta > 0.1) & (theta < 1.1))[:, None], n, axis=0)


def few_sources(n: int, p: int, rng: Generator) -> Array:
    """Mixtures of p/4 sources after a Butterworth band-pass, with a little noise."""
    sections = scipy.signal.butter(4, [0.04, 0.35], "band", output="sos")
    sources = scipy.signal.sosfiltfilt(sections, rng.standard_normal((n, p // 4)), axis=0)
    return sources @ rng.standard_normal((p // 4, p)) + 0.02 * rng.standard_normal((n, p))


def own_roots(n: int, p: int, rng: Generator) -> Array:
    """Each series has its own AR root, from 0.5 to 0.99."""
    innovations = _with_factors(n + _BURN_IN, p, rng)
    return _autoregression(np.diag(1 - np.geomspace(0.01, 0.5, p)), innovations)


def own_roots_with_drops(n: int, p: int, rng: Generator) -> Array:
    """The same, and once in 300 times a series drops by 5 sd for 1 to 10 times."""
    x = own_roots(n, p, rng)
    sizes = 5 * x.std(axis=0)
    for time, series in np.argwhere(rng.random((n, p)) < 1 / 300):
        x[time : time + rng.integers(1, 11), series] -= sizes[series]
    return x


def sparse_var(n: int, p: int, rng: Generator) -> Array:
    """Each series follows itself and about three others."""
    matrix = 0.3 * np.eye(p) + (rng.random((p, p)) < 3 / p) * rng.choice([-0.3, 0.3], (p, p))
    matrix *= min(0.9 / np.abs(np.linalg.eigvals(matrix)).max(), 1)
    return _autoregression(matrix, rng.standard_normal((n + _BURN_IN, p)))


def _with_factors(n: int, p: int, rng: Generator) -> Array:
    common = rng.standard_normal((n, 3)) @ rng.standard_normal((3, p))
    return 0.5 * common + rng.standard_normal((n, p))


def _autoregression(matrix: Array, innovations: Array) -> Array:
    for t in range(1, len(innovations)):
        innovations[t] += matrix @ innovations[t - 1]
    return innovations[_BURN_IN:]


PANELS: dict[str, Callable[[int, int, Generator], Array]] = {
    "band-passed": band_passed,
    "own roots with drops": own_roots_with_drops,
    "sparse VAR": sparse_var,
}
