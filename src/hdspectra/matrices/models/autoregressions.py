"""Three models in the series' own coordinates: each alone, all together, and with factors."""

from dataclasses import dataclass, field, replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.components import held_out_remainders, principal_axes_of
from hdspectra.matrices.covariance.weighting import BlendedCovariance
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.models.filters import SparseFilter
from hdspectra.matrices.models.joint import JointFit, fit_joint
from hdspectra.matrices.models.lattice import NOISE_FLOOR, Lattice
from hdspectra.matrices.models.own_memory import (
    filtered,
    long_filter,
    short_errors,
    shrunk_partials,
    taps_of,
)
from hdspectra.matrices.rows import Rows
from hdspectra.process.var import is_explosive

Links = list[list[int]]
"""The announced links of a model's latest fit, strongest first: leader, follower and delay."""


class IndependentSeries:
    """Each series has an autoregression of its own, and no two are related."""

    name = "independent series"

    def fit(self, values: Array, rows: Rows) -> Fitted:
        lattice = Lattice.of(values, rows, rows.short_lags)
        partials, counted = shrunk_partials(lattice), lattice.weights > 0
        errors = short_errors(values, rows, lattice, partials)
        long = long_filter(errors, lattice.weights, rows)
        taps = np.array([np.convolve(*pair) for pair in zip(taps_of(partials), long, strict=True)])
        errors = filtered(long, errors, rows)
        variances = errors[counted].var(axis=0) + NOISE_FLOOR * np.sum(taps**2, axis=1)
        coefficients = -taps.T[1:, :, None] * np.eye(len(taps))
        return Fitted(coefficients, np.diag(variances), errors, counted, 2.0)


@dataclass
class Innovations:
    """Estimates the covariance of innovations. The first errors weight its blend for all others."""

    blend: BlendedCovariance | None = None

    @property
    def is_generic(self) -> bool:
        return self.blend is not None and self.blend.is_generic

    def added_to(self, fitted: Fitted, axes: Array) -> Fitted:
        """The fit with its covariance, which is the errors' own along the ``axes``."""
        errors = fitted.errors[fitted.counted]
        errors -= errors.mean(axis=0)
        self.blend = self.blend or BlendedCovariance.choose(errors)
        return replace(fitted, covariance=self.blend.fit(errors, axes))


@dataclass
class JointAutoregression:
    """Own memory, links and dense weak structure, fitted together.

    The innovations' covariance is the sample's along the panel's leading ``components``.
    """

    components: int
    innovations: Innovations
    links: Links = field(default_factory=list)
    name = "joint autoregression"

    def fit(self, values: Array, rows: Rows) -> Fitted:
        axes = principal_axes_of(values, rows, self.components)
        fitted, self.links = _jointly(values, rows)
        return self.innovations.added_to(fitted, axes)


@dataclass
class DynamicFactors:
    """A joint autoregression of the leading ``components``, and one of what they leave.

    With V the axes and P = I − VVᵀ, the errors are e = V a(L) Vᵀx + P B(L) P x, where B has only
    own memory and links. So the components have the spectra that a model of them alone would give.
    """

    components: int
    innovations: Innovations
    links: Links = field(default_factory=list)
    name = "dynamic factor model"

    def fit(self, values: Array, rows: Rows) -> Fitted:
        axes = principal_axes_of(values, rows, self.components)
        scores = values @ axes
        # The components are fitted with equal row weights, not with weights that discount volatile
        # times, because users look at the components' ordinary, unweighted moments.
        even = replace(rows, weights=1.0 * (rows.weights > 0))
        # A few persistent components easily seem to lead one another by chance. So their joint
        # autoregression is averaged with a fit that treats them as independent.
        factors = IndependentSeries().fit(scores, even).times(0.5)
        factors = factors.plus(_jointly(scores, even)[0].times(0.5))
        rest, self.links = _remainders(values, rows, axes)
        coefficients = rest.coefficients
        if (missing := len(factors.coefficients) - len(coefficients)) > 0:
            coefficients = np.pad(coefficients, ((0, missing), (0, 0), (0, 0)))
        coefficients[: len(factors.coefficients)] += axes @ factors.coefficients @ axes.T
        whole = replace(
            rest,
            coefficients=coefficients,
            errors=rest.errors + (factors.errors - rest.errors @ axes) @ axes.T,
            counted=rest.counted & factors.counted,
        )
        return self.innovations.added_to(whole, axes)


