"""What a fit found, what it allowed for, and how far to trust it, in plain sentences.

The tables and charts use the same functions to format numbers, errors and frequencies.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.base.messages import Note, matrices_by_name
from hdspectra.law.identified import notable_cancelling_share
from hdspectra.law.result import Fit
from hdspectra.law.verdict import (
    CLOSE,
    FITS,
    TEST_LEVEL,
    Verdict,
    beyond_chance,
    unseen_misfit,
)
from hdspectra.process.arma import order_name
from hdspectra.process.marginal import Marginal

# The fitted law gives each quantity, such as the lag-one autocorrelation, a distribution over the
# eigenvector directions of the panel. The report quotes these two quantiles as its range.
MIDDLE = (0.1, 0.9)
# The series are called nearly white noise only if both of those quantiles of the lag-one
# autocorrelation are below this in absolute value.
_MAX_WHITE_AUTOCORRELATION = 0.2
# To be called nearly white noise, the series must also have a flat fitted spectrum: averaged over
# the directions, it must stay within this factor of its mean over frequencies.
_MAX_WHITE_SPECTRUM_RATIO = 1.5
# The mean long-run variance is quoted only if its estimate, the ends of its confidence interval and
# the sample's mean spectrum at the lowest frequencies all agree within this factor.
_MAX_LONG_RUN_RATIO = 2
# The codes of the notes which say that the fit set factors aside or left frequencies out. A report
# omits these notes, since `allowed_for` says the same, with frequencies in the reader's unit.
OWN_STEPS = ("factors_set_aside", "filtered")


def number(value: float, digits: int = 4) -> str:
    """The value to ``digits`` significant digits, with an exponent only if it is huge or tiny."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:.{max(digits, 9)}g}"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def error_size(log_error: float) -> str:
    """An error in natural logarithms as a percentage, or from a doubling on as a factor."""
    factor = math.exp(min(log_error, 700))
    return f"{number(100 * (factor - 1), 2)}%" if factor < 2 else f"a factor of {number(factor, 2)}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


@dataclass(frozen=True)
class FrequencyUnit:
    """``per_radian`` of the unit ``name`` make one radian per time step."""

    name: str
    per_radian: float

    @classmethod
    def of(cls, fit: Fit) -> "FrequencyUnit":
        return cls.for_sampling_rate(fit.settings.get("sampling_rate"))

    @classmethod
    def for_sampling_rate(cls, rate: float | None) -> "FrequencyUnit":
        """Hz if there is a sampling rate, and otherwise cycles per step."""
        return cls("Hz" if rate else "cycles per step", (rate or 1) / math.tau)

    def at(self, theta: float) -> str:
        return f"{number(theta * self.per_radian, 2)} {self.name}"

    def between(self, low: float, high: float) -> str:
        low, high = low * self.per_radian, high * self.per_radian
        # A narrow range needs a third digit, or its ends would look the same.
        digits = 2 if high > 1.2 * low else 3
        return f"{number(low, digits)} to {number(high, digits)} {self.name}"


def headline(fit: Fit) -> str:
    chosen = ", chosen from the data" if fit.order_scores else ""
    return f"{fit.n} times of {fit.p} series. Model: {fit.law.family.name}{chosen}."


def order_doubt(fit: Fit) -> str:
    """Which orders the data cannot tell apart, if the order was chosen from them."""
    if not fit.order_scores:
        return ""
    if not (others := [order_name(order) for order in fit.plausible_orders[1:]]):
        return "Every other order that was tried fits clearly worse."
    named = f"{', '.join(others[:-1])} or {others[-1]}" if others[1:] else others[0]
    return (
        f"The data cannot tell it from {named}. All intervals and bands allow for that, "
        "and a coefficient counts as zero in an order that lacks it."
    )


def eigenvalue_doubt(fit: Fit) -> str:
    """Why the eigenvalues cannot be taken at face value, or nothing if they can."""
    if not fit.describes_panel:
        return "The law does not describe this panel, so its eigenvalues are no estimates."
    if any(note.code in ("non_stationary", "near_unit_root") for note in fit.notes):
        return "The estimates are doubtful, since the series may not be stationary."
    if fit.verdict and fit.verdict.grade == CLOSE:
        return (
            "The estimates are in some doubt: the law is only close to the sample, and no band "
            "allows for a wrong model."
        )
    return ""


def convergence(fit: Fit) -> str:
    state = "converged" if fit.converged else "DID NOT CONVERGE"
    steps = counted(fit.iterations, "step")
    return f"Method {fit.method!r} {state} in {steps}, at loss {number(fit.loss)}."


def cautions(fit: Fit) -> list[Note]:
    """The fit's notes, less those that :func:`allowed_for` covers."""
    return [note for note in fit.notes if note.code not in OWN_STEPS]


