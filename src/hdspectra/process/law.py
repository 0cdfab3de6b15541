"""The joint law of the eigenvalues of a linear process's coefficient matrices and of Σ.

A law is Σ_j ω_j δ(λ_j): J atoms λ_j = (parameters, variance) with weights ω_j that sum
to 1. It is the joint spectral distribution of Namdari, Aue and Paul (arXiv:2504.10257, Section 2).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size
from hdspectra.errors import InputError, check_count
from hdspectra.process import arma
from hdspectra.process.arma_family import Arma, check_family
from hdspectra.process.family import BaseFamily
from hdspectra.process.marginal import Marginal, as_numbers, as_weights
from hdspectra.process.rounding import whole_counts

# Two laws of different Family objects are equal only if their spectra agree at these frequencies.
_COMPARED_FREQUENCIES = np.linspace(0.1, 3, 16)


class Law:
    """A mixture of J atoms, each a scalar linear process with a variance and a weight.

    By default an atom is the ARMA process x_t = Σ_k ar_k x_{t−k} + z_t + Σ_k ma_k z_{t−k}, where
    z_t has the atom's variance. Its weight is the share of the p eigenvectors that follow it.

    Parameters
    ----------
    family : Family, default=None
        The processes, if they are not ARMA. The keywords are then its parameters and ``variance``.
    weight : array-like of shape (J,), default=None
        The atoms' weights, which sum to 1. None gives equal weights.
    **parameters : float or array-like of shape (J,)
        One keyword for each of ``ar1``, ``ar2``, ..., ``ma1``, ``ma2``, ... and ``variance``.
        A single number holds for every atom. The keywords that are given set the order.

    Attributes
    ----------
    family : Family
        The family of the atoms, which may be ARMA of one order.
    order : (int, int) or None
        The AR order P and the MA order Q, or None for another family.
    atoms : ndarray of shape (J, len(names))
        One row for each atom, with the columns in ``names``. All the arrays are read-only.
    ar : ndarray of shape (J, P)
        The AR coefficients, if the family is ARMA.
    ma : ndarray of shape (J, Q)
        The MA coefficients, likewise.
    variance : ndarray of shape (J,)
        The innovation variances, which are the eigenvalues of Σ.
    weight : ndarray of shape (J,)
        The weights.

    Raises
    ------
    InputError
        If a parameter is missing, a variance is not positive, or an atom is not causal and
        invertible or lies outside its family's bounds.

    Examples
    --------
    >>> law = Law(ar1=[-0.5, 0.8], variance=1.0, weight=[0.25, 0.75])
    >>> law.order, round(law.marginal("ar1").mean, 3)
    ((1, 0), 0.475)
    """

    def __init__(
        self,
        *,
        family: BaseFamily | None = None,
        weight: ArrayLike | None = None,
        **parameters: ArrayLike,
    ) -> None:
        self.family = family_of(parameters, family)
        self.order = self.family.order
        _check_size(self.family, max(map(limits.size_of, parameters.values())), "the law")
        self.atoms = _atom_table([parameters[name] for name in self.names], self.names)
        self.weight = as_weights(weight, len(self.atoms))
        self.atoms.flags.writeable = self.weight.flags.writeable = False
        self.shapes, self.variance = self.atoms[:, :-1], self.atoms[:, -1]
        if isinstance(self.family, Arma):
            self.ar, self.ma = self.family.split(self.shapes)
        self._check_atoms()

    @classmethod
    def from_atoms(
        cls, order: arma.Order | BaseFamily, atoms: Array, weight: ArrayLike | None = None
    ) -> Law:
        """Build a law from an array with one row for each atom.

        Parameters
        ----------
        order : (int, int) or Family
            The AR order and the MA order, or another family.
        atoms : ndarray of shape (J, parameters + 1)
            The columns are the parameters, such as ar1, ..., ma1, ..., and then the variance.
        weight : array-like of shape (J,), default=None
            The atoms' weights. None gives equal weights.

        Returns
        -------
        Law
        """
        if not isinstance(order, BaseFamily):
            limits.LAW_ORDER.check(sum(order), "order")
            order = Arma((order[0], order[1]))
        return cls(family=order, weight=weight, **dict(zip(order.names, atoms.T, strict=True)))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, family: BaseFamily | None = None) -> Law:
        """Build a law from the table that :meth:`to_frame` gives.

        Parameters
        ----------
        frame : DataFrame
            One row for each atom, one column for each parameter, and optionally "weight".
        family : Family, default=None
            The family, if it is not ARMA.

        Returns
        -------
        Law
        """
        return cls(family=family, **{str(name): frame[name].to_numpy() for name in frame.columns})

    @classmethod
    def product(
        cls,
        *,
        family: BaseFamily | None = None,
        **marginals: Marginal | Mapping[float, float] | ArrayLike,
    ) -> Law:
        """Build the law under which the parameters are independent.

        Parameters
        ----------
        family : Family, default=None
            The family, if it is not ARMA.
        **marginals : Marginal, mapping or array-like
            For each parameter, a marginal, a mapping from values to weights, or a list of equally
            likely values. A pandas Series of weights with the values as its index is a mapping.

        Returns
        -------
        Law
            It has one atom for each combination of values.

        Examples
        --------
        >>> len(Law.product(ar1=[-0.5, 0.8], variance={1: 0.75, 2: 0.25}))
        4
        """
        family = family_of(marginals, family)
        factors = [_as_marginal(marginals[name]) for name in family.names]
        _check_size(family, math.prod(len(factor.values) for factor in factors), "the product")
        weight = cartesian([factor.weights for factor in factors]).prod(axis=1)
        return cls.from_atoms(family, cartesian([factor.values for factor in factors]), weight)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of the columns of ``atoms``."""
        return self.family.names

    def to_frame(self) -> pd.DataFrame:
        """Give the law as a table with one row for each atom.

        Returns
        -------
        DataFrame
            The columns are ``names`` and weight.
        """
        return pd.DataFrame(
            np.column_stack([self.atoms, self.weight]), columns=[*self.names, "weight"]
        )

    def marginal(self, name: str) -> Marginal:
        """Give the distribution of one parameter.

        Parameters
        ----------
        name : str
            One of ``names``.

        Returns
        -------
        Marginal
        """
        if name not in self.names:
            raise InputError(f"this law has no parameter {name!r}; it has {', '.join(self.names)}")
        return Marginal(self.atoms[:, self.names.index(name)], self.weight)

    def spectra(self, theta: ArrayLike) -> Array:
        """Give each atom's spectral density, with no factor 1/2π.

        For ARMA it is ``h(λ, θ) = variance · |1 + Σ ma_k exp(ikθ)|² / |1 − Σ ar_k exp(ikθ)|²``.

        Parameters
        ----------
        theta : float or array-like of shape (m,)
            The frequencies, in radians per time step.

        Returns
        -------
        ndarray of shape (J, m)
        """
        frequencies = np.atleast_1d(as_numbers(theta, "theta"))
        if frequencies.ndim > 1 or np.isinf(frequencies).any():
            raise InputError("theta must be a finite frequency in radians, or a flat list of them")
        check_result_size(
            max(len(self), len(self.names)) * len(frequencies), "the table of atoms by frequencies"
        )
        return self.family.atom_spectra(self.atoms, frequencies)

    def autocovariances(self, max_lag: int) -> Array:
        """Give each atom's autocovariances, from lag 0 on.

        Parameters
        ----------
        max_lag : int
            The last lag.

        Returns
        -------
        ndarray of shape (J, max_lag + 1)
        """
        check_count("max_lag", max_lag, smallest=0)
        limits.TIME_STEPS.check(max_lag, "max_lag")
        check_result_size(len(self) * (max_lag + 1), "the table of atoms by lags")
        return self.variance[:, None] * self.family.autocovariances(self.shapes, max_lag)

    def multiplicities(self, p: int) -> Array:
        """Share p coordinates among the atoms, in proportion to their weights.

        Each p·weight is rounded down or up, so that every marginal keeps its shape, also in a law
        with more atoms than p.

        Parameters
        ----------
        p : int
            The number of coordinates.

        Returns
        -------
        ndarray of shape (J,)
            Integers that sum to p. They equal p·weight if all of those are whole numbers.
        """
        check_count("p", p, smallest=0)
        limits.CELLS.check(p, "a row of p series")
        return whole_counts(self.atoms, self.weight, p)

    def scaled(self, factor: float) -> Law:
        """Multiply every variance by a factor, as a change of the data's units does.

        Parameters
        ----------
        factor : float
            A positive number: the square of the factor that multiplies the data.

        Returns
        -------
        Law
        """
        atoms = np.column_stack([self.shapes, self.variance * factor])
        return Law.from_atoms(self.family, atoms, self.weight)

    def _check_atoms(self) -> None:
        faults = {"variance must be positive": self.variance <= 0} | self.family.faults(self.shapes)
        for fault, failing in faults.items():
            if failing.any():
                atom = zip(self.names, self.atoms[failing.argmax()], strict=True)
                raise InputError(f"{fault}: " + ", ".join(f"{k}={v:g}" for k, v in atom))

    def __len__(self) -> int:
        return len(self.weight)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Law)
            and self.names == other.names
            and np.array_equal(self.atoms, other.atoms)
            and np.array_equal(self.weight, other.weight)
            # A family that was loaded from a file is another object with the same spectra.
            and (
                self.family == other.family
                or np.allclose(
                    self.spectra(_COMPARED_FREQUENCIES),
                    other.spectra(_COMPARED_FREQUENCIES),
                    atol=0,
                )
            )
        )

    def __repr__(self) -> str:
        return f"Law({self.family.name}, {len(self)} atoms)"


