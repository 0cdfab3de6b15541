"""From a completed panel to one process: list the models, score them, and take their mean.

"The paper's model" is that of Namdari, Aue and Paul (arXiv:2504.10257): independent processes along
the vectors of one orthonormal basis. Its "law" is the distribution of their ARMA parameters.
"""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.components import leading_axes
from hdspectra.matrices.contest import Announce, Completion, Contest
from hdspectra.matrices.dither import with_noise, without_noise
from hdspectra.matrices.findings import Findings
from hdspectra.matrices.intervals import Volatility
from hdspectra.matrices.matching import with_links, with_matched_components, with_pairs
from hdspectra.matrices.models import Fitted, Model
from hdspectra.matrices.models.autoregressions import (
    DynamicFactors,
    IndependentSeries,
    Innovations,
    JointAutoregression,
    Links,
)
from hdspectra.matrices.models.common_basis import CommonBasis, units_of_basis
from hdspectra.matrices.models.lattice import Lattice
from hdspectra.matrices.models.own_memory import shrunk_partials
from hdspectra.matrices.models.with_law import WithLaw, with_law
from hdspectra.matrices.panel_process import PanelProcess
from hdspectra.matrices.result import SpectralDensity
from hdspectra.matrices.rows import Rows, complex_rows
from hdspectra.matrices.scores import best_weights, own_scores
from hdspectra.panel.panel import Panel
from hdspectra.panel.periods import find_periods
from hdspectra.process.var import (
    VectorAutoregression,
    is_explosive,
    sample_variances,
    stabilise_slightly,
    stabilised,
)

# A principal component is modelled as a factor if its eigenvalue is more than this many times the
# largest eigenvalue of independent series with the same spectra.
_FACTOR_MARGIN = 1.1
# If any component passes that test, at least this many are modelled as factors (where the panel is
# large enough), since users look at the first three components.
_FEWEST_FACTORS = 3
# Cycles that were found in the data are kept only if they improve the fit by more than this penalty
# for each of their parameters. It is above Akaike's 2, because each was picked as the largest of
# many peaks in the periodogram.
_CYCLE_PENALTY = 3
# With n rows, fitting one law to all series can lower the held-out score of the model of
# independent series by about this number divided by n: it saves a few parameters in each series,
# and chance adds the worth of a few more.
_GAIN_OF_POOLING = 10
# If the model of independent series scores nearly best, the law is fitted to the series in their
# own units, provided that the standard deviation of their log variances is below this. A wider
# spread is taken to mean that the series are in different units.
_WIDEST_SPREAD = 1.5
# A fit is rejected as unsound if it implies at least this variance for some standardised series,
# whose sample variance is about 1.
_LARGEST_VARIANCE = 5


@dataclass(frozen=True)
class Ranking:
    """The ``models`` with their held-out ``scores`` and their ``weights``."""

    models: list[Model]
    scores: Array
    weights: Array

    @property
    def heaviest(self) -> Model:
        return self.models[self.weights.argmax()]

    @property
    def linking(self) -> JointAutoregression | DynamicFactors | None:
        """The best model that seeks links, if it beats independent series."""
        for number in np.argsort(self.scores):
            if isinstance(model := self.models[number], JointAutoregression | DynamicFactors):
                return model
            if isinstance(model, IndependentSeries):
                break
        return None

    @property
    def links(self) -> Links:
        return self.linking.links if self.linking else []


def fit_density(
    completion: Completion,
    periods: tuple[float, ...] | None,
    seed: int | None,
    announce: Announce,
    ranking: Ranking | None = None,
) -> tuple[SpectralDensity, Ranking]:
    """The weighted mean of the models, with cycles of these ``periods``, or of those it finds.

    The contest is held unless a ``ranking`` is given. A model with a law needs a ``seed``.
    """
    panel, (contest, mean, deviations) = completion.panel, completion.contest()
    announce("Looking for cycles")
    as_given = _with_cycles(contest, panel, periods)
    contest = with_noise(as_given)
    ranking = ranking or _ranking(contest, panel, deviations, seed, announce)
    announce("Fitting the weighted models to all rows")
    fitted, ranking = _sound_mean(contest, ranking)
    findings = _findings(contest, ranking, len(mean))
    if contest.opposite:
        fitted = _with_opposite_spread(fitted, contest.opposite, ranking)
    if contest is not as_given:
        fitted = without_noise(fitted, as_given.values, contest.positions)
    process = _process(fitted, as_given, ranking.heaviest, mean, deviations)
    errors = fitted.errors[fitted.counted]
    parameters, times = fitted.parameters + contest.cycles[1], contest.cycle_times
    volatility = Volatility.fit(errors, parameters, contest.periods, times[fitted.counted])
    model = SpectralDensity(process, fitted.converged, findings=findings, volatility=volatility)
    return model, ranking


