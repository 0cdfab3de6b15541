"""The p eigenvalues that a fit implies for the covariance, for Σ and for H(θ).

All these matrices have one basis, so each direction has one eigenvalue in each. The law's
directions lie at evenly spaced quantiles of it. Factors have a spectrum each, and so have any
other components that stand apart, in place of the law's largest directions. A direction in which
the panel does not vary has the eigenvalue zero.
"""

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.family import BaseFamily
from hdspectra.process.marginal import Marginal

if TYPE_CHECKING:
    from hdspectra.law.result import Fit

_MATRICES = ("covariance", "innovations")


def estimated(fit: "Fit", of: str | float) -> Array:
    """The estimated eigenvalues (p,) of one matrix, largest first."""
    _check_known(fit, of)
    weight = _bulk_weights(fit, fit.law.family, fit.law.atoms, fit.law.weight)
    bulk = Marginal(_values(fit, of, fit.law.family, fit.law.atoms), weight)
    factors = np.array(fit.factor_variances)
    if fit.factor_law:
        factors = _values(fit, of, fit.factor_law.family, fit.factor_law.atoms)
    return _in_order(fit.p, factors, bulk.quantile(_levels(fit)))


def drawn(fit: "Fit", of: str | float) -> Array:
    """The eigenvalues under each of the fit's draws, shape (draws, p)."""
    _check_known(fit, of)
    if (laws := fit.law_draws) is None or (fit.factor_variances and not fit.factor_draws):
        raise InputError("this fit was saved without the draws for such a band; fit it again")
    laws = replace(laws, weights=_bulk_weights(fit, laws.family, laws.rows, laws.weights))
    bulk = laws.marginal(_values(fit, of, laws.family, laws.rows)).quantiles(_levels(fit))
    factors = bulk[:, :0]
    if own := fit.factor_draws:
        factors = own.marginal(_values(fit, of, own.family, own.rows)).values
    return _in_order(fit.p, factors, bulk)


def _values(fit: "Fit", of: str | float, family: BaseFamily, atoms: Array) -> Array:
    if not isinstance(of, str):
        return fit.quantities.spectrum(family, atoms, of)
    if of == "innovations":
        return family.innovation_variances(atoms)
    return fit.quantities.values(family, atoms)["marginal_variance"]


def _count_apart(fit: "Fit") -> int:
    """The number of directions that have a spectrum of their own, factors included."""
    return len(fit.factor_law or fit.factor_variances)


def _levels(fit: "Fit") -> Array:
    """The quantiles of the law at which the remaining directions lie."""
    count = (fit.rank or fit.p) - _count_apart(fit)
    return (np.arange(count) + 0.5) / count


def _bulk_weights(fit: "Fit", family: BaseFamily, atoms: Array, weights: Array) -> Array:
    """The weights (..., atoms) of the directions that do not stand apart.

    The law still counts the components that stand apart without being factors. Their share is
    taken from the atoms of largest variance.
    """
    factors = len(fit.factor_variances)
    kept = 1 - (_count_apart(fit) - factors) / ((fit.rank or fit.p) - factors)
    if kept == 1:
        return weights
    ranks = _values(fit, "covariance", family, atoms).reshape(weights.shape).argsort(axis=-1)
    totals = np.take_along_axis(weights, ranks, axis=-1).cumsum(axis=-1).clip(max=kept) / kept
    return np.take_along_axis(np.diff(totals, prepend=0), ranks.argsort(axis=-1), axis=-1)


def _in_order(p: int, factors: Array, bulk: Array) -> Array:
    zeros = np.zeros((*bulk.shape[:-1], p - factors.shape[-1] - bulk.shape[-1]))
    return np.sort(np.concatenate([factors, bulk, zeros], axis=-1))[..., ::-1]


def _check_known(fit: "Fit", of: object) -> None:
    is_frequency = isinstance(of, Real) and not isinstance(of, bool) and 0 <= float(of) <= np.pi
    if not (is_frequency or (isinstance(of, str) and of in _MATRICES)):
        raise InputError(
            "eigenvalues are of 'covariance', of 'innovations' or of H at a frequency from 0 to π "
            f"radians, not of {of!r}"
        )
    if of == "covariance":
        return
    if of == 0 and fit.law.family.is_singular:
        raise InputError(
            f"the spectra of {fit.law.family.name} have no finite value at frequency 0"
        )
    if fit.factor_variances and not fit.factor_law:
        raise InputError("this fit was saved without the spectra of its factors; fit it again")
    low, high = fit.frequency_band or (0, np.pi)
    if isinstance(of, Real):
        theta = float(of)
        known = low <= theta <= high and not any(a < theta < b for a, b in fit.notches)
    else:
        known = (low, high) == (0, np.pi)
    if not known:
        notches = "".join(f", without {a:.3g} to {b:.3g}" for a, b in fit.notches)
        raise InputError(
            f"only the frequencies from {low:.3g} to {high:.3g} radians{notches} were fitted, so "
            "the eigenvalues are known only at those, and of the covariance within them"
        )
