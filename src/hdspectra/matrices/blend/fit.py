"""Fit the filters in turn to a real, standardised panel (n, p)."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from hdspectra.base.arrays import Array
from hdspectra.matrices.blend.candidates import CANDIDATES
from hdspectra.matrices.blend.factors import FactorFilter
from hdspectra.matrices.blend.links import Links, link_filter
from hdspectra.matrices.blend.own import Times, series_partials, taps_of
from hdspectra.matrices.blend.stack import Stack
from hdspectra.matrices.factors import leading_axes
from hdspectra.matrices.rows import block_folds, row_scales
from hdspectra.panel.cycles import find_periods, fit_cycles
from hdspectra.process.cycles import Cycles
from hdspectra.process.stability import damping, spectral_radius, stabilised

CYCLES, FACTORS, OWN = "cycles", "dynamic factor model", "own autoregressions"
LONG_MEMORY, LINKS = "long autoregressions", "sparse regression"
OPTIONAL_FILTERS = (CYCLES, FACTORS, LONG_MEMORY, LINKS, *CANDIDATES)

# A short filter's most lags, and the rows of a segment that each lag of it or of a long one needs.
_SHORT_LAGS, _ROWS_PER_SHORT_LAG, _ROWS_PER_LONG_LAG = 32, 8, 4
# Bounds on cost: the lags of a long filter, and the entries of all coefficient matrices.
_LONGEST_LAG, _MOST_ENTRIES = 400, 3e7
# Akaike's penalty is 2. Cycles that were found are the largest of many, and must pay more.
_PENALTY = 3
# An eigenvalue counts as a factor at this ratio to the noise. Users read the first three.
_FACTOR_MARGIN, _FEWEST_FACTORS = 1.1, 3


@dataclass(frozen=True)
class Recipe:
    """What was chosen from the data, and can be fitted again to others without a search.

    ``weights`` (2, fits) are the candidates' weights outside the leading components and along them.
    None stands for a choice still to be made. ``without`` names filters that are switched off.
    """

    periods: tuple[float, ...] | None = None
    weights: Array | None = None
    without: Collection[str] = ()


@dataclass(frozen=True)
class Blend:
    """The panel is ``mean`` + ``cycles`` + ``scale`` · y, and the filters whiten y.

    ``errors`` are those of the usable rows, held out from the candidates. ``parameters`` is the
    effective number in one series of the other filters, and ``shares`` are the filters' shares of
    what is predicted. ``partials`` describe each series alone.
    """

    recipe: Recipe
    times: Times
    mean: Array
    scale: Array
    cycles: Cycles | None
    axes: Array
    links: Links | None
    partials: Array
    errors: Array
    parameters: float
    shares: dict[str, float]
    coefficients: Callable[[], Array]


def most_lags(n: int, p: int) -> int:
    """The longest filter that segments of n times support, and that memory allows for p series."""
    longest = max(n // _ROWS_PER_LONG_LAG + _short_lags(n), 1)
    return int(min(longest, _LONGEST_LAG, max(_MOST_ENTRIES / p**2, 8)))


def link_lags(times: Times) -> int:
    """The longest delay at which a link is sought. It grows as √n beyond 1,800 times."""
    n = times.usable.sum()
    return int(np.clip(min(n / 10, max(32, 0.75 * np.sqrt(n)), 96), 1, times.longest))


def times_of(positions: Array, p: int) -> Times:
    # The length of the segment that a typical row lies in.
    n = 2 * int(np.median(positions)) + 1
    return Times(positions, min(_short_lags(n), most_lags(n, p)), most_lags(n, p))


def fit_blend(
    standard: Array, positions: Array, recipe: Recipe, announce: Callable[[str], object]
) -> Blend:
    """Make the choices that the ``recipe`` leaves open, and fit."""
    p, without = standard.shape[1], recipe.without
    times = times_of(positions, p)
    own_times = replace(times, longest=0) if LONG_MEMORY in without else times
    announce("Looking for cycles")
    cycles, cycle_parameters = _cycles(
        standard, own_times, () if CYCLES in without else recipe.periods
    )
    values = standard - cycles.levels(0, len(standard)) if cycles else standard
    mean, scale = values.mean(axis=0), np.maximum(values.std(axis=0), 1e-6)
    values = (values - mean) / scale

    announce("Fitting the factors, each series' memory and the links")
    partials, weights = _own_partials_and_weights(values, times)
    axes = leading_axes(values, np.inf if FACTORS in without else _FACTOR_MARGIN, _FEWEST_FACTORS)
    first, roots = FactorFilter.fit(values, axes, own_times, weights), np.sqrt(weights)[:, None]
    predicted = values * times.usable[:, None] - first.errors
    parts = {FACTORS: predicted @ axes @ axes.T}
    parts[OWN] = predicted - parts[FACTORS]

    loadings, slopes, links = np.zeros((p, 0)), np.zeros((0, 0, p)), None
    if p > 1 and LINKS not in without:
        loadings, slopes, links = link_filter(first.errors, values, roots, times, link_lags(times))
        # Near a unit root, a slight regression on past values would multiply a factor's variance.
        loadings -= axes @ (axes.T @ loadings)
    led = np.zeros((len(values), loadings.shape[1]))
    for lag, matrix in enumerate(slopes, start=1):
        rows = np.flatnonzero(times.positions >= max(lag, times.short))
        led[rows] += values[rows - lag] @ matrix.T
    parts[LINKS] = led @ loadings.T
    errors = first.errors - parts[LINKS]

    weak = Stack(errors, roots, times, axes, [name for name in CANDIDATES if name not in without])
    if recipe.weights is None:
        shares, weak_parts = weak.choose(block_folds(values), announce)
    else:
        shares, weak_parts = recipe.weights, weak.in_sample(recipe.weights)
    errors = (errors - sum(weak_parts.values()))[times.usable]
    errors += errors @ axes * (np.sqrt(first.corrections) - 1) @ axes.T

    def coefficients() -> Array:
        return _in_turn(first, loadings, slopes, weak.coefficients(shares), len(values))

    sizes = {name: np.sum(part**2) for name, part in (parts | weak_parts).items()}
    sizes = {name: size * np.mean(scale**2) for name, size in sizes.items()}
    sizes |= {CYCLES: np.sum(standard**2) * max(1 - np.mean(scale**2), 0) * bool(cycles)}
    sizes[OWN] += 1e-300
    return Blend(
        Recipe(tuple(cycles.periods) if cycles else (), shares, without),
        times,
        mean,
        scale,
        cycles,
        axes,
        links,
        partials,
        errors,
        first.parameters + cycle_parameters,
        {name: float(size / sum(sizes.values())) for name, size in sizes.items() if size > 0},
        coefficients,
    )


def _short_lags(n: int) -> int:
    return int(np.clip(n // _ROWS_PER_SHORT_LAG, 1, _SHORT_LAGS))


def _cycles(
    standard: Array, times: Times, periods: tuple[float, ...] | None
) -> tuple[Cycles | None, float]:
    """The cycles and their parameters. Found ones must beat the own autoregressions alone.

    A seasonal autoregression or a narrow rhythm looks like lines too, but its phase drifts.
    """
    found = find_periods(standard) if periods is None else periods
    if not found:
        return None, 0.0
    cycles, parameters = fit_cycles(standard, found)

    def criterion(values: Array, parameters: float) -> float:
        axes, usable = np.zeros((values.shape[1], 0)), times.usable
        own = FactorFilter.fit(values - values.mean(axis=0), axes, times, usable.astype(float))
        variances = np.mean(own.errors[usable] ** 2, axis=0) + 1e-300
        return float(
            np.log(variances).mean() + _PENALTY * (own.parameters + parameters) / usable.sum()
        )

    rest = standard - cycles.levels(0, len(standard))
    if periods is None and criterion(rest, parameters) >= criterion(standard, 0):
        return None, 0.0
    return cycles, parameters


def _own_partials_and_weights(values: Array, times: Times) -> tuple[Array, Array]:
    """Each series' short autoregression, and weights (n,) that fall with its errors' scale."""
    partials = series_partials(values, times.short, times.usable.astype(float))[0]
    errors = times.errors(taps_of(partials), values)[times.usable]
    scales = np.ones(len(values))
    scales[times.usable] = row_scales(errors / np.sqrt(np.mean(errors**2, axis=0) + 1e-30))
    # Burg's method predicts forwards and backwards, so a weight must allow for the last few times.
    weights = times.usable / np.convolve(np.pad(scales, (3, 0), "edge"), np.ones(4), "valid")
    return partials, weights / weights[times.usable].mean()


def _in_turn(first: FactorFilter, loadings: Array, slopes: Array, weak: Array, n: int) -> Array:
    """The stable coefficients of the first filter and the links, followed by the ``weak`` filter.

    The components are stable by Burg's method and depend on nothing else. So the whole is stable if
    the remainders' recursion and the weak filter are, and each is damped until it is.
    """
    p, axes = first.axes.shape[0], first.axes
    lags = max(first.remainders.shape[1] - 1, len(slopes))
    taps = np.pad(first.remainders, ((0, 0), (0, lags + 1 - first.remainders.shape[1])))
    own = np.ascontiguousarray(-taps[:, :0:-1].T)
    sparse = scipy.sparse.csr_array(
        slopes[::-1].swapaxes(0, 1).reshape(len(loadings.T), len(slopes) * p)
    )

    def predict(rows: Array) -> Array:
        row = np.einsum("lj,lj->j", own, rows)
        if len(slopes):
            row += loadings @ (sparse @ rows[-len(slopes) :].ravel())
        return row - axes @ (row @ axes)

    factors = damping(spectral_radius(predict, (lags, p), n), lags, n)
    first = replace(first, remainders=taps * np.r_[1, factors])
    slopes, weak = slopes * factors[: len(slopes), None, None], stabilised(weak, n)
    total = np.zeros((max(lags, first.components.shape[1] - 1) + len(weak), p, p))
    total[: len(weak)] = weak
    for shift, left in enumerate([np.eye(p), *-weak]):
        for part in (first.coefficients(left), left @ loadings @ slopes):
            total[shift : shift + len(part)] += part
    return total
