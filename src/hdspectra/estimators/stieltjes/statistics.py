"""What the paper's estimator reads from a sample: Ŝ and K̂ at every window g and point z.

With R the resolvent of the n × n dual of the weighted periodogram (section 2 of the paper),

    Ŝ_g(z) = (1/n) Σ_t R_tt(z),      K̂_g(h, z) = (1/n) Σ_t g(θ_t) h(θ_t) R_tt(z).
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.arrays import Array
from hdspectra.process.arma import Order, shape_spectra
from hdspectra.sample.periodogram import Periodogram, fourier_frequencies, real_times_complex
from hdspectra.sample.windows import Window, window_values
from hdspectra.theory.points import natural_unit, paper_points

_BLOCK_SHAPES = 256


@dataclass(frozen=True)
class Statistics:
    """Statistics of the sample with its variances in multiples of ``unit``.

    There are L = W·Z pairs of a window and a point, the point varying fastest. On real data a
    window and its mirror image agree, so ``windows`` has one, with ``multiplicity`` (L,) 2.
    """

    n: int
    p: int
    centred: bool
    unit: float
    windows: list[Window]
    points: Array
    multiplicity: Array
    transform: Array
    nodes: Array
    measure: Array

    def kernels(self, order: Order, shapes: Array) -> Array:
        """K̂ at unit variance for rows of ar1.., ma1.., shape (S, L)."""
        blocks = np.array_split(shapes, len(shapes) // _BLOCK_SHAPES + 1)
        spectra = (shape_spectra(order, block, self.nodes) for block in blocks)
        return np.vstack([real_times_complex(block, self.measure) for block in spectra])


def gather(periodogram: Periodogram, windows: list[Window], *, centred: bool) -> Statistics:
    """One eigendecomposition for each distinct window."""
    unit, points = natural_unit(periodogram.pooled[int(centred) :]), paper_points()
    theta = fourier_frequencies(periodogram.n)
    g = np.stack([window_values(window, theta) for window in windows])
    if centred:
        g[:, 0] = 0
    originals = _first_mirror(g) if periodogram.is_real else np.arange(len(windows))
    distinct, copies = np.unique(originals, return_counts=True)
    results = [periodogram.stieltjes(g[k] / unit, points) for k in distinct]
    return Statistics(
        n=periodogram.n,
        p=periodogram.p,
        centred=centred,
        unit=unit,
        windows=[windows[k] for k in distinct],
        points=points,
        multiplicity=np.repeat(copies, len(points)),
        transform=np.concatenate([result.transform for result in results]),
        nodes=results[0].nodes,
        # Dividing the window by the unit rescaled the data; the kernel wants the window itself.
        measure=np.hstack([result.measure * unit for result in results]),
    )


def _first_mirror(g: Array) -> Array:
    """For each window, the index of an earlier mirror image, or else its own."""
    mirrored = np.roll(g[:, ::-1], 1, axis=1)
    return np.array(
        [
            next((j for j in range(k) if np.abs(g[j] - mirror).max() < 1e-12), k)
            for k, mirror in enumerate(mirrored)
        ]
    )
