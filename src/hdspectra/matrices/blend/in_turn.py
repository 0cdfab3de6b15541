"""Fit the filters in turn to a real, standardised panel (n, p)."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.blend.links import Links
from hdspectra.matrices.blend.own import Times, convolved, series_partials, taps_of
from hdspectra.matrices.blend.stack import Stack
from hdspectra.matrices.blend.strong import LEADS, LINKS, LONG_MEMORY, StrongFilters
from hdspectra.matrices.blend.weak import CANDIDATES
from hdspectra.matrices.leading_axes import leading_axes
from hdspectra.matrices.rows import block_folds, row_scales
from hdspectra.panel.periods import find_periods, fit_cycles
from hdspectra.process.cycles import Cycles

CYCLES, FACTORS, OWN = "cycles", "dynamic factor model", "own autoregressions"
OPTIONAL_FILTERS = (CYCLES, FACTORS, LEADS, LONG_MEMORY, LINKS, *CANDIDATES)

# A short filter's most lags, and the rows of a segment that each lag of it or of a long one needs.
_SHORT_LAGS, _ROWS_PER_SHORT_LAG, _ROWS_PER_LONG_LAG = 32, 8, 4
# Bounds on cost: the lags of a long filter, and the entries of all coefficient matrices.
_LONGEST_LAG, _MOST_ENTRIES = 400, 3e7
# Akaike's penalty is 2. Cycles and links are the largest of many, and must pay more.
_PENALTY = 3
# The innovations clearly share a component at this ratio to the noise.
_SHARED_MARGIN = 1.3
# A series is antipersistent if its H(0)/Γ(0) is below this, and so many times below most others'.
_LOW_LONG_RUN, _FAR_LESS = 0.5, 10
# Cycles have many harmonics if they take this share of a series' degrees of freedom.
_MANY_HARMONICS = 0.1
# Damping mends a root up to this size at little cost.
_EXPLOSIVE = 1.005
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
    what is predicted. ``partials`` describe each series alone. ``coefficients`` takes the
    covariance of the errors, and gives the whole filter's matrices (lags, p, p).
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
    coefficients: Callable[[Array], Array]


def most_lags(n: int, p: int) -> int:
    """The longest filter that segments of n times support, and that memory allows for p series."""
    longest = max(n // _ROWS_PER_LONG_LAG + _short_lags(n), 1)
    return int(min(longest, _LONGEST_LAG, max(_MOST_ENTRIES / p**2, 8)))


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
    announce("Looking for cycles")
    periods = () if CYCLES in without else recipe.periods
    cycles, cycle_parameters, values = _cycles(standard, times, periods)
    # Many harmonics leave marks in what remains, which an unshrunk regression would take for leads.
    if cycle_parameters > _MANY_HARMONICS * len(standard):
        without = [*without, LEADS]
    mean, scale = values.mean(axis=0), np.maximum(values.std(axis=0), 1e-6)
    values = (values - mean) / scale

    announce("Fitting the factors, each series' memory and the links")
    partials, own_errors, weights = _own_filters(values, times)
    before = _for_antipersistent_series(partials)
    raw, values = values, replace(times, short=0).errors(before, values)
    sizes = np.maximum(values.std(axis=0), 1e-6)
    raw, values, scale = raw / sizes, values / sizes, scale * sizes
    strong = _strong_filters(values, own_errors, times, weights, without)
    first, errors, axes = strong.first, strong.errors, strong.first.axes
    predicted, roots = values * times.usable[:, None] - first.errors, np.sqrt(weights)[:, None]
    parts = {FACTORS: predicted @ axes @ axes.T, LINKS: first.errors - errors}
    parts[OWN] = predicted - parts[FACTORS] + raw - values

    weak = Stack(errors, roots, times, axes, [name for name in CANDIDATES if name not in without])
    if recipe.weights is None:
        shares, weak_parts = weak.choose(block_folds(values), announce)
    else:
        shares, weak_parts = recipe.weights, weak.in_sample(recipe.weights)
    errors = (errors - sum(weak_parts.values()))[times.usable]
    errors += errors @ axes * (np.sqrt(first.corrections) - 1) @ axes.T

    def coefficients(covariance: Array) -> Array:
        return _after(before, strong.followed_by(weak.coefficients(shares), covariance))

    powers = {name: np.sum(part**2) for name, part in (parts | weak_parts).items()}
    powers = {name: size * np.mean(scale**2) for name, size in powers.items()}
    if cycles:
        powers[CYCLES] = np.sum(standard**2) * max(1 - np.mean((scale / sizes) ** 2), 0)
    powers[OWN] += 1e-300
    return Blend(
        Recipe(tuple(cycles.periods) if cycles else (), shares, recipe.without),
        times,
        mean,
        scale,
        cycles,
        axes,
        strong.links,
        partials,
        errors,
        first.parameters + cycle_parameters,
        {name: float(size / sum(powers.values())) for name, size in powers.items() if size > 0},
        coefficients,
    )


def _short_lags(n: int) -> int:
    return int(np.clip(n // _ROWS_PER_SHORT_LAG, 1, _SHORT_LAGS))


def _cycles(
    standard: Array, times: Times, periods: tuple[float, ...] | None
) -> tuple[Cycles | None, float, Array]:
    """The cycles, their parameters, and the rest. Found ones must beat the own autoregressions.

    A seasonal autoregression or a narrow rhythm looks like lines too, but its phase drifts.
    """
    found = find_periods(standard) if periods is None else periods
    if not found:
        return None, 0.0, standard
    cycles, parameters = fit_cycles(standard, found)

    def criterion(values: Array) -> float:
        centred, no_axes = values - values.mean(axis=0), np.zeros((values.shape[1], 0))
        own = StrongFilters.fit(centred, no_axes, times, times.usable.astype(float), [LINKS])
        return own.criterion(times, _PENALTY)

    cost = _PENALTY * parameters / times.usable.sum()
    rest = standard - cycles.levels(0, len(standard))
    if periods is None and criterion(rest) + cost >= criterion(standard):
        return None, 0.0, standard
    return cycles, parameters, rest


def _strong_filters(
    values: Array, own_errors: Array, times: Times, weights: Array, without: Collection[str]
) -> StrongFilters:
    """With the leading components as factors, unless the filters do better with none."""
    axes = leading_axes(values, np.inf if FACTORS in without else _FACTOR_MARGIN, _FEWEST_FACTORS)
    strong = StrongFilters.fit(values, axes, times, weights, without)
    # Filters for band-limited series can turn explosive once they are projected off the factors,
    # and damping would ruin them. Components that the innovations do not share may come from links.
    is_explosive = axes.size and strong.radius > _EXPLOSIVE
    is_linked = axes.size and strong.links is not None and strong.links.strength.any()
    if is_explosive or (is_linked and not leading_axes(own_errors, _SHARED_MARGIN).size):
        plain = StrongFilters.fit(values, axes[:, :0], times, weights, without)
        if is_explosive or plain.criterion(times, _PENALTY) < strong.criterion(times, _PENALTY):
            return plain
    return strong


def _own_filters(values: Array, times: Times) -> tuple[Array, Array, Array]:
    """Each series' partials, their standardised errors, and weights (n,) that fall with those."""
    partials = series_partials(values, times.short, times.usable.astype(float))[0]
    errors = times.errors(taps_of(partials), values)[times.usable]
    scales = np.ones(len(values))
    errors /= np.sqrt(np.mean(errors**2, axis=0) + 1e-30)
    scales[times.usable] = row_scales(errors)
    # Burg's method predicts forwards and backwards, so a weight must allow for the last few times.
    weights = times.usable / np.convolve(np.pad(scales, (3, 0), "edge"), np.ones(4), "valid")
    return partials, errors, weights / weights[times.usable].mean()


def _for_antipersistent_series(partials: Array) -> Array:
    """Taps that whiten the series with far less slow power than the others, and leave the rest.

    Such a series is often differenced once too often. A loading on any slower factor would give it
    many times its true power at low frequencies.
    """
    long_run = np.prod((1 + partials) / (1 - partials), axis=1)
    is_low = long_run < min(_LOW_LONG_RUN, np.quantile(long_run, 0.75) / _FAR_LESS)
    return taps_of((partials * is_low[:, None])[:, : partials.shape[1] * is_low.any()])


def _after(taps: Array, coefficients: Array) -> Array:
    """The coefficients of a filter that is applied after each series' own ``taps``."""
    total = np.pad(coefficients, ((0, taps.shape[1] - 1), (0, 0), (0, 0)))
    for j in np.flatnonzero(taps[:, 1:].any(axis=1)):
        column = np.column_stack([-np.eye(1, len(taps), int(j))[0], coefficients[:, :, j].T])
        total[:, :, j] = convolved(taps[[j]], column).T[1:]
    return total
