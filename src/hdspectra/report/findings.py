"""What a user must know before trusting a fit, and what to do about it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.analysis.components import Components
from hdspectra.analysis.control import sign_flip_control
from hdspectra.estimators.result import Estimate
from hdspectra.process import arma
from hdspectra.process.law import Law
from hdspectra.report import words
from hdspectra.sample.prepared import TRANSPOSED_RATIO
from hdspectra.sample.transforms import standardize
from hdspectra.sample.volatility import check_volatility

_DICKEY_FULLER_5_PERCENT = 14.1
_DOMINANT_SHARE = 0.1
_MOST_WORK_FOR_CONTROL = 2e9


@dataclass(frozen=True)
class Finding:
    """``code`` is for scripts and never changes; the rest is for people."""

    code: str
    title: str
    detail: str
    advice: str


def findings(
    fit: Estimate, panel: pd.DataFrame, parts: Components, removed_factors: int = 0
) -> list[Finding]:
    """Causes come before the rejection that they may explain."""
    # Trends pass for factors and for volatility, so those are not judged on top of one.
    drift = _non_stationary(panel)
    causes = [drift] if drift else [_factor(parts, removed_factors), _volatility(fit, panel)]
    candidates = (_transposed(panel), *causes, _cancelling(fit.law), _not_converged(fit))
    found = [each for each in candidates if each]
    return [*found, _rejected(fit, has_cause=bool(found))] if words.is_rejected(fit) else found


def _transposed(panel: pd.DataFrame) -> Finding | None:
    n, p = panel.shape
    if p < TRANSPOSED_RATIO * n or isinstance(panel.index, pd.DatetimeIndex):
        return None
    return Finding(
        "looks_transposed",
        "The panel may be transposed",
        f"It was fitted as {p} series over only {n} times, and no dates show that its rows are "
        "times. A transposed panel can pass the test of fit, with a law that means nothing.",
        "If each row is one series, as is usual in MATLAB and EEG files, add --transpose.",
    )


def _non_stationary(panel: pd.DataFrame) -> Finding | None:
    z = standardize(panel).to_numpy()
    n = len(z)
    persistence = 1 - (np.abs(np.diff(z, axis=0)) ** 2).mean(axis=0) / 2
    time = np.arange(n) - (n - 1) / 2
    trend = np.abs(time @ z) ** 2 / (n * time @ time)
    wandering = (n * (1 - persistence) < _DICKEY_FULLER_5_PERCENT) & (persistence > 0.8)
    drifting = wandering | (trend > 0.25 + 10 / n)
    if drifting.mean() < 0.1:
        return None
    examples = ", ".join(map(str, panel.columns[drifting][:3]))
    positive = np.isrealobj(z) and bool((panel > 0).all(axis=None))
    return Finding(
        "non_stationary",
        "The series look non-stationary",
        f"{drifting.sum()} of {len(drifting)} series, such as {examples}, trend or wander like "
        "random walks. The model needs series that keep returning to a fixed level.",
        "If these are prices, add --prices to fit their log returns. Otherwise add --difference."
        if positive
        else "Add --difference to fit the changes from one time to the next.",
    )


def _factor(parts: Components, removed: int) -> Finding | None:
    powers = (np.abs(parts.scores / np.abs(parts.scores).max()) ** 2).sum(axis=0)
    shares = powers / powers.sum()
    count = parts.factors or int(len(shares) >= 10 and shares[0] > 5 * shares[4])
    share = shares[:count].sum()
    if not count or shares[0] < _DOMINANT_SHARE:
        return None
    effect = (
        "The fit set that part aside, so the law describes only the rest."
        if parts.factors
        else "The model has no place for that, and it distorts the fit."
    )
    return Finding(
        "dominant_factor",
        "A factor dominates",
        f"{'One direction holds' if count == 1 else f'{count} directions hold'} {share:.0%} of "
        f"all variance, far above any other. {effect}",
        f"Use --remove-factors {removed + count} to take it out first. If the cause is a series "
        "in much larger units than the others, add --standardize instead.",
    )


def _volatility(fit: Estimate, panel: pd.DataFrame) -> Finding | None:
    check = check_volatility(panel)
    if not check.present:
        return None
    detail = (
        f"The series are calm and turbulent together: their common variance swings by about "
        f"{check.spread:.0%} over time. The model takes that for dynamics, and so overstates the "
        "spread of the coefficients."
    )
    if fit.order != (0, 0) and panel.size * min(panel.shape) < _MOST_WORK_FOR_CONTROL:
        control = sign_flip_control(panel, n_flips=99, lags=(1, 2))
        detail += (
            " Some dependence over time is real, though: it exceeds"
            if control.dependent
            else " All of the fitted dynamics may be due to it: the dependence does not exceed"
        ) + f" that of copies with each time's sign flipped ({words.p_value(control.pvalue)})."
    return Finding(
        "common_volatility",
        "Volatility is common to the series",
        detail,
        "Add --divide-volatility, and trust what both fits agree on.",
    )


def _cancelling(law: Law) -> Finding | None:
    share = law.weight[arma.nearly_cancels(law.ar, law.ma)].sum()
    if share < 0.25:
        return None
    return Finding(
        "cancelling_roots",
        "The AR and MA parts nearly cancel",
        f"In {share:.0%} of the law the MA part undoes most of the AR part, or both are near zero. "
        "Very different coefficients then give the same spectra, so their values mean little.",
        "Read the spectra, not the coefficients, or fit with no MA part, as in --order 2,0.",
    )


def _not_converged(fit: Estimate) -> Finding | None:
    if fit.converged:
        return None
    return Finding(
        "not_converged",
        "The fit did not converge",
        f"The search stopped after {fit.iterations} steps, so a better law may exist.",
        "Deal with any other warning first, then try a smaller --order.",
    )


def _rejected(fit: Estimate, *, has_cause: bool) -> Finding:
    advice = (
        "Remove any seasonal cycle, try a larger --order, or look for a break in time and fit each "
        "side with --start and --end. If nothing helps, the series may lead and lag one another "
        "in a way that the model cannot express."
        if fit.order_scores
        else "Leave out --order, so that the order is chosen from the data."
    )
    first = "Deal with the warnings above first, as they can cause this. " * has_cause
    return Finding("rejected", "The model is rejected", words.verdict(fit), first + advice)
