"""Estimators for a study of kind ``density``: one of the whole of H(θ), and one of a covariance."""

import numpy as np

from hdspectra import SpectralDensity, spectral_density


def default(x: np.ndarray, order: tuple[int, int] | None) -> SpectralDensity:
    """The package's estimator, which assumes no order."""
    return spectral_density(x)


def sample_covariance(x: np.ndarray, order: tuple[int, int] | None) -> np.ndarray:
    return np.cov(x, rowvar=False)