def family_of(names: Iterable[str], family: BaseFamily | None = None) -> BaseFamily:
    """The family that has just these parameters: the given one, or else ARMA of some order."""
    given = [str(name) for name in names]
    if family is None:
        family = Arma(
            (sum(n.startswith("ar") for n in given), sum(n.startswith("ma") for n in given))
        )
        wanted = "ar1, ar2.., ma1, ma2.. without gaps, and variance, unless a family is given"
    else:
        check_family(family)
        wanted = ", ".join(family.names)
    if set(given) != set(family.names):
        raise InputError(f"the parameters must be {wanted}; got {', '.join(given) or 'none'}")
    return family


def cartesian(axes: list[Array]) -> Array:
    """Every combination of one value per axis, as rows; the last axis varies fastest."""
    sizes, rows = [len(axis) for axis in axes], np.arange(math.prod(map(len, axes)))
    # NumPy's meshgrid would need a dimension for each axis, and a law may have more than it allows.
    places = (rows // math.prod(sizes[k + 1 :]) % sizes[k] for k in range(len(axes)))
    return np.column_stack([axis[place] for axis, place in zip(axes, places, strict=True)])


def _check_size(family: BaseFamily, atoms: int, subject: str) -> None:
    order = family.order or (0, 0)
    limits.LAW_ORDER.check(sum(order), subject)
    limits.LAW_ATOMS.check(atoms, subject)
    # Each atom's roots and autocovariances are computed from a square matrix whose side is about
    # the larger of the AR and MA orders, so the total size of those matrices is limited too.
    limits.CELLS.check(atoms * max(order) ** 2, f"{subject}, as its atoms times its squared order,")


def _atom_table(columns: list[ArrayLike], names: tuple[str, ...]) -> Array:
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(c, dtype=float)) for c in columns))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{', '.join(names)} must each be a number or one number per atom ({error})"
        ) from error
    for name, column in zip(names, arrays, strict=True):
        if column.ndim != 1 or not np.all(np.isfinite(column)):
            raise InputError(f"{name} must be a flat list of finite numbers")
    return np.column_stack(arrays)


def _as_marginal(spec: Marginal | Mapping[float, float] | ArrayLike) -> Marginal:
    if isinstance(spec, Marginal):
        return spec
    if isinstance(spec, Mapping) or (isinstance(spec, pd.Series) and _is_labelled(spec)):
        weights = dict(spec.items())
        if len(weights) < len(spec):
            raise InputError("a Series of weights must have each value once in its index")
        return Marginal(list(weights), list(weights.values()))
    return Marginal(spec)


def _is_labelled(series: pd.Series) -> bool:
    """Whether a Series maps values (its index) to weights, and is not just a list of values.

    An index of floats holds values, and one of names or of 0, 1, 2, .. does not. Any other index of
    integers could be either, and holds values if the entries are probabilities that sum to 1.
    """
    index = series.index
    if index.dtype.kind not in "iu":
        return index.dtype.kind == "f"
    are_weights = series.dtype.kind in "iuf" and series.min() >= 0 and abs(series.sum() - 1) < 1e-6
    return are_weights and not index.equals(pd.RangeIndex(len(series)))
