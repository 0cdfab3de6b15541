"""A complex panel as twice as many real series, and the way back to complex matrices."""

import numpy as np

from hdspectra.base.arrays import Array


def as_real(values: Array) -> Array:
    """Real parts beside imaginary parts, scaled to keep the mean square. Real values stay."""
    return np.hstack([values.real, values.imag]) * np.sqrt(2) if np.iscomplexobj(values) else values


def as_complex(matrices: Array) -> Array:
    """The complex matrices (.., p, p) that act most like the real ones (.., 2p, 2p).

    This averages over all phases of the panel, so it keeps a covariance positive definite.
    """
    (rr, ri), (ir, ii) = (np.split(half, 2, axis=-1) for half in np.split(matrices, 2, axis=-2))
    return (rr + ii) / 2 + 1j * (ir - ri) / 2