def found(fit: Fit, intervals: pd.DataFrame) -> list[str]:
    """The findings on dependence, variance and long-run variance."""
    factors = counted(len(fit.factor_variances), "large factor")
    scope = [f"These figures leave out {factors}."] if fit.factor_variances else []
    if fit.verdict and not fit.describes_panel:
        return [_seen_in_sample(fit.verdict, FrequencyUnit.of(fit)), *scope]
    low, high = fit.marginal("marginal_variance").quantile(MIDDLE)
    sentences = [
        _dependence(fit, fit.marginal("autocorrelation")),
        f"Most directions have about the same marginal variance, {number(np.sqrt(low * high), 3)}."
        if high < 1.05 * low
        else f"The middle 80% of the marginal variances run from {number(low, 3)} to "
        f"{number(high, 3)}, a factor of {number(high / low, 2)}.",
    ]
    if fit.order is None:
        sentences.insert(0, _parameters(fit))
    if fit.frequency_band is None and fit.order != (0, 0) and not fit.law.family.is_singular:
        sentences.append(_long_run(fit, intervals[intervals["statistic"] == "mean"]))
    return sentences + scope


def _parameters(fit: Fit) -> str:
    """The range of each parameter of a family that is not ARMA."""
    ranges = []
    for name in fit.law.family.parameters:
        low, high = (number(end, 2) for end in fit.marginal(name).quantile(MIDDLE))
        ranges.append(f"{name} is {low}" if low == high else f"{name} lies from {low} to {high}")
    return f"In the middle 80% of directions, {', and '.join(ranges)}."


def _seen_in_sample(graded: Verdict, unit: FrequencyUnit) -> str:
    """The sample's own spectrum and eigenvalues in words, for when the law does not describe it."""
    at, power, whole = graded.spectrum.at, graded.spectrum.observed, graded.eigenvalues[-1]
    median = np.interp(0.5, whole.at, whole.observed)
    return (
        f"The sample itself has most power near {unit.at(at[power.argmax()])}, "
        f"{number(power.max() / power.min(), 2)} times as much as near "
        f"{unit.at(at[power.argmin()])}. The largest eigenvalue of its covariance is "
        f"{number(whole.observed[0] / median, 2)} times the median one."
    )


def _long_run(fit: Fit, means: pd.DataFrame) -> str:
    """The spectrum at zero is an extrapolation, so it is quoted only if the sample bears it out."""
    if fit.quantities.slowest < 1:
        return (
            "A few directions move more slowly than the sample resolves. The long-run variance "
            "counts only what it does resolve, and the true one may be larger."
        )
    means = means.set_index("parameter").drop(columns="statistic")
    support = means.loc["long_run_variance"].dropna().tolist()
    if fit.verdict:
        support.append(fit.verdict.spectrum.observed[0])
    if max(support) > _MAX_LONG_RUN_RATIO * min(support):
        return (
            "The long-run variance is poorly determined, as it rests on the few slowest movements "
            "in the sample."
        )
    ratio = means["estimate"]["long_run_variance"] / means["estimate"]["marginal_variance"]
    return (
        f"The mean long-run variance is {number(ratio, 2)} times the mean marginal variance, so "
        f"an average over all {fit.n} times is as precise as one over about "
        f"{number(fit.n / ratio, 2)} independent times."
    )


def _dependence(fit: Fit, autocorrelation: Marginal) -> str:
    if fit.order == (0, 0) and fit.frequency_band is None:
        if fit.order_scores:
            return "No dependence over time was found: each direction behaves like white noise."
        return "The model takes each direction for white noise, as it was told to."
    low, high = np.round(autocorrelation.quantile(MIDDLE), 2) + 0.0
    spectrum = fit.law.weight @ fit.law.spectra(np.linspace(0.1, np.pi, 32))
    is_flat = np.abs(np.log(spectrum / spectrum.mean())).max() < np.log(_MAX_WHITE_SPECTRUM_RATIO)
    if fit.frequency_band is not None:
        opening = "Within the fitted frequencies, and so partly owing to the choice of them"
    elif max(-low, high) < _MAX_WHITE_AUTOCORRELATION:
        opening = "The series are nearly white" if is_flat else "One step hardly predicts the next"
    elif low < -_MAX_WHITE_AUTOCORRELATION / 2 and high > _MAX_WHITE_AUTOCORRELATION / 2:
        opening = "Moves persist in some directions and reverse in others"
    else:
        opening = "Moves tend to persist" if low + high > 0 else "Moves tend to reverse"
    size = f"is {low:.2f}" if low == high else f"lies between {low:.2f} and {high:.2f}"
    link = ":" if fit.frequency_band is None else ","
    return f"{opening}{link} the lag-one autocorrelation {size} in the middle 80% of directions."


def cancelling_roots(fit: Fit) -> str:
    """A sentence if much of the law has AR and MA parts that cancel, and otherwise nothing."""
    if not (share := notable_cancelling_share(fit.law)):
        return ""
    return (
        f"In {share:.0%} of the directions the MA part undoes most of the AR part, or both are "
        "near zero. Very different coefficients then give the same spectrum, so their values "
        "mean little."
    )


