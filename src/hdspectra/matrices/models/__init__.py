"""The models that compete to describe a real, standardised panel (n, p).

Each is fitted as a whole to the rows that have a weight, and gives a vector autoregression.
"""

from dataclasses import dataclass, replace
from typing import Protocol

from hdspectra.base.arrays import Array
from hdspectra.matrices.rows import Rows
from hdspectra.process.eigenbasis import EigenbasisProcess


@dataclass(frozen=True)
class Fitted:
    """The ``coefficients`` (lags, p, p), and the ``covariance`` of the innovations.

    ``errors`` (n, p) are the one-step errors of the rows that are ``counted``, and ``parameters``
    is the effective number in one equation. A model with a law gives its ``eigenbasis`` too, and
    whether the search for that ``converged``. The weighted sum of several fits ``is_mean``.
    """

    coefficients: Array
    covariance: Array
    errors: Array
    counted: Array
    parameters: float
    eigenbasis: EigenbasisProcess | None = None
    converged: bool = True
    is_mean: bool = False

    def times(self, weight: float) -> "Fitted":
        """A term of a weighted mean. The arrays are large, so this and ``plus`` reuse them."""
        for part in (self.coefficients, self.covariance, self.errors):
            part *= weight
        return replace(self, parameters=weight * self.parameters)

    def plus(self, other: "Fitted") -> "Fitted":
        """The sum of two such terms, with this one's law."""
        short, long = sorted([self.coefficients, other.coefficients], key=len)
        long[: len(short)] += short
        return replace(
            self,
            coefficients=long,
            covariance=self.covariance + other.covariance,
            errors=self.errors + other.errors,
            counted=self.counted & other.counted,
            parameters=self.parameters + other.parameters,
            is_mean=True,
        )


class Model(Protocol):
    @property
    def name(self) -> str: ...

    def fit(self, values: Array, rows: Rows) -> Fitted: ...
