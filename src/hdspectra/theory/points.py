"""The points z at which the paper compares transforms, and the units that they presume.

The points are those of the paper's section 7.1. They are absolute numbers, so data in other units
are rescaled first.
"""

import numpy as np

from hdspectra.arrays import Array

# The mean innovation variance in four of the paper's seven models.
_REFERENCE_VARIANCE = 1.5
_FLOOR = 1e-6


def paper_points() -> Array:
    """The 60 points of the paper's grid that lie in the upper half-plane."""
    return (np.linspace(0.1, 0.5, 5)[:, None] + 1j * np.arange(1, 13) / 6).ravel()


def natural_unit(mean_spectrum: Array) -> float:
    """The unit of variance in which the paper's points apply.

    ``mean_spectrum`` is the series' mean spectrum at equally spaced frequencies. Its geometric
    mean is a one-step prediction variance (Kolmogorov's formula); in this unit that is 1.5.
    """
    floored = np.maximum(mean_spectrum, _FLOOR * mean_spectrum.mean())
    return float(np.exp(np.log(floored).mean())) / _REFERENCE_VARIANCE
