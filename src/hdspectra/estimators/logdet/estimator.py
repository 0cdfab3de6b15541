"""From a prepared sample to an estimate in the data's units."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from hdspectra.errors import InputError
from hdspectra.estimators.grid import Grid
from hdspectra.estimators.logdet.grid_free.fit import select_mixture, unpenalised_fit
from hdspectra.estimators.logdet.grid_free.order import choose_order
from hdspectra.estimators.logdet.on_grid.fit import fit_on_grid
from hdspectra.estimators.logdet.search.criterion import Criterion
from hdspectra.estimators.logdet.search.reweighting import Outcome
from hdspectra.estimators.logdet.statistics.log_determinants import Statistics
from hdspectra.estimators.result import Estimate, MarginalDraws
from hdspectra.process import arma
from hdspectra.process.law import Law
from hdspectra.sample.prepared import Sample

_FEW_SERIES = 20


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
        law = _sorted(outcome.law.scaled(sample.power))

    draws = outcome.draws()
    variance = draws["variance"]
    draws["variance"] = MarginalDraws(variance.values * sample.power, variance.weights)
    return Estimate(
        law=law,
        method="logdet",
        n=sample.n,
        p=sample.p,
        loss=outcome.loss,
        converged=outcome.converged,
        iterations=outcome.steps,
        goodness_of_fit=outcome.test,
        draws=draws,
        factor_variances=tuple((statistics.factor_variances * sample.power).tolist()),
        order_scores=scores,
        settings={"factors": "auto" if count is None else count, "max_order": max_order},
        notes=_notes(statistics, outcome, sample),
        loss_of=_LossInDataUnits(outcome.criterion, sample.power),
    )


@dataclass(frozen=True)
class _LossInDataUnits:
    criterion: Criterion
    power: float

    def __call__(self, law: Law) -> float:
        return self.criterion.loss_of(law.scaled(1 / self.power))


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(f"{name} must be a non-negative integer, not {value!r}")
    return int(value)


def _sorted(law: Law) -> Law:
    order = np.lexsort(law.atoms.T[::-1])
    return Law.from_atoms(law.order, law.atoms[order], law.weight[order])


def _notes(statistics: Statistics, outcome: Outcome, sample: Sample) -> tuple[str, ...]:
    notes = []
    if count := len(statistics.factor_variances):
        share = statistics.factor_variances.sum() / sample.p
        notes.append(
            f"Set aside {count} large factor{'s' * (count > 1)}, with {share:.1%} of the variance. "
            "The law describes the remaining bulk."
        )
    if outcome.criterion.kurtosis.beyond_heavy_tails:
        notes.append(
            "The size of the panel's rows varies far more than heavy tails explain. Common "
            "volatility does this, and it widens the fitted law: divide it out and fit again."
        )
    law = outcome.law
    slow = arma.root_radius(law.ar) ** statistics.n > 0.05
    if law.weight[slow].sum() > 0.01:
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
