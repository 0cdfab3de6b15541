"""From a sample to a law in the data's units, at two levels of effort.

:func:`fit` gives the whole estimate. :func:`quick_law` serves the matrices, which depend little on
a law's fine detail: it has no smooth components and no intervals, and takes the first order that
fits.
"""

from collections.abc import Iterator
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.memory import gigabytes, refuse_over_limit
from hdspectra.base.messages import Note, in_python_or_flags, option
from hdspectra.errors import InputError, OutOfMemory
from hdspectra.law.identified import (
    NAMES,
    Quantities,
    notable_cancelling_share,
    slowest_resolved_root,
)
from hdspectra.law.order_doubt import order_shares
from hdspectra.law.result import Fit
from hdspectra.logdet.inference import chi_squared_test, variance_factor
from hdspectra.logdet.off_grid import fit_family, refitted, search_near
from hdspectra.logdet.on_grid import fit_on_grid
from hdspectra.logdet.orders import choose_order, first_adequate_order
from hdspectra.logdet.reduction import Reduction
from hdspectra.logdet.search import Solution
from hdspectra.logdet.statistics.bulk import count_above_gap
from hdspectra.logdet.statistics.frequency_selection import checked_band
from hdspectra.logdet.statistics.windows import band_count
from hdspectra.logdet.uncertainty import (
    Neighbourhood,
    Uncertainty,
    anywhere_if_cancelled,
    spanning_orders,
)
from hdspectra.panel.passband import Band
from hdspectra.panel.prepared import Sample, prepare
from hdspectra.panel.segments import Lengths, check_lengths
from hdspectra.process import arma
from hdspectra.process.family import BaseFamily
from hdspectra.process.grid import Grid
from hdspectra.process.law import Law

# The largest sum P + Q of the AR and MA orders that is tried by default. The cost of a fit about
# doubles with each lag.
_MAX_ORDER = 3
# With fewer series or times than this, the test's level is far off, and the user is told.
_MIN_SIZE_FOR_THEORY = 20
# The theory treats the start and the end of a segment as independent. That is taken to fail for an
# atom if ρ^n is above this, where ρ is the modulus of its largest inverse AR root and n is the mean
# length of the segments.
_MAX_MEMORY_OF_START = 0.05
# The user is told if the atoms that exceed _MAX_MEMORY_OF_START have more than this total weight.
_MAX_WEIGHT_OF_SLOW_ROOTS = 0.01
# The gigabytes of memory that the search needs at a low order, whatever the size of the panel.
_SEARCH_GB = 0.1
# For the memory estimate: the laws that are drawn for the confidence bands need about this many
# array entries, times the square of the number of lags.
_MATRICES_IN_DRAWS = 100_000
# For the memory estimate: the array entries for each atom of a grid. An atom has one residual for
# each log-determinant statistic, and a few copies of these are held.
_ENTRIES_PER_CANDIDATE = 300


