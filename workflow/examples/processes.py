"""Random processes with a known spectral density matrix, for a study of kind ``density``.

Each function draws a process's coefficients and returns its filter Ψ(z), with x_t = Ψ(L) e_t for
the lag operator L and standard white noise e. Then H(θ) = Ψ Ψᴴ at z = exp(−iθ). A filter takes z of
shape (m, 1, 1), and returns shape (m, p, k) for k noises. To add a process, list it in ``KINDS``.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.linalg import expm, toeplitz
from scipy.signal import lfilter
from scipy.stats import ortho_group

Filter = Callable[[np.ndarray], np.ndarray]

# The filter is applied by the FFT, which wraps round. These rows part the end from the start.
EXTRA_ROWS = 400
VOLATILITY_PERSISTENCE = 0.95


def draw(
    p: int, n: int, rng: Generator, kind: str, volatility: float = 0.0
) -> tuple[np.ndarray, Callable[[float], np.ndarray]]:
    """``volatility`` is the standard deviation of the log of a scale that all noises share."""
    psi, rows = KINDS[kind](p, rng), n + EXTRA_ROWS
    gains = psi(np.exp(-2j * np.pi * np.fft.rfftfreq(rows))[:, None, None])
    log_scale = lfilter([1], [1, -VOLATILITY_PERSISTENCE], rng.standard_normal(rows))
    scale = np.exp(volatility * np.sqrt(1 - VOLATILITY_PERSISTENCE**2) * log_scale)
    # No estimator could know the scale's mean square outside the sample, so it is 1 within it.
    scale /= np.sqrt(np.mean(scale[-n:] ** 2))
    noise = scale[:, None, None] * rng.standard_normal((rows, gains.shape[2], 1))
    x = np.fft.irfft(gains @ np.fft.rfft(noise, axis=0), rows, axis=0)

    def density(theta: float) -> np.ndarray:
        [gain] = psi(np.full((1, 1, 1), np.exp(-1j * theta)))
        return gain @ gain.conj().T

    return x[-n:, :, 0], density


def atoms(p: int, rng: Generator) -> Filter:
    """The paper's model, with three AR(1) atoms."""
    roots, deviations = rng.uniform([-0.7, -0.1, 0.6], [-0.2, 0.4, 0.9]), rng.uniform(0.7, 1.5, 3)
    atom, basis = np.arange(p) % 3, _rotation(p, rng)
    return lambda z: basis * deviations[atom] / (1 - roots[atom] * z)


def smooth_law(p: int, rng: Generator) -> Filter:
    """The paper's model, in which each direction has a root and a variance of its own."""
    roots, deviations = 1.4 * rng.beta(2, 2, p) - 0.45, rng.lognormal(0, 0.3, p)
    basis = _rotation(p, rng)
    return lambda z: basis * deviations / (1 - roots * z)


def dense_var(p: int, rng: Generator) -> Filter:
    a, mixing = _dense(p, rng, radius=rng.uniform(0.5, 0.9)), _correlating(p, rng)
    return lambda z: np.linalg.solve(np.eye(p) - a * z, mixing)


def sparse_links(p: int, rng: Generator) -> Filter:
    """Each series has its own memory, and follows one other."""
    roots, links = rng.uniform(-0.2, 0.6, p), _links(p, rng)
    return lambda z: np.linalg.inv(np.eye(p) * (1 - roots * z) - links(z))


def factors(p: int, rng: Generator) -> Filter:
    """Two AR(1) factors, a strong and a weak one, beside each series' own memory."""
    loadings = np.c_[rng.normal([0.5, 0], [0.25, 0.2], (p, 2)), np.eye(p)]
    roots = np.r_[rng.uniform(0.4, 0.9, 2), rng.uniform(-0.2, 0.5, p)]
    return lambda z: loadings / (1 - roots * z)


def independent(p: int, rng: Generator) -> Filter:
    """Unrelated ARMA(1,1) series."""
    ar, ma, deviations = rng.uniform([-0.3, -0.5, 0.6], [0.9, 0.5, 1.6], (p, 3)).T
    return lambda z: np.diag(deviations) * (1 + ma * z) / (1 - ar * z)


