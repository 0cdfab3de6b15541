"""The grade of a fit, from the size of its misfit and from the two tests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.verdict.commutation import commutation_pvalue
from hdspectra.law.verdict.comparisons import Comparison, RowSampler, compare
from hdspectra.process.law import Law

GRADES = FITS, CLOSE, DOES_NOT_DESCRIBE = (
    "fits",
    "close, with these reservations",
    "does not describe this panel",
)
SLIGHT_MISFIT, GROSS_MISFIT = 0.02, 0.2
"""The misfits at which "fits" and "close" end, in natural logarithms. In the study of
docs/panel/verdict.md the law's typical errors double at the first, and at the second the long-run
variance is typically off by more than a factor of two."""
TEST_LEVEL = 0.01
"""The level of each test. With two of them, a true model loses "fits" about once in fifty."""
_CHANCE_MULTIPLE = 2
"""An error up to so many times its typical size under the law is put down to chance."""

FittedRows = Callable[[], tuple[Array, Array] | tuple[Array, Array, RowSampler]]


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """How well a fitted law reproduces its sample, in three grades.

    Everything refers to the part of the panel that the law describes: the fitted frequencies,
    without the factors that were set aside and without the common volatility.

    Attributes
    ----------
    grade : str
        "fits", "close, with these reservations" or "does not describe this panel".
    misfit : float
        The largest error of the comparisons below, less twice what chance gives. It is a root
        mean square of logarithms, so 0.1 is about 10%.
    reservations : tuple of str
        What speaks against the law: "spectrum" and "eigenvalues" if these are missed, "lead_lag"
        if the matrices do not commute, and "test" if the test of fit rejects at 1%.
    spectrum : Comparison
        The mean spectrum: ``observed`` and ``expected`` at the frequencies ``at``, their ``error``
        and the error that ``chance`` gives.
    eigenvalues : tuple of Comparison
        The same for the sample covariance's eigenvalues in each band of frequencies, from ``low``
        to ``high`` radians. The last is for all the bands together.
    commutation_pvalue : float or None
        The p-value of the hypothesis that no direction leads or lags another, as the common
        eigenbasis implies. None if the panel is too short to test it.

    Examples
    --------
    >>> from hdspectra import Law, estimate, simulate
    >>> x = simulate(Law(ar1=0.7, variance=1.0), n=200, p=40, seed=1)
    >>> estimate(x, order=(1, 0)).verdict.grade
    'fits'
    >>> estimate(x, order=(0, 0)).verdict.grade
    'does not describe this panel'
    """

    grade: str
    misfit: float
    reservations: tuple[str, ...]
    spectrum: Comparison
    eigenvalues: tuple[Comparison, ...]
    commutation_pvalue: float | None

    def __str__(self) -> str:
        return self.grade

    def __repr__(self) -> str:
        return (
            f"Verdict({self.grade!r}, misfit={self.misfit:.3f}, reservations={self.reservations})"
        )


def beyond_chance(comparison: Comparison) -> float:
    return max(0.0, comparison.error - _CHANCE_MULTIPLE * comparison.chance)


def unseen_misfit(verdict: Verdict) -> float:
    """The largest error that would have been put down to chance."""
    return _CHANCE_MULTIPLE * max(each.chance for each in (verdict.spectrum, *verdict.eigenvalues))


def judge(fitted_rows: FittedRows, law: Law, pvalue: float | None) -> Verdict:
    """Grade a law, given the rows that it was fitted to and the p-value of its method's test."""
    rows, theta, *sampler = fitted_rows()
    spectrum, eigenvalues = compare(rows, theta, law, *sampler)
    commutation = commutation_pvalue(rows, theta)
    misfits = beyond_chance(spectrum), max(map(beyond_chance, eigenvalues))
    objections = {
        "spectrum": misfits[0] > SLIGHT_MISFIT,
        "eigenvalues": misfits[1] > SLIGHT_MISFIT,
        "lead_lag": commutation is not None and commutation < TEST_LEVEL,
        "test": pvalue is not None and pvalue < TEST_LEVEL,
    }
    reservations = tuple(name for name, holds in objections.items() if holds)
    misfit = float(np.max(misfits))
    grade = (CLOSE if reservations else FITS) if misfit <= GROSS_MISFIT else DOES_NOT_DESCRIBE
    return Verdict(grade, misfit, reservations, spectrum, eigenvalues, commutation)


class DeferredVerdict:
    """A verdict that is worked out when it is first asked for, as most simulations never ask.

    Until then it holds on to the sample. A pickle or a copy holds only the verdict.
    """

    def __init__(self, source: Verdict | Callable[[], Verdict]) -> None:
        self._source = source

    def __call__(self) -> Verdict:
        if not isinstance(self._source, Verdict):
            self._source = self._source()
        return self._source

    def __reduce__(self) -> tuple[Any, ...]:
        return DeferredVerdict, (self(),)
