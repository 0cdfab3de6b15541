"""What the Stieltjes estimator reads from a sample: Ŝ and K̂ at every window g and point z.

With R the resolvent of the n × n dual of the weighted periodogram (section 2 of the paper),

    Ŝ_g(z) = (1/n) Σ_t R_tt(z),      K̂_g(h, z) = (1/n) Σ_t g(θ_t) h(θ_t) R_tt(z).
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array, fourier_frequencies
from hdspectra.errors import InputError
from hdspectra.process.family import BaseFamily
from hdspectra.theory.periodogram import Periodogram, real_times_complex
from hdspectra.theory.windows_and_points import Window, interpolation, natural_unit, window_values

# Spectra are computed for about this many *shapes* (rows of a family's parameter values) at once,
# which bounds the memory.
_BLOCK_SHAPES = 256
# With fewer series or times than this, double precision is fast enough and is always used.
_MIN_SIZE_FOR_SINGLE = 128
# Single precision is kept only if it changes Ŝ by less than this share of its sampling error.
_MAX_ROUNDING_SHARE = 0.02
# Ŝ is computed at a few points z and interpolated at the others. This is the relative error allowed
# in that interpolation in single precision, and is about that precision's own error.
_SINGLE_ERROR = 5e-7
# The relative error allowed in that interpolation in double precision.
_DOUBLE_ERROR = 3e-10


@dataclass(frozen=True)
class SampleTransforms:
    """Ŝ and K̂ of a sample whose variances are counted in multiples of ``unit``.

    Two savings apply. On real data a window and its mirror image give the same transform, so only
    one of them is among the W ``windows``, and it has 2 in ``multiplicity`` (W·Z,). And of the Z
    points of the loss only K ``points`` are computed, from which ``to_all`` (K, Z) interpolates.

    That leaves L = W·K pairs of a window and a point, with the point varying fastest. ``transform``
    (L,) is Ŝ, and the kernel K̂ of a spectrum h is ``h(nodes) @ measure``. ``single`` says that
    single precision was used. ``pooled`` (n,) is the mean of the series' periodograms.
    """

    n: int
    p: int
    centred: bool
    unit: float
    windows: list[Window]
    points: Array
    to_all: Array
    multiplicity: Array
    transform: Array
    nodes: Array
    measure: Array
    single: bool
    pooled: Array

    def at_all_points(self, transforms: Array) -> Array:
        """Interpolate from the computed points to all points: shape (..., L) to (..., W·Z)."""
        result = transforms.reshape(-1, len(self.points)) @ self.to_all
        return result.reshape(*transforms.shape[:-1], -1)

    def kernels(self, family: BaseFamily, shapes: Array) -> Array:
        """K̂ at unit variance for each shape, shape (S, L)."""
        blocks = np.array_split(shapes, len(shapes) // _BLOCK_SHAPES + 1)
        spectra = (family.spectra(block, self.nodes) for block in blocks)
        return np.vstack([real_times_complex(block, self.measure) for block in spectra])


def gather(
    x: Array, windows: list[Window], points: Array, *, centred: bool, single: bool = True
) -> SampleTransforms:
    """One eigendecomposition per distinct window, in ``single`` precision if that is enough."""
    single = single and min(x.shape) >= _MIN_SIZE_FOR_SINGLE
    periodogram = Periodogram(x, single=single)
    unit = natural_unit(periodogram.pooled[int(centred) :])
    theta = fourier_frequencies(periodogram.n)
    g = np.stack([window_values(window, theta) for window in windows])
    if centred:
        g[:, 0] = 0
    if not g.any(axis=1).all():
        empty = int(g.any(axis=1).argmin())
        raise InputError(f"windows[{empty}] is zero at every Fourier frequency of this panel")
    originals = _first_mirror(g) if periodogram.is_real else np.arange(len(windows))
    distinct, copies = np.unique(originals, return_counts=True)
    few, to_all = interpolation(points, _SINGLE_ERROR if single else _DOUBLE_ERROR)
    results = []
    for k in distinct:
        results.append(periodogram.stieltjes(g[k] / unit, few))
        if single and not _rounding_is_negligible(results[-1].eigenvalues, points, len(x)):
            del periodogram
            return gather(x, windows, points, centred=centred, single=False)
    return SampleTransforms(
        n=periodogram.n,
        p=periodogram.p,
        centred=centred,
        unit=unit,
        windows=[windows[k] for k in distinct],
        points=few,
        to_all=to_all,
        multiplicity=np.repeat(copies, len(points)),
        transform=np.concatenate([result.transform for result in results]),
        nodes=results[0].nodes,
        # Above, g was divided by ``unit`` as a way to rescale the data. But g also enters K̂ as an
        # explicit factor, which should not be rescaled, so that division is undone here.
        measure=np.hstack([result.measure * unit for result in results]),
        single=single,
        pooled=periodogram.pooled,
    )


def _rounding_is_negligible(eigenvalues: Array, points: Array, n: int) -> bool:
    """Whether single precision was enough. Under a dominant factor it is not.

    Rounding moves each eigenvalue by about ε λ_max. That counts relative to a typical eigenvalue,
    or to Im z if this is smaller. Over n terms it averages to 1/√n of its size, against a
    sampling error of 1/n.
    """
    rounding = np.finfo(np.float32).eps * eigenvalues[-1] / np.sqrt(n)
    return bool(rounding < _MAX_ROUNDING_SHARE / n * min(np.median(eigenvalues), points.imag.min()))


def _first_mirror(g: Array) -> Array:
    """For each window, the index of an earlier mirror image, or else its own."""
    mirrored = np.roll(g[:, ::-1], 1, axis=1)
    return np.array(
        [
            next((j for j in range(k) if np.abs(g[j] - mirror).max() < 1e-12 * mirror.max()), k)
            for k, mirror in enumerate(mirrored)
        ]
    )
