"""The study of how well a known law is recovered: a replicate has a row for each parameter."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.law.draws import MarginalDraws
from hdspectra.law.result import Fit
from hdspectra.process.arma import parameter_names
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.trial import Trial
from hdspectra.study.generate.user import PlainEstimate

_INTERVAL_LEVEL = 0.9
_BAND_POINTS = 20
_ROUNDING = 1e-9


def rows(trial: Trial) -> list[Spec]:
    """One row for each parameter of the larger order, or for each that two families share."""
    fit, truth = trial.fit(), trial.truth
    same_order = (fit.law.names, fit.law.family.name) == (truth.names, truth.family.name)
    shared = {
        "order": fit.law.family.name,
        "true_order": same_order,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "loss": fit.loss,
        "true_loss": fit.loss_of(truth) if fit.loss_of and same_order else None,
        "pvalue": fit.goodness_of_fit.pvalue if fit.goodness_of_fit else None,
        "factors_set_aside": len(fit.factor_variances),
    }
    names = _all_names(fit.law, truth)
    table = [_distances(fit.law, truth, name) for name in names]
    if fit.draws:
        # `intervals` would first compute the fit's verdict, a check of how well the fitted law
        # reproduces the sample, only to warn of a misfit. That costs more than the fit, so the
        # verdict is removed.
        fit = _with_zero_coefficients(replace(fit, deferred_verdict=None), names)
        intervals = fit.intervals(_INTERVAL_LEVEL)
        for name, row in zip(names, table, strict=True):
            true = _marginal_or_zero(truth, name)
            row |= _interval_coverage(intervals, true, name) | _band_coverage(fit, true, name)
    elif isinstance(fit, PlainEstimate) and fit.limits is not None:
        for name, row in zip(names, table, strict=True):
            row |= _interval_coverage(fit.limits, _marginal_or_zero(truth, name), name)
    return [
        row | shared | _deviations(fit.law, truth, name)
        for name, row in zip(names, table, strict=True)
    ]


def _all_names(fitted: Law, truth: Law) -> tuple[str, ...]:
    if fitted.order is None or truth.order is None:
        return tuple(name for name in truth.names if name in fitted.names)
    return parameter_names(
        (max(fitted.order[0], truth.order[0]), max(fitted.order[1], truth.order[1]))
    )


def _marginal_or_zero(law: Law, name: str) -> Marginal:
    """A coefficient beyond a law's order is zero."""
    return law.marginal(name) if name in law.names else Marginal([0.0])


def _distances(law: Law, truth: Law, name: str) -> Spec:
    fitted, true = _marginal_or_zero(law, name), _marginal_or_zero(truth, name)
    return {
        "parameter": name,
        "l2": fitted.l2_distance(true),
        "wasserstein": fitted.wasserstein_distance(true),
        "values": " ".join(f"{value:.10g}" for value in fitted.values),
        "weights": " ".join(f"{weight:.10g}" for weight in fitted.weights),
    }


def _deviations(law: Law, truth: Law, name: str) -> Spec:
    fitted, true = _marginal_or_zero(law, name), _marginal_or_zero(truth, name)
    return {"mean_minus_true": fitted.mean - true.mean, "std_minus_true": fitted.std - true.std}


def _with_zero_coefficients(fit: Fit, names: tuple[str, ...]) -> Fit:
    """Add the coefficients that the fit leaves out, as zeros whose intervals have no width."""
    zeros = [name for name in names if name not in fit.draws]
    if not zeros:
        return fit
    law = Law.from_frame(fit.law.to_frame().assign(**dict.fromkeys(zeros, 0.0)))
    point = MarginalDraws(np.zeros((1, 1)), np.ones((1, 1)))
    return replace(fit, law=law, draws={**fit.draws, **dict.fromkeys(zeros, point)})


def _interval_coverage(intervals: pd.DataFrame, true: Marginal, name: str) -> Spec:
    row = {}
    for each in intervals[intervals["parameter"] == name].itertuples():
        value = getattr(true, each.statistic)
        row[f"{each.statistic}_covered"] = covers(each.lower, each.upper, value, true.values)
        row[f"{each.statistic}_width"] = each.upper - each.lower
    return row


def _band_coverage(fit: Fit, true: Marginal, name: str) -> Spec:
    """How well the band holds the true CDF, at even points in and around the true range."""
    low, high = true.values[0], true.values[-1]
    margin = 0.1 * ((high - low) or abs(high) or 1)
    x = np.linspace(low - margin, high + margin, 2 * _BAND_POINTS + 1)[1::2]
    band = fit.band(name, x, _INTERVAL_LEVEL)
    lower, upper = band["lower"].to_numpy(), band["upper"].to_numpy()
    covered, inner = covers(lower, upper, true.cdf(x), np.ones(1)), (low < x) & (x < high)
    return {
        "band_covered": covered.mean(),
        "inner_band_covered": covered[inner].mean() if inner.any() else None,
        "band_width": (upper - lower).mean(),
    }


def covers(lower: Array, upper: Array, value: Array, made_from: Array) -> Array:
    """Whether the interval holds the value, but for rounding in the numbers it is made from."""
    slack = _ROUNDING * (np.abs(made_from).max() or 1)
    return (lower - slack <= value) & (value <= upper + slack)