def moving_average(p: int, rng: Generator) -> Filter:
    """A dense MA(2), whose two factors make it invertible."""
    first, second = (_dense(p, rng, radius=rng.uniform(0.4, 0.8)) for _ in range(2))
    return lambda z: np.eye(p) + (first + second) * z + first @ second * z**2


def rhythms(p: int, rng: Generator) -> Filter:
    """A VAR(2): damped oscillators at two frequencies, each of which leaks into nearby sensors."""
    angles = rng.choice(rng.uniform([0.3, 1], [0.8, 2]), p)
    radii, leakage = rng.uniform(0.6, 0.9, p), toeplitz(rng.uniform(0.2, 0.5) ** np.arange(p))
    return lambda z: leakage / (1 - 2 * radii * np.cos(angles) * z + (radii * z) ** 2)


def seasonal_var(p: int, rng: Generator) -> Filter:
    """A dense VAR(1), driven by series that each remember the same month of last year."""
    a, seasonal = _dense(p, rng, radius=rng.uniform(0.3, 0.6)), rng.uniform(0.3, 0.7, p)
    return lambda z: np.linalg.inv(np.eye(p) - a * z) / (1 - seasonal * z**12)


def lagged_factors(p: int, rng: Generator) -> Filter:
    """Two factors that reach each series after 0 to 2 steps, beside sparse links."""
    loadings, delays = rng.normal(0, 0.6, (p, 2)), rng.integers(3, size=(p, 2))
    roots, rest = rng.uniform(0.4, 0.85, 2), sparse_links(p, rng)
    return lambda z: np.concatenate([loadings * z**delays / (1 - roots * z), rest(z)], axis=2)


def diffusion(p: int, rng: Generator) -> Filter:
    """Heat spreads among sites that are scattered over a square, and is measured with noise."""
    sites = rng.uniform(0, np.sqrt(p), (p, 2))
    nearness = np.exp(-np.sum((sites[:, None] - sites) ** 2, axis=2))
    laplacian = np.diag(nearness.sum(axis=1)) - nearness
    a = rng.uniform(0.75, 0.92) * expm(-rng.uniform(0.1, 0.5) * laplacian)
    return lambda z: np.concatenate(
        np.broadcast_arrays(np.linalg.inv(np.eye(p) - a * z), 0.5 * np.eye(p)), axis=2
    )


def varma(p: int, rng: Generator) -> Filter:
    """A dense VARMA(1,1), in which each series also has some memory of its own."""
    a = 0.4 * np.eye(p) + _dense(p, rng, radius=rng.uniform(0.2, 0.5))
    b, mixing = _dense(p, rng, radius=rng.uniform(0.4, 0.7)), _correlating(p, rng)
    return lambda z: np.linalg.solve(np.eye(p) - a * z, mixing + b @ mixing * z)


KINDS = {
    "atoms": atoms,
    "smooth law": smooth_law,
    "dense VAR": dense_var,
    "sparse links": sparse_links,
    "factors": factors,
    "independent": independent,
    "moving average": moving_average,
    "rhythms": rhythms,
    "seasonal VAR": seasonal_var,
    "lagged factors": lagged_factors,
    "diffusion": diffusion,
    "VARMA": varma,
}


def _rotation(p: int, rng: Generator) -> np.ndarray:
    return ortho_group.rvs(p, random_state=rng)


def _dense(p: int, rng: Generator, radius: float) -> np.ndarray:
    """A Gaussian matrix whose largest eigenvalue has this modulus."""
    matrix = rng.standard_normal((p, p))
    return radius / np.abs(np.linalg.eigvals(matrix)).max() * matrix


def _correlating(p: int, rng: Generator) -> np.ndarray:
    """The root of a covariance in which neighbouring series are correlated."""
    return np.linalg.cholesky(toeplitz(rng.uniform(0, 0.6) ** np.arange(p)))


def _links(p: int, rng: Generator) -> Filter:
    """Each series but the first follows an earlier one by 1 to 4 steps. No loop can explode."""
    followers, weights = np.arange(1, p), np.zeros((p, p))
    sizes = rng.uniform(0.2, 0.5, p - 1)
    weights[followers, rng.integers(followers)] = rng.choice([-1, 1], p - 1) * sizes
    delays = rng.integers(1, 5, (p, 1))
    return lambda z: weights * z**delays
