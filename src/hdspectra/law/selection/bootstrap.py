"""The model selection of Namdari, Aue and Paul (arXiv:2504.10257, Section 6).

Each fitted law is judged by a parametric bootstrap. At lag τ, a simulated panel's loss is
Σ_i (ℓ_i − ℓ*_i)², where ℓ and ℓ* are the p sorted eigenvalues of (Γ̂(τ) + Γ̂(τ)ᴴ)/2 in the data
and in the simulated panel.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.law.components import components
from hdspectra.law.result import Estimate
from hdspectra.panel.panel import PanelLike
from hdspectra.process.arma import Order, order_name
from hdspectra.process.simulation import simulate
from hdspectra.theory import autocovariance

ORDERS = ((0, 0), (1, 0), (2, 0), (1, 1))
LAGS = (0, 1, 2, 3, 4, 5)


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The result of :func:`select_model`.

    Attributes
    ----------
    fits : mapping from (int, int) to Fit
        The fit of each order.
    losses : mapping from (int, int) to ndarray of shape (n_boot, len(lags))
        Each order's bootstrap losses. A loss is the squared distance between sorted eigenvalues,
        in units of the squared mean variance of the series.
    lags : tuple of int
        The lags that were compared.

    Examples
    --------
    >>> from hdspectra import Law, select_model
    >>> x = simulate(Law(ar1=0.6, variance=1.0), n=200, p=40, seed=0)
    >>> select_model(x, orders=[(0, 0), (1, 0)], n_boot=5, lags=[0, 1, 2]).mean_loss.shape
    (2, 3)
    """

    fits: Mapping[Order, Estimate]
    losses: Mapping[Order, Array]
    lags: tuple[int, ...]

    @property
    def best(self) -> Order:
        """The order with the least mean loss, summed over the lags."""
        return min(self.losses, key=lambda order: self.losses[order].mean(axis=0).sum())

    @property
    def mean_loss(self) -> pd.DataFrame:
        """The mean losses, as a DataFrame with one row per model and one column per lag."""
        means = [losses.mean(axis=0) for losses in self.losses.values()]
        return self._table(means, self._names, "model")

    @property
    def orderings(self) -> pd.DataFrame:
        """The percentage of bootstrap samples, per lag, that rank the models in each way."""
        rankings = np.argsort(np.stack(list(self.losses.values())).T, axis=2, kind="stable")
        names = np.array(self._names)
        counts = [Counter(" < ".join(row) for row in names[lag]) for lag in rankings]
        seen = [ordering for ordering, _ in sum(counts, Counter()).most_common()]
        percent = [[100 * count[row] / count.total() for count in counts] for row in seen]
        return self._table(percent, seen, "ordering")

    def summary(self) -> str:
        """Describe the choice, the mean losses and the orderings.

        Returns
        -------
        str
        """
        samples = len(self.losses[self.best])
        unsettled = [order_name(order) for order, fit in self.fits.items() if not fit.converged]
        return "\n\n".join(
            [
                f"Chosen: {order_name(self.best)}, on {samples} bootstrap samples a model.",
                "Mean loss\n" + self.mean_loss.to_string(float_format="{:.4g}".format),
                "Orderings (%)\n" + self.orderings.to_string(float_format="{:.1f}".format),
                *([f"Did not converge: {', '.join(unsettled)}."] if unsettled else []),
            ]
        )

    @property
    def _names(self) -> list[str]:
        return [order_name(order) for order in self.losses]

    def _table(self, rows: Sequence[Any], labels: list[str], name: str) -> pd.DataFrame:
        return pd.DataFrame(rows, pd.Index(labels, name=name), pd.Index(self.lags, name="lag"))

    def __repr__(self) -> str:
        return f"Selection(best={self.best}, among {', '.join(self._names)})"


def bootstrap_losses(
    x: PanelLike, fit: Estimate, samples: Iterable[int], seed: int, lags: Sequence[int] = LAGS
) -> Array:
    """The losses (samples, lags). Sample b depends on the seed, the order and b alone.

    Factors that the fit set aside enter every sample as they were observed: drawing them afresh
    would drown the differences between the models in noise.
    """
    parts = components(x, fit)
    n, size = len(parts.scores), parts.factors + parts.bulk_size
    unit = np.linalg.norm(parts.scores) / np.sqrt(n * len(parts.mean))
    law, factors = parts.law.scaled(unit**-2), parts.scores[:, : parts.factors] / unit
    # Rows of zeros at each join keep every lag within its segment.
    spacers = np.repeat(np.array(parts.joins, dtype=int), max(lags))
    observed = _eigenvalues(np.insert(parts.scores / unit, spacers, 0, axis=0), size, lags)
    losses = []
    for sample in samples:
        stream = np.random.SeedSequence(seed, spawn_key=(*fit.order, sample))
        bulk = simulate(
            law,
            n,
            parts.bulk_size,
            stream,
            basis="identity",
            complex_valued=np.iscomplexobj(factors),
        )
        panel = np.hstack([factors, bulk - parts.centred * bulk.mean(axis=0)])
        panel = np.insert(panel, spacers, 0, axis=0)
        losses.append(((_eigenvalues(panel, size, lags) - observed) ** 2).sum(axis=1))
    return np.array(losses)


def _eigenvalues(values: Array, size: int, lags: Sequence[int]) -> Array:
    """Shape (lags, size): sorted, and filled up with zeros."""
    if values.shape[1] > len(values):
        # Fewer columns, and the same eigenvalues but for zeros.
        values = np.transpose(np.linalg.qr(values.T, mode="r"))
    narrow = autocovariance.single_precision(values)
    result = np.zeros((len(lags), size))
    for row, matrix in enumerate(autocovariance.symmetrised_autocovariances(narrow, lags)):
        result[row, : len(matrix)] = scipy.linalg.eigvalsh(matrix, check_finite=False)
    return np.sort(result, axis=1)