def fit(
    sample: Sample,
    family: BaseFamily | None,
    grid: Grid | None,
    *,
    factors: int | str = "auto",
    max_order: int = _MAX_ORDER,
    volatility: str | None = "auto",
    band: Band | str | None = "auto",
) -> Fit:
    """Fit one family, or with None the best of the ARMA orders with P + Q up to ``max_order``.

    :func:`hdspectra.estimate` describes the options.
    """
    count = None if isinstance(factors, str) and factors == "auto" else _count("factors", factors)
    max_order = _count("max_order", max_order)
    limits.ORDER.check(max_order, "max_order")
    if not (volatility is None or (isinstance(volatility, str) and volatility == "auto")):
        raise InputError(f"volatility must be 'auto' or None, not {volatility!r}")
    band = checked_band(band)
    _check_memory(sample, family, grid, max_order)

    reduced = Reduction.of(sample, family, count, band, volatility=volatility is not None)
    statistics, power, selection = reduced.statistics, reduced.power, reduced.bulk.selection
    scores: dict[arma.Order, float] = {}
    solution: Solution[Any]
    if grid is not None:
        solution, law, rivals = fit_on_grid(statistics, grid, power)
        near = Neighbourhood.of_grid(solution.limit.law, rivals)
    else:
        if family is None:
            solution, mixtures, scores = choose_order(statistics, max_order)
        else:
            solution = fit_family(statistics, family)
        law = solution.limit.law.scaled(power)
        ranks = np.lexsort(law.atoms.T[::-1])
        law = Law.from_atoms(law.family, law.atoms[ranks], law.weight[ranks])
        near = Neighbourhood.around([(solution.model, 1)])

    # The test is of the family, and not of the atoms that were chosen. So it takes the least loss
    # of any law in their neighbourhood.
    uncertainty = Uncertainty.of(solution.form, near, power)
    statistic, dof = uncertainty.least_loss(solution.criterion.variances)
    test = chi_squared_test(solution.criterion, statistic, dof)

    laws = [(law, 1.0)]
    if scores and max_order:
        # The test keeps to the chosen order, but the intervals must allow for all plausible ones.
        shares = [(mixtures[each], share) for each, share in order_shares(scores).items()]
        laws = [(mixture.law().scaled(power), share) for mixture, share in shares]
        near = Neighbourhood.around(shares, further_lags=1)
        uncertainty = Uncertainty.of(solution.form, near, power)
    uncertainty = uncertainty.inflated(variance_factor(solution.criterion, statistic, test.dof))
    fitted_band = None if selection is None else selection.band
    slowest = slowest_resolved_root(near.centre, sample.n, sample.p)
    quantities, law_draws = Quantities(fitted_band, slowest), uncertainty.draws()
    moments, draws = uncertainty.moments(quantities), law_draws.marginals(quantities)
    moments |= {name: spanning_orders(moments[name], name, laws) for name in law.names}
    if grid is None and notable_cancelling_share(law):
        for name in law.family.parameters:
            moments[name], draws[name] = anywhere_if_cancelled(
                moments[name], draws[name], law_draws, quantities.limits(law.family, name)
            )
    names = [name for name in draws if name in law.names or name in NAMES]
    stand_apart = reduced.factor_share or count_above_gap(statistics.eigenvalues, gap=1)
    factor_law, factor_draws = reduced.factors().laws() if stand_apart else (None, None)
    return Fit(
        law=law,
        method="logdet",
        n=sample.n,
        p=sample.p,
        loss=solution.loss,
        converged=solution.converged,
        iterations=solution.steps,
        goodness_of_fit=test,
        draws={name: draws[name] for name in names},
        moments={name: moments[name] for name in names},
        law_draws=law_draws,
        factor_variances=tuple(reduced.factor_variances.tolist()),
        factor_law=factor_law,
        factor_draws=factor_draws,
        order_scores=scores,
        settings={
            "factors": "auto" if count is None else count,
            "max_order": max_order,
            "volatility": volatility,
            "band": list(band) if isinstance(band, tuple) else band,
        },
        notes=(*_notes_on_data(reduced, band), *_notes_on_fit(solution, reduced, volatility)),
        volatility=reduced.scale,
        frequency_band=fitted_band,
        notches=() if selection is None else selection.notches,
        loss_of=partial(solution.criterion.loss_of, unit=power),
        fitted_rows=partial(reduced.bulk.fitted_rows, power),
    )


def memory_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """The peak memory: a few copies of the panel, and a square matrix for each frequency band."""
    entries = max(6 * n * p, 4 * n * p + 16 * min(n, p) ** 2) + 50 * n
    return _SEARCH_GB + gigabytes(entries, complex_valued=complex_valued)


def _check_memory(
    sample: Sample, family: BaseFamily | None, grid: Grid | None, max_order: int
) -> None:
    """Refuse a fit whose order, bands or grid take it over the memory limit."""
    lags = max_order if family is None else max(family.order or [_MAX_ORDER])
    entries = _MATRICES_IN_DRAWS * lags**2
    if family is not None:
        entries += (band_count(family.swings, sample.n) * min(sample.n, sample.p) ** 2) // 2
    if grid is not None:
        entries += _ENTRIES_PER_CANDIDATE * grid.variances.size
    needed = memory_gb(sample.n, sample.p, complex_valued=sample.is_complex) + gigabytes(entries)
    refuse_over_limit(needed, "a fit with this order and grid needs about")


