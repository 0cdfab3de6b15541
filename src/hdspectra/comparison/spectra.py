"""How well an estimate of H(θ) keeps what people read off it, in octaves of frequency.

Each method is fitted to one half of a panel. In each octave its mean matrix is set beside the mean
periodogram of that half, the sample, and of the other half.

=========  ===================================================================================
leading    root mean square of log(model / sample), for the power of the series' mean and of
           the first three principal components
coherence  the model's less the sample's, in the lowest octave, for the most correlated pairs
pairs      those pairs' squared error against the other half's coherence, over the sample's
whittle    the log score of the other half's Fourier coefficients
=========  ===================================================================================

The sample itself has the best first two scores, and a poor fourth.
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
import scipy.signal
from numpy.typing import ArrayLike

from hdspectra.base.arrays import Array
from hdspectra.comparison.autoregressions import Autoregression, minnesota_var, own_ar
from hdspectra.comparison.covariances import quadratic_inverse
from hdspectra.comparison.held_out import OURS
from hdspectra.comparison.windows import Split
from hdspectra.errors import DataWarning
from hdspectra.matrices.density import spectral_density

SPECTRA = "spectra"
SPECTRAL_SCORES = ["leading", "coherence", "pairs", "whittle"]
_MIN_FREQUENCIES_IN_OCTAVE = 24
# An octave whose mean power is below this share of the strongest octave's is taken to have been
# filtered out of the data, and is not scored.
_MIN_SHARE_OF_POWER = 1e-3
# Coherence is scored on this share of all pairs of series, those with the largest absolute
# correlation in the fitted half.
_SHARE_OF_PAIRS = 0.02
_MIN_PAIRS = 10


def score_spectra(halves: Split) -> pd.DataFrame:
    """One row for each method. The periodogram's width and shrinkage are picked with hindsight."""
    theta, coefficients = fourier_coefficients(halves.train)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        model = spectral_density(halves.train)
    rows = {OURS: spectral_scores(np.asarray(model.at(theta)), halves)}
    for name, forecaster in (("own AR", own_ar), ("Minnesota VAR", minnesota_var)):
        density = var_density(forecaster(halves.train), halves.train)(theta)
        rows[f"{name} + quadratic-inverse"] = spectral_scores(density, halves)
    smoothed = (spectral_scores(each, halves) for each in _shrunk_periodograms(coefficients))
    rows["shrunk periodogram"] = min(smoothed, key=lambda scores: scores[-1])
    table = pd.DataFrame.from_dict(rows, orient="index", columns=SPECTRAL_SCORES)
    return table.rename_axis("method").reset_index().assign(task=SPECTRA)


def fourier_coefficients(x: Array) -> tuple[Array, Array]:
    """The Fourier frequencies inside (0, π), and rows d with E d dᴴ ≈ H(θ), after a light taper."""
    taper, k = scipy.signal.windows.tukey(len(x), 0.2), np.arange(1, (len(x) + 1) // 2)
    tapered = (x - x.mean(axis=0)) * (taper / np.linalg.norm(taper))[:, None]
    return 2 * np.pi * k / len(x), np.fft.rfft(tapered, axis=0)[k]


def spectral_scores(density: Array, halves: Split) -> list[float]:
    """``density`` has shape (frequencies, p, p), at the Fourier frequencies of a half."""
    seen, unseen = (fourier_coefficients(half)[1] for half in (halves.train, halves.held_out))
    octaves, p = _octaves(seen), seen.shape[1]
    model = np.array([density[k].mean(axis=0) for k in octaves])
    sample, later = (
        np.array([d[k].T @ d[k].conj() / len(k) for k in octaves]) for d in (seen, unseen)
    )

    correlations = np.corrcoef(halves.train.T)
    portfolios = np.column_stack([np.ones(p), np.linalg.eigh(correlations)[1][:, -3:]])
    powers = np.sum(portfolios * (np.array([model, sample]).real @ portfolios), axis=-2)
    leading = np.sqrt(np.mean(np.log(powers[0] / powers[1]) ** 2))

    i, j = np.triu_indices(p, 1)
    count = max(int(_SHARE_OF_PAIRS * len(i)), _MIN_PAIRS)
    strong = np.argsort(-abs(correlations[i, j]))[:count]
    i, j = i[strong], j[strong]
    of_model, of_sample, of_later = (
        np.abs(h[:, i, j] ** 2 / (h[:, i, i] * h[:, j, j])) for h in (model, sample, later)
    )
    pairs = np.sum((of_model - of_later) ** 2) / np.sum((of_sample - of_later) ** 2)

    kept = np.concatenate(octaves)
    solved = np.linalg.solve(density[kept], unseen[kept, :, None])[..., 0]
    quadratic = np.vecdot(unseen[kept], solved)
    whittle = np.log(quadratic.real.mean() / p) + np.linalg.slogdet(density[kept])[1].mean() / p
    return [leading, np.mean(of_model[0] - of_sample[0]), pairs, whittle]


def var_density(model: Autoregression, x: Array) -> Callable[[ArrayLike], Array]:
    """H(θ) of a fitted ``own`` and ``cross``, with the shrunk covariance of its errors in x."""
    identity, covariance = np.eye(x.shape[1]), quadratic_inverse(model.errors(x))

    def density(theta: ArrayLike) -> Array:
        phases = np.exp(-1j * np.outer(np.asarray(theta), range(1, model.lags + 1)))
        feedback = (phases[:, : len(model.own)] @ model.own)[:, None] * identity
        if len(model.cross):
            feedback += np.tensordot(phases[:, : len(model.cross)], model.cross, axes=1).mT
        transfer = np.linalg.inv(identity - feedback)
        return transfer @ covariance @ transfer.conj().mT

    return density


def _octaves(coefficients: Array) -> list[Array]:
    count = len(coefficients)
    halvings = max(int(np.log2(count / _MIN_FREQUENCIES_IN_OCTAVE)), 0)
    edges = [0, *(count >> k for k in range(halvings, -1, -1))]
    octaves = [np.arange(*ends) for ends in pairwise(edges)]
    powers = [np.mean(np.abs(coefficients[k]) ** 2) for k in octaves]
    return [
        k
        for k, power in zip(octaves, powers, strict=True)
        if power > _MIN_SHARE_OF_POWER * max(powers)
    ]


def _shrunk_periodograms(coefficients: Array) -> Iterator[Array]:
    """Gaussian smoothing over three widths, each shrunk towards its diagonal by four shares."""
    (count, p), place = coefficients.shape, np.linspace(0, 1, len(coefficients))
    raw = (coefficients[:, :, None] * coefficients[:, None].conj()).reshape(count, -1)
    for width in (0.025, 0.08, 0.25):
        kernel = np.exp(-0.5 * ((place[:, None] - place) / width) ** 2)
        smooth = (kernel / kernel.sum(axis=1, keepdims=True) @ raw).reshape(count, p, p)
        for share in (0.02, 0.1, 0.3, 0.6):
            yield smooth * (1 - share + share * np.eye(p))