def _with_cycles(plain: Contest, panel: Panel, periods: tuple[float, ...] | None) -> Contest:
    """Cycles that are found must help each series' own autoregression on held-out rows.

    A seasonal autoregression or a narrow rhythm looks like lines too, but its phase drifts.
    """
    if periods is not None or (panel.joins and panel.times is None):
        return replace(plain, periods=periods or ())
    if not (found := find_periods(plain.values, panel.times, panel.calendar)):
        return plain

    def error(contest: Contest) -> float:
        errors = np.vstack([each.errors for each in contest.forecasts(IndependentSeries())])
        return np.log(np.mean(errors**2, axis=0) + 1e-300).mean()

    # The sample may cover a period only twice, which is too little to hold one repeat out. So the
    # cycles are fitted to all rows, and their parameters are penalised instead.
    cyclic = replace(plain, periods=found)
    cost = _CYCLE_PENALTY * cyclic.cycles[1] / len(plain.values)
    without = replace(plain, standard=cyclic.values, spread=None)
    return cyclic if error(without) + cost < error(plain) else plain


def _ranking(
    contest: Contest, panel: Panel, deviations: Array, seed: int | None, announce: Announce
) -> Ranking:
    (n, size), p = contest.values.shape, len(deviations)
    components = leading_axes(contest.values, _FACTOR_MARGIN, _FEWEST_FACTORS).shape[1]
    models: list[Model] = [IndependentSeries()]
    innovations = Innovations()
    if size > 1:
        scale = units_of_basis(
            contest.values if p == size else complex_rows(contest.values), deviations
        )
        models += [
            CommonBasis(np.tile(scale, size // p)),
            JointAutoregression(components, innovations),
        ]
    if components:
        models.append(DynamicFactors(components, innovations))
    forecasts = []
    for model in models:
        announce(f"Scoring the model: {model.name}")
        forecasts.append(contest.forecasts(model))
    scores = own_scores(blocks := contest.blocks(forecasts, components))

    # Independent series and the common basis, the first two models, are special cases of the
    # paper's model. Fitting a law refines them but is the slowest step, so it is done only if it
    # could make one of them the best. For the common basis, a law can lower the score by about p/n.
    # No gain is expected if a sparse or a factor matrix fits the innovations' covariance clearly
    # better (``is_generic`` is false), since a law cannot use such structure.
    gains = np.array([_GAIN_OF_POOLING / n, p / n]) if innovations.is_generic else 0
    is_near = scores[:2] <= scores.min() + gains
    if size > 1 and is_near.any() and seed is not None:
        announce("Fitting the law of the paper's model")
        logs = np.log(deviations)
        if is_near[0] and 2 * logs.std() < _WIDEST_SPREAD:
            scale = np.exp(logs - logs.mean())
        for model in with_law(contest.values, panel, scale, seed, independent=is_near[0]):
            models.append(model)
            forecasts.append(contest.forecasts(model))
        scores = own_scores(blocks := contest.blocks(forecasts, components))
    laws = scores[[isinstance(model, WithLaw) for model in models]]
    return Ranking(models, scores, best_weights(blocks, scores, laws.min(initial=np.inf)))


def _sound_mean(contest: Contest, ranking: Ranking) -> tuple[Fitted, Ranking]:
    """The weighted mean if it is sound, and else the best sound model alone.

    Stable filters can have an unstable mean, and the filter of a very smooth panel can be explosive
    or nearly so. Forecasts of one step do not show that, and damping would ruin its spectrum.
    """
    alone = np.eye(len(ranking.models))[np.lexsort((ranking.scores, -ranking.weights))]
    for weights in dict.fromkeys(map(tuple, [ranking.weights, *alone])):
        tried = replace(ranking, weights=np.array(weights))
        if fitted := _weighted_mean(contest, tried):
            return with_pairs(fitted), tried
    # Independent series are stable but for rounding, so they need the least damping.
    fitted = ranking.models[0].fit(contest.values, contest.rows)
    coefficients = stabilised(fitted.coefficients, len(contest.values))
    first = np.eye(len(ranking.models))[0]
    return replace(fitted, coefficients=coefficients), replace(ranking, weights=first)


def _weighted_mean(contest: Contest, ranking: Ranking) -> Fitted | None:
    """The mean of the fits to all rows, with the strong structure that it would dilute.

    It is None if it is not sound.
    """
    values, rows, total, linked = contest.values, contest.rows, None, None
    for number in np.argsort(-ranking.weights):
        model, weight = ranking.models[number], ranking.weights[number]
        if not (weight or (model is ranking.linking and ranking.links)):
            continue
        fitted = model.fit(values, rows)
        if (linking := ranking.linking) is model and linking.links:
            # Links (coefficients of one series on another's past) are not reported from an unsound
            # fit, in which they only compensate for the fit's faults.
            if not _is_sound(fitted, rows):
                linking.links = []
            elif weight < 1:
                linked = deepcopy(fitted)
        if weight:
            total = fitted.times(weight) if total is None else total.plus(fitted.times(weight))
    assert total is not None
    matched = with_links(total, linked, ranking.links) if linked else total
    matched = with_matched_components(matched, values, rows, contest.factors)
    if matched is not total and _is_sound(matched, rows):
        return matched
    return total if _is_sound(total, rows) else None


def _is_sound(fitted: Fitted, rows: Rows) -> bool:
    """Whether the fit is stable, and gives no series far more variance than the sample shows.

    A mean of fits is damped in place, if a slight damping makes it stable.
    """
    if fitted.is_mean:
        is_stable = stabilise_slightly(fitted.coefficients, len(rows.positions))
    elif fitted.eigenbasis:
        # A model with a law needs no check: each of the ARMA processes that it mixes is stationary,
        # and their variances were fitted to the sample's.
        return True
    else:
        is_stable = not is_explosive(fitted.coefficients)
    if not is_stable:
        return False
    variances = sample_variances(fitted.coefficients, fitted.covariance, rows.segment)
    return bool(np.all(variances < _LARGEST_VARIANCE))


def _with_opposite_spread(fitted: Fitted, opposite: Contest, ranking: Ranking) -> Fitted:
    """The mean of this fit and the same models' fit to the other side of the gaps' means."""
    errors, other = fitted.errors.copy(), _sound_mean(opposite, ranking)[0]
    mean = fitted.times(0.5).plus(other.times(0.5))
    # The two fits saw the gaps' conditional means plus and minus the same perturbation, which
    # stands for the gaps' uncertainty. It would cancel in the mean of their errors, so the first
    # fit's errors are kept.
    return replace(mean, coefficients=stabilised(mean.coefficients, len(errors)), errors=errors)


def _process(
    fitted: Fitted, contest: Contest, heaviest: Model, mean: Array, deviations: Array
) -> PanelProcess:
    """The fit in the panel's own type and units."""
    rows = Rows.of(contest.positions, len(contest.mean))
    partials = shrunk_partials(Lattice.of(contest.values, rows, rows.short_lags)).T
    real = VectorAutoregression(fitted.coefficients, fitted.covariance, partials)
    n, cycles = len(contest.values), contest.cycles[0]
    process = PanelProcess.of(real, contest.mean, mean, deviations, n, cycles)
    if fitted.eigenbasis is None or not isinstance(heaviest, WithLaw):
        return process
    process = process if fitted.is_mean else replace(process, autoregression=None)
    return process.with_law(fitted.eigenbasis, deviations / heaviest.scale)


def _findings(contest: Contest, ranking: Ranking, p: int) -> Findings:
    names = [model.name for model in ranking.models]
    return Findings(
        ranking.heaviest.name,
        weights={name: float(w) for name, w in zip(names, ranking.weights, strict=True) if w},
        # The real and imaginary parts of a complex series are p columns apart.
        factors=-(-contest.factors * p // contest.values.shape[1]),
        links=[
            [i % p, j % p, delay]
            for i, j, delay in ranking.links
            if i % p != j % p and contest.is_observed[[i, j]].all()
        ],
        scores=dict(zip(names, ranking.scores.tolist(), strict=True)),
    )
