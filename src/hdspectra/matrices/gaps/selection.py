"""Choose one equation's regressors from their second moments, by stepwise regression."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.rows import whitening

# A regressor is no candidate once the chosen ones explain all but this share of it.
_LEAST_NEW_SHARE = 1e-8


@dataclass(frozen=True)
class Regression:
    """The ``slopes`` on the ``chosen`` regressors, and the residual sum of ``squares``.

    Each candidate's entry of ``changes`` is the log of the ratio of that sum without it to that sum
    with it.
    """

    chosen: list[int]
    slopes: Array
    squares: float
    changes: Array

    @classmethod
    def of(
        cls, target: int, chosen: list[int], products: Callable[[int], Array], diagonal: Array
    ) -> "Regression":
        """``products`` gives a row of the candidates' Gram matrix, which has this ``diagonal``."""
        rows = np.array([products(number) for number in chosen])
        inverse_root = whitening(rows[:, chosen]).T
        rows = inverse_root @ rows
        left, slopes = diagonal - np.sum(rows**2, axis=0), rows[:, target] @ inverse_root
        is_new = left > _LEAST_NEW_SHARE * diagonal
        is_new[target] = False
        explained = (products(target) - rows[:, target] @ rows)[is_new] ** 2 / left[is_new]
        changes = np.zeros(len(diagonal))
        changes[is_new] = -np.log1p(-(explained / left[target]).clip(max=1 - _LEAST_NEW_SHARE))
        changes[chosen] = np.log1p(slopes**2 / np.sum(inverse_root**2, axis=0) / left[target])
        return cls(chosen, slopes, float(left[target]), changes)


def stepwise(
    start: Regression, refit: Callable[[list[int]], Regression], penalties: Array, most: int
) -> Regression:
    """Add or drop one regressor at a time, while that lowers log squares plus ``penalties``."""
    found = start
    while True:
        is_chosen = np.zeros(len(penalties), dtype=bool)
        is_chosen[found.chosen] = True
        gains = np.where(is_chosen, penalties - found.changes, found.changes - penalties)
        if len(found.chosen) >= most:
            gains[~is_chosen] = 0
        if gains[best := int(gains.argmax())] <= _LEAST_NEW_SHARE:
            return found
        found = refit(sorted({*found.chosen} ^ {best}))
