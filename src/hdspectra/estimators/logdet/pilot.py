"""One long autoregression for the whole panel: a rough spectrum to whiten with."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.arrays import Array
from hdspectra.process import arma

_ORDER = 8


def cosine_frequencies(n: int) -> Array:
    """The frequencies of the cosine transform, without zero, which holds only the mean."""
    return np.pi * np.arange(1, n) / n


@dataclass(frozen=True)
class Pilot:
    """``ar`` has shape (1, order)."""

    ar: Array
    variance: float

    @classmethod
    def fit(cls, rows: Array) -> "Pilot":
        """Yule–Walker on the pooled power of ``rows``, one row per cosine frequency."""
        power = np.einsum("kj,kj->k", rows.real, rows.real)
        if np.iscomplexobj(rows):
            power += np.einsum("kj,kj->k", rows.imag, rows.imag)
        # Standing in for the missing frequency zero keeps the pilot from having a notch there.
        power = np.concatenate([[power[0] / 2], power]) / rows.size
        n = len(power)
        lags = np.arange(min(_ORDER, n // 20) + 1)
        covariances = np.cos(np.outer(lags, np.pi * np.arange(n) / n)) @ power
        covariances[0] *= 1 + 1e-9
        ar = scipy.linalg.solve_toeplitz(covariances[:-1], covariances[1:])
        return cls(ar[None, :], float(covariances[0] - ar @ covariances[1:]))

    def spectrum(self, theta: Array) -> Array:
        return self.variance / arma.squared_gain(-self.ar, theta)[0]

    def whitening(self, n: int) -> Array:
        """The column of factors that flattens rows of cosine coefficients."""
        return self.spectrum(cosine_frequencies(n))[:, None] ** -0.5
