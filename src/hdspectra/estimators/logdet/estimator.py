"""From a prepared sample to an estimate in the data's units."""

from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np

from hdspectra.errors import InputError
from hdspectra.estimators.grid import Grid
from hdspectra.estimators.logdet.grid_free.fit import select_mixture, unpenalised_fit
from hdspectra.estimators.logdet.grid_free.order import choose_order
from hdspectra.estimators.logdet.inference.outcome import Outcome
from hdspectra.estimators.logdet.on_grid.fit import fit_on_grid
from hdspectra.estimators.logdet.search.criterion import Criterion
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.estimators.result import Estimate
from hdspectra.process import arma
from hdspectra.process.law import Law
from hdspectra.sample.prepared import Sample

_FEW_SERIES = 20
"""Series or times below which the test's level is far off, and the user is told."""
_LASTING_MEMORY, _NOTABLE_WEIGHT = 0.05, 0.01
"""The theory takes the two ends of the sample for independent. It fails for an AR root whose n-th
power is above the first; the user is told if such atoms weigh more than the second."""


def fit(
    sample: Sample,
    order: arma.Order | None,
    grid: Grid | None,
    *,
    factors: int | str = "auto",
    max_order: int = 3,
) -> Estimate:
    """Fit one order, or with ``order=None`` the best of those with P + Q up to ``max_order``.

    ``factors`` is the number of leading principal components to set aside; "auto" takes those
    that stand far above the rest.
    """
    count = None if isinstance(factors, str) and factors == "auto" else _count("factors", factors)
    max_order = _count("max_order", max_order)
    statistics = Statistics.of(sample, count)
    scores: dict[arma.Order, float] = {}
    if grid is not None:
        outcome, law = fit_on_grid(statistics, grid, sample.power)
    else:
        if order is None:
            outcome, scores = choose_order(statistics, max_order)
        else:
            outcome = select_mixture(unpenalised_fit(statistics, order))
        law = outcome.law.scaled(sample.power)
        ranks = np.lexsort(law.atoms.T[::-1])
        law = Law.from_atoms(law.order, law.atoms[ranks], law.weight[ranks])

    draws = outcome.draws()
    draws["variance"] = replace(draws["variance"], values=draws["variance"].values * sample.power)
    return Estimate(
        law=law,
        method="logdet",
        n=sample.n,
        p=sample.p,
        loss=outcome.final.loss,
        converged=outcome.final.converged,
        iterations=outcome.descent_steps + outcome.final.rounds,
        goodness_of_fit=outcome.test,
        draws=draws,
        factor_variances=tuple((statistics.factor_variances * sample.power).tolist()),
        order_scores=scores,
        settings={"factors": "auto" if count is None else count, "max_order": max_order},
        notes=_notes(statistics, outcome, sample),
        loss_of=partial(_loss_in_data_units, outcome.final.criterion, sample.power),
    )


def _loss_in_data_units(criterion: Criterion, power: float, law: Law) -> float:
    return criterion.loss_of(law.scaled(1 / power))


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(f"{name} must be a non-negative integer, not {value!r}")
    return int(value)


def _notes(statistics: Statistics, outcome: Outcome, sample: Sample) -> tuple[str, ...]:
    notes = []
    if count := len(statistics.factor_variances):
        share = statistics.factor_variances.sum() / sample.p
        notes.append(
            f"Set aside {count} large factor{'s' * (count > 1)}, with {share:.1%} of the variance. "
            "The law describes the remaining bulk."
        )
    if outcome.final.criterion.kurtosis.beyond_heavy_tails:
        notes.append(
            "The size of the panel's rows varies far more than heavy tails explain. Common "
            "volatility does this, and it widens the fitted law: divide it out and fit again."
        )
    law = outcome.law
    slow = arma.root_radius(law.ar) ** statistics.n > _LASTING_MEMORY
    if law.weight[slow].sum() > _NOTABLE_WEIGHT:
        notes.append(
            "Some fitted AR roots are too close to 1 in size for a panel of this length. "
            "The series may not be stationary: consider differencing them."
        )
    if min(statistics.n, statistics.p) < _FEW_SERIES:
        notes.append(
            f"With only {statistics.p} series the large-panel theory is rough, "
            "and so are the p-value and the intervals."
        )
    return tuple(notes)
