"""The paper's algorithm (section 3.1): S_g(z | ω), and its derivatives in the weights ω.

Starting from the sample's kernel K = K̂, each fixed-point step computes

    M(z, θ) = g(θ) Σ_j ω_j h_j(θ) / (1 + K_j(z)),      r(z, θ) = 1 / (c M(z, θ) − z),
    K_j(z)  = ⨍ g(θ) h_j(θ) r(z, θ) dθ,

and S_g(z | ω) = ⨍ r(z, θ) dθ uses the last K. Here ⨍ is the mean over [0, 2π) and c = p/n.
Arrays run over S shapes, V variances, T frequencies in [0, π] and L pairs of a window and a point.
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process.family import BaseFamily
from hdspectra.stieltjes.sample_transforms import SampleTransforms
from hdspectra.theory.equations import Atoms, trapezoid_rule
from hdspectra.theory.periodogram import real_times_complex

# The derivatives are computed in blocks of this many entries, which fit in the processor's cache.
_BLOCK_ENTRIES = 2**15


@dataclass(frozen=True)
class ShapeTable:
    """Unit-variance ``spectra`` (S, T) at the quadrature nodes, and their ``kernels`` K̂ (S, L)."""

    spectra: Array
    kernels: Array

    def __getitem__(self, rows: Array) -> "ShapeTable":
        return ShapeTable(self.spectra[rows], self.kernels[rows])


@dataclass(frozen=True)
class Evaluation:
    """The ``residual`` S − Ŝ at all points, and what each step left behind for the derivatives."""

    residual: Array
    shapes: ShapeTable
    atoms: Atoms
    damped: list[Array]
    resolvents: list[Array]
    measures: list[Array]


@dataclass(frozen=True)
class Sensitivity:
    """What the derivatives of S in the weights need from each fixed-point step.

    A spectrum times the step's entry of ``measures`` (T, L) is its kernel. The step's entry of
    ``adjoints`` (T, L) is ∂S/∂(M/g) at each node.
    """

    measures: list[Array]
    adjoints: list[Array]

    def derivatives(self, shapes: ShapeTable, variances: Array) -> Array:
        """∂S/∂ω of the atom at every shape and each of its ``variances`` (S, V): (S, V, L)."""
        pairs, count = shapes.kernels.shape[1], variances.shape[1]
        result = np.zeros((len(shapes.kernels), count, pairs), dtype=complex)
        size = max(_BLOCK_ENTRIES // (count * pairs), 1)
        inverses = (1 / variances[:, :, None]).astype(complex)
        kernels = [shapes.kernels, *(real_times_complex(shapes.spectra, m) for m in self.measures)]
        for kernel, adjoint in zip(kernels, self.adjoints, strict=True):
            by_spectrum = real_times_complex(shapes.spectra, adjoint)
            for start in range(0, len(result), size):
                rows = slice(start, start + size)
                term = kernel[rows, None] + inverses[rows]
                result[rows] += np.divide(by_spectrum[rows, None], term, out=term)
        return result


class TransformModel:
    """The map from a law to the residuals, with integrals over ``nodes`` frequencies."""

    def __init__(self, statistics: SampleTransforms, fixed_point_steps: int, nodes: int) -> None:
        self.statistics, self.fixed_point_steps = statistics, fixed_point_steps
        rule = trapezoid_rule(nodes)
        self._theta, self._node_weight = rule.theta, rule.weight.copy()
        z = np.tile(statistics.points, len(statistics.windows))
        self._z, self._target = z, statistics.transform
        if statistics.centred:
            # A centred panel has no data at frequency zero, which is 1 of the n Fourier frequencies
            # and adds exactly −1/(nz) to the sample's transform. That term is removed from the
            # sample's transform, and the weight 1/n from the model's integral.
            self._node_weight[0] -= 0.5 / statistics.n
            self._target = statistics.transform + 1 / (statistics.n * z)
        g = np.stack([rule.window(window) for window in statistics.windows], axis=-1)
        # The window is made complex once, since NumPy would otherwise convert it in every product.
        g = np.repeat(g, len(statistics.points), axis=-1).astype(complex)
        self._scaled_g = g * (statistics.p / statistics.n)
        self._weighted_g = g * self._node_weight[:, None]

    def shapes(self, family: BaseFamily, rows: Array) -> ShapeTable:
        return ShapeTable(family.spectra(rows, self._theta), self.statistics.kernels(family, rows))

    def evaluate(self, shapes: ShapeTable, atoms: Atoms) -> Evaluation:
        """Update K ``fixed_point_steps`` times, then take S from the last K."""
        kernel, damped, resolvents, measures = shapes.kernels, [], [], []
        for step in range(self.fixed_point_steps + 1):
            damped.append(atoms.damped(kernel))
            resolvent = self._scaled_g * real_times_complex(
                shapes.spectra.T, atoms.total(damped[-1])
            )
            resolvent -= self._z
            resolvents.append(np.reciprocal(resolvent, out=resolvent))
            if step < self.fixed_point_steps:
                measures.append(np.add(*(self._weighted_g * resolvent)))
                kernel = real_times_complex(shapes.spectra, measures[-1])
        transform = real_times_complex(self._node_weight, np.add(*resolvent))
        residual = self.statistics.at_all_points(transform - self._target)
        return Evaluation(residual, shapes, atoms, damped, resolvents, measures)

    def sensitivity(self, at: Evaluation) -> Sensitivity:
        """Differentiate backwards through the steps. Only atoms with weight take part."""
        spectra = at.shapes.spectra
        adjoints = [
            -self._node_weight[:, None] * np.add(*(self._scaled_g * at.resolvents[-1] ** 2))
        ]
        for damped, resolvent in zip(at.damped[:0:-1], at.resolvents[-2::-1], strict=True):
            by_kernel = real_times_complex(spectra, adjoints[-1]) * at.atoms.total(damped**2)
            slope = np.add(*(self._weighted_g * self._scaled_g * resolvent**2))
            adjoints.append(real_times_complex(spectra.T, by_kernel) * slope)
        return Sensitivity(at.measures, adjoints[::-1])