def needs_damping(values: Array, rows: Rows) -> bool:
    """Whether the short filter of all series together is unstable as it is fitted."""
    joint, stable, _ = _short_filter(values, rows, np.zeros((values.shape[1], 0)))
    return not np.array_equal(joint.filter.own, stable.own)


def _jointly(values: Array, rows: Rows) -> tuple[Fitted, Links]:
    """The short filter of all series together, and then each one's long filter."""
    joint, short, weights = _short_filter(values, rows, np.zeros((values.shape[1], 0)))
    errors = _errors(joint, short, values, rows, weights)
    return _with_long_filter(
        joint, short, errors, long_filter(errors, weights, rows), rows, weights
    )


def _remainders(values: Array, rows: Rows, axes: Array) -> tuple[Fitted, Links]:
    """The same without dense lags, for what the ``axes`` leave.

    Axes fit the rows that they came from too well, and leave remainders that look too short-lived.
    So the filters are fitted to what each block of rows leaves along axes found without it.
    """
    stacked, stacked_rows, is_own = held_out_remainders(values, rows, axes)
    joint, short, weights = _short_filter(stacked, stacked_rows, axes)
    held_out = _errors(joint, short, stacked, stacked_rows, weights)[is_own]
    joint, weights = replace(joint, residuals=joint.residuals[is_own]), weights[is_own]
    errors = _errors(joint, short, values - values @ axes @ axes.T, rows, weights)
    long = long_filter(held_out, weights, rows)
    # Stable filters that differ between the series can become explosive once the ``axes`` are
    # projected out of their coefficients. If they do, the long filter is dropped.
    for taps in (long, long[:, :1]):
        fitted, links = _with_long_filter(joint, short, errors, taps, rows, weights)
        for matrix in fitted.coefficients:
            matrix -= matrix @ axes @ axes.T
            matrix -= axes @ (axes.T @ matrix)
        if taps.shape[1] == 1 or not is_explosive(fitted.coefficients):
            break
    return fitted, links


def _short_filter(values: Array, rows: Rows, axes: Array) -> tuple[JointFit, SparseFilter, Array]:
    """The fit, its filter once that is stable outside the ``axes``, and the rows' weights."""
    lattice = Lattice.by_least_squares(values, rows, rows.short_lags)
    joint = fit_joint(lattice, rows.segment, dense=not axes.size)
    return joint, joint.filter.stabilised(axes, lattice.count), lattice.weights


def _errors(
    joint: JointFit, short: SparseFilter, values: Array, rows: Rows, weights: Array
) -> Array:
    """The filter's errors, enlarged for the degrees of freedom that the fit took."""
    # The filter takes the values before a segment as zeros, which gives its first rows large
    # errors. Those rows get the residuals of the joint fit instead.
    is_early, count = rows.positions[:, None] < len(short.own), np.count_nonzero(weights)
    errors = np.where(is_early, joint.residuals, short.errors(values, rows))
    return errors * (weights > 0)[:, None] * np.sqrt(count / (count - joint.parameters))


def _with_long_filter(
    joint: JointFit, short: SparseFilter, errors: Array, taps: Array, rows: Rows, weights: Array
) -> tuple[Fitted, Links]:
    """The fit, whose covariance is still to come, and its links."""
    coefficients, evidence = short.followed_by(taps), joint.evidence
    pairs = np.argwhere((evidence > 1) & (evidence > evidence.T))
    links = [
        [int(j), int(i), 1 + int(np.abs(coefficients[:, i, j]).argmax())]
        for i, j in pairs[np.argsort(-evidence[tuple(pairs.T)])]
    ]
    errors, parameters = filtered(taps, errors, rows), float(joint.parameters.mean())
    return Fitted(coefficients, np.zeros(()), errors, weights > 0, parameters), links