def coefficients_caution(fit: Fit) -> str:
    """Why the coefficients mean little by themselves, or nothing if they can be read."""
    if fit.frequency_band is not None and fit.order != (0, 0):
        return "The coefficients only trace the spectrum within the fitted frequencies."
    return cancelling_roots(fit)


def allowed_for(fit: Fit) -> list[str]:
    """What the fit took out of the panel by itself."""
    sentences, unit = [], FrequencyUnit.of(fit)
    if count := len(fit.factor_variances):
        sentences.append(
            f"Set aside {counted(count, 'large factor')}. The law and the verdict are about the "
            "remaining directions."
        )
    if fit.volatility is not None:
        calm, turbulent = np.quantile(fit.volatility, [0.05, 0.95])
        sentences.append(
            "The series are calm and turbulent together, and the fit allowed for it. Their common "
            f"scale is {number(turbulent / calm, 2)} times as large at its 95th percentile as at "
            "its 5th. Variances are averages over time."
        )
    if fit.frequency_band is not None or fit.notches:
        band = unit.between(*fit.frequency_band or (0, np.pi))
        gaps = "".join(f", without {unit.between(*notch)}" for notch in fit.notches)
        reason = (
            "The panel looks filtered, so" if fit.settings.get("band") == "auto" else "As asked,"
        )
        sentences.append(
            f"{reason} the fit used only the frequencies from {band}{gaps}. "
            "The law says nothing about the others."
        )
    return sentences


def verdict(fit: Fit) -> str:
    """The grade and what it means."""
    graded = fit.verdict
    if graded is None:
        return "This fit was saved without a verdict; fit the panel again to get one."
    if graded.grade == FITS:
        return (
            "The law fits: it reproduces the sample's mean spectrum, and its eigenvalues in each "
            "band of frequencies, about as well as chance allows. A misfit much below "
            f"{error_size(unseen_misfit(graded))} could go unseen in a panel of this size."
        )
    if graded.grade == CLOSE:
        return "The law is close, with these reservations:"
    return (
        "The law does not describe this panel. Its numbers are not estimates, and are given with "
        f"no margins of error. For spectra, coherences and forecasts use {matrices_by_name()}, "
        "which does not need this model. What is wrong:"
    )


def reservations(fit: Fit) -> list[str]:
    """A sentence for each of the verdict's reservations: how large it is, and what it spoils."""
    graded, unit = fit.verdict, FrequencyUnit.of(fit)
    if graded is None:
        return []
    sentences = []
    if "spectrum" in graded.reservations:
        from_zero = fit.frequency_band is None and not fit.law.family.is_singular
        sentences.append(_missed_spectrum(graded, unit, from_zero=from_zero))
    if "eigenvalues" in graded.reservations:
        worst = max(graded.eigenvalues, key=beyond_chance)
        sentences.append(
            f"It misses the sample's eigenvalues by {error_size(worst.error)} in the worst band, "
            f"{unit.between(worst.low, worst.high)}, where chance explains "
            f"{error_size(worst.chance)}. Variances may be off by as much or more, and "
            "long-run variances by about three times as much."
        )
    if "lead_lag" in graded.reservations:
        sentences.append(
            f"Some series lead or lag others ({p_value(graded.commutation_pvalue or 0)}). The "
            "model cannot express that, so its directions are only an approximation."
        )
    if "test" in graded.reservations:
        sentence = test_of_fit(fit)
        if fit.describes_panel:
            sentence += " The intervals allow for sampling error, but not for a wrong model."
        sentences.append(sentence)
    return sentences


def _missed_spectrum(graded: Verdict, unit: FrequencyUnit, *, from_zero: bool) -> str:
    spectrum = graded.spectrum
    ratios = spectrum.observed / spectrum.expected
    worst = int(np.abs(np.log(ratios)).argmax())
    size = f"{error_size(spectrum.error)}, where chance explains {error_size(spectrum.chance)}"
    slowest = (
        f"At the lowest frequencies the sample has {number(ratios[0], 2)} times the fitted power"
    )
    if from_zero and abs(np.log(ratios[0])) > spectrum.error:
        slowest += ", which puts the long-run variance in doubt"
    text = f"It misses the mean spectrum by {size}. {slowest}."
    if worst > 0:
        place = unit.at(spectrum.at[worst])
        text += f" At worst, near {place}, it has {number(ratios[worst], 2)} times."
    return text


def test_of_fit(fit: Fit) -> str:
    test = fit.goodness_of_fit
    if test is None:
        return f"Method {fit.method!r} has no test of fit and no intervals; 'logdet' has both."
    outcome = "rejects" if test.pvalue < TEST_LEVEL else "does not reject"
    return (
        f"At the {TEST_LEVEL:.0%} level the test of fit {outcome} the model "
        f"({p_value(test.pvalue)}): χ² per degree of freedom is "
        f"{number(test.statistic / test.dof, 2)}, and about 1 for a true model."
    )
