"""The two forms of the weights on a grid: free on every atom, or a product of marginals.

In the product form (the end of the paper's section 3.1), atom (a_1, .., a_d, variance) has the
weight ω_1(a_1) ··· ω_d(a_d) ω_0(variance). A *table* holds the weights of all atoms, with one row
for each of S shapes and one column for each of V variances.
"""

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.process.grid import Grid
from hdspectra.stieltjes.model_transforms import Evaluation, TransformModel
from hdspectra.theory.equations import Atoms
from hdspectra.theory.periodogram import real_times_complex


class Weights:
    """One free weight per atom.

    The parameters fall into blocks, each of which sums to 1. ``block`` gives each parameter's
    block, and here there is only one.
    """

    def __init__(self, model: TransformModel, grid: Grid, unit: float) -> None:
        self.model, self.grid = model, grid
        self.shapes = model.shapes(grid.family, grid.shapes)
        self.variances = grid.variances / unit
        self.block: Array = np.zeros(grid.variances.size, dtype=int)

    def table(self, parameters: Array) -> Array:
        """The atoms' weights, shape (S, V). All zero if no admissible atom has any."""
        return parameters.reshape(self.variances.shape) / parameters.sum()

    def parameters(self, table: Array) -> Array:
        """The parameters that give this table, or in the product form its marginals."""
        return table.ravel()

    def jacobian(self, parameters: Array, at: Evaluation) -> Array:
        """∂S/∂parameters with the weights kept at sum 1, at the L pairs: shape (parameters, L)."""
        rows = self.model.sensitivity(at).derivatives(self.shapes, self.variances)
        rows = rows.reshape(len(parameters), -1)
        used = np.flatnonzero(parameters)
        rows -= parameters[used] @ rows[used]
        return rows

    def movable(self, parameters: Array) -> Array:
        """The indices of the parameters that the next step may change."""
        return np.arange(len(parameters))

    def evaluate(self, parameters: Array) -> Evaluation | None:
        """The residuals, or ``None`` where the parameters describe no law."""
        table = self.table(parameters)
        rows, columns = np.nonzero(table)
        if not rows.size:
            return None
        used, shape = np.unique(rows, return_inverse=True)
        atoms = Atoms(shape, self.variances[rows, columns], table[rows, columns])
        return self.model.evaluate(self.shapes[used], atoms)


class ProductWeights(Weights):
    """One marginal per axis. Their product loses its inadmissible points and is renormalised."""

    def __init__(self, model: TransformModel, grid: Grid, unit: float) -> None:
        super().__init__(model, grid, unit)
        sizes = [len(axis) for axis in grid.axes]
        self.block = np.repeat(np.arange(len(sizes)), sizes)
        self._first_variance = len(self.block) - sizes[-1]
        # A shape is one value on each axis but the variance's. Row s holds the indices, in the
        # vector of all marginal weights, of the weights of shape s's values.
        self._places = grid.shape_index + np.cumsum([0, *sizes])[:-2]

    def table(self, parameters: Array) -> Array:
        table = np.outer(parameters[self._places].prod(axis=1), parameters[self._first_variance :])
        return table / (table.sum() or 1)

    def parameters(self, table: Array) -> Array:
        result = np.concatenate([np.zeros(self._first_variance), table.sum(axis=0)])
        np.add.at(result, self._places, table.sum(axis=1, keepdims=True))
        return result

    def jacobian(self, parameters: Array, at: Evaluation) -> Array:
        sensitivity = self.model.sensitivity(at)
        by_shape = parameters[self._places].prod(axis=1)
        by_variance = parameters[self._first_variance :]
        used, levels = np.flatnonzero(by_shape), np.flatnonzero(by_variance)
        slopes = sensitivity.derivatives(self.shapes[used], self.variances[used])
        variance_rows = np.tensordot(by_shape[used] / by_shape.sum(), slopes, axes=1)
        mean = by_variance @ variance_rows

        chain = self._chain(parameters)
        near = np.flatnonzero(chain.any(axis=0))
        slopes = sensitivity.derivatives(self.shapes[near], self.variances[np.ix_(near, levels)])
        shape_rows = real_times_complex(chain[:, near], by_variance[levels] @ slopes - mean)
        return np.vstack([shape_rows / by_shape.sum(), variance_rows - mean])

    def movable(self, parameters: Array) -> Array:
        """A value may enter a marginal only if half its combinations, by weight, are admissible.

        Otherwise a marginal can put nearly all its weight on a value whose combinations are
        nearly all dropped. After renormalising, the law is then no product, and the loss keeps
        falling without reaching a minimum.
        """
        allowed = np.ones(len(parameters), dtype=bool)
        allowed[: self._first_variance] = self._chain(parameters).sum(axis=1) >= 0.5
        return np.flatnonzero(allowed | (parameters > 0))

    def _chain(self, parameters: Array) -> Array:
        """∂(a shape's product)/∂(a coefficient's weight). Zero for most shapes."""
        factors = parameters[self._places]
        chain = np.zeros((self._first_variance, len(factors)))
        for axis, places in enumerate(self._places.T):
            chain[places, np.arange(len(factors))] = np.delete(factors, axis, 1).prod(axis=1)
        return chain