class QuickLaw(NamedTuple):
    """``law`` describes all but the ``factors`` leading principal components.

    ``scale`` (n,) is the standard deviation of the innovations at each time, relative to its root
    mean square, or None if they share no volatility.
    """

    law: Law
    factors: int
    scale: Array | None


def quick_law(
    values: Array, lengths: Lengths = (), *, resolution: float = 0.0, tolerated: float = 0.0
) -> QuickLaw | None:
    """A law of a few atoms for a panel (n, p), or None if it is collinear or rejects the model.

    ``lengths`` are those of its segments, if it has several. ``resolution`` is the relative
    rounding of the type that the values came in. An order whose loss per dimension is below
    ``tolerated`` is accepted even if the test rejects it.
    """
    try:
        check_lengths(lengths)
        sample = prepare(values, lengths, resolution=resolution)
        if sample.lost_rank and not sample.is_wide:
            return None
        reduced = Reduction.of(sample, None, None, None, volatility=True)
    except OutOfMemory:
        raise
    except InputError:
        return None
    if (start := first_adequate_order(reduced.statistics, _MAX_ORDER, tolerated)) is None:
        return None
    law = refitted(search_near(start).best_atoms(), start).limit.law.scaled(reduced.power)
    return QuickLaw(law, len(reduced.factor_variances), reduced.scale)


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(f"{name} must be a non-negative integer, not {value!r}")
    return int(value)


def _notes_on_data(reduced: Reduction, band: Band | str | None) -> Iterator[Note]:
    selection, passband = reduced.bulk.selection, reduced.passband
    if band == "auto" and passband is not None and selection is not None:
        gaps = "".join(f", without {low:.3g} to {high:.3g}" for low, high in selection.notches)
        yield Note(
            "filtered",
            f"The panel looks filtered ({passband.kind}). Only the frequencies from "
            f"{selection.band[0]:.3g} to {selection.band[1]:.3g} radians{gaps} were fitted, and "
            "the law says nothing of the others.",
        )
    if count := len(reduced.factor_variances):
        yield Note(
            "factors_set_aside",
            f"Set aside {count} large {'factor' if count == 1 else 'factors'}, with "
            f"{reduced.factor_share:.1%} of the variance. The law describes the remaining bulk.",
        )


def _notes_on_fit(
    solution: Solution[Any], reduced: Reduction, volatility: str | None
) -> Iterator[Note]:
    statistics = reduced.statistics
    if solution.criterion.kurtosis.beyond_heavy_tails:
        yield Note(
            "uneven_rows",
            "The size of the panel's rows varies far more than heavy tails explain.",
            advice="Common volatility does this, and it widens the fitted law: "
            f"{in_python_or_flags('estimate', 'hdspectra fit')} allows for it with "
            f"{option('volatility', 'auto')}."
            if volatility is None
            else "No common scale accounts for it: look for outliers or bursts in a few series.",
        )
    law = solution.limit.law
    # An AR root near the unit circle says nothing of stationarity if an MA root cancels it, or if
    # only some frequencies were fitted, as these may leave out its spectral peak.
    length = statistics.n / len(statistics.windows.durations)
    slow = law.family.root_radii(law.shapes) ** length > _MAX_MEMORY_OF_START
    slow &= ~law.family.cancels(law.shapes)
    if law.weight[slow].sum() > _MAX_WEIGHT_OF_SLOW_ROOTS and reduced.bulk.selection is None:
        yield Note(
            "near_unit_root",
            "Some fitted AR roots are too close to 1 in size for a panel of this length, so the "
            "test, the intervals and the long-run variance are unreliable. The series may not be "
            "stationary.",
        )
    if min(statistics.n, statistics.p) < _MIN_SIZE_FOR_THEORY:
        yield Note(
            "few_series",
            f"With only {statistics.p} series the large-panel theory is rough, "
            "and so are the p-value and the intervals.",
        )
