"""What a user must know after a fit, and what to do about it.

The faults that show before a fit are in :mod:`hdspectra.panel.diagnoses`. What the fit has dealt
with by itself, such as a factor that it set aside, is no fault and gets no warning.
"""

import numpy as np

from hdspectra.base.messages import Note
from hdspectra.law.components import Components
from hdspectra.law.result import Fit
from hdspectra.law.sign_flips import sign_flip_control
from hdspectra.law.verdict import FITS
from hdspectra.panel.panel import Panel
from hdspectra.panel.volatility import check_volatility
from hdspectra.report import sentences
from hdspectra.report.sentences import p_value

DENSITY_COMMAND = "hdspectra density"
VERDICT_CODES = ("rejected", "misfit")

# The first principal component gets a warning as a dominant factor only if it holds at least this
# share of the total variance.
_MIN_DOMINANT_SHARE = 0.1
# To get that warning, the first principal component must also have at least this many times the
# variance of the fifth.
_MIN_RATIO_TO_FIFTH = 5
# A panel with fewer principal components than this never gets the warning of a dominant factor.
_MIN_DIRECTIONS = 10
# The test for autocorrelation that flips the signs of whole rows takes about n·p·min(n, p)
# multiplications for each flipped copy of an n × p panel. From this number on the test is skipped,
# since it would take longer than the fit.
_MAX_WORK_FOR_CONTROL = 2e9


def findings(fit: Fit, panel: Panel, parts: Components, removed_factors: int = 0) -> list[Note]:
    """The panel's diagnoses, the faults that the fit shows, and last the misfit they explain."""
    diagnosed = panel.notes or ()
    # Trends, bad values and unequal scales can be mistaken for a dominant factor or a common
    # volatility. So those two are looked for only if the checks before the fit found no fault.
    causes = [] if diagnosed else [_factor(fit, parts, removed_factors), _volatility(fit, panel)]
    found = [each for each in (*diagnosed, *causes, _cancelling(fit), _not_converged(fit)) if each]
    return [*found, misfit] if (misfit := _misfit(fit, has_cause=bool(found))) else found


def _factor(fit: Fit, parts: Components, removed: int) -> Note | None:
    # A method that has the option "factors" has dealt with them itself.
    if "factors" in fit.settings:
        return None
    powers = (np.abs(parts.scores / np.abs(parts.scores).max()) ** 2).sum(axis=0)
    shares = powers / powers.sum()
    if len(shares) < _MIN_DIRECTIONS:
        return None
    if shares[0] < max(_MIN_DOMINANT_SHARE, _MIN_RATIO_TO_FIFTH * shares[4]):
        return None
    return Note(
        "dominant_factor",
        heading="A factor dominates",
        detail=f"One direction holds {shares[0]:.0%} of all variance, far above any other. "
        "The model has no place for that, and it distorts the fit.",
        advice=f"Use --remove-factors {removed + 1} to take it out first.",
    )


def _volatility(fit: Fit, panel: Panel) -> Note | None:
    if fit.settings.get("volatility") == "auto":
        return None
    check = check_volatility(panel)
    if not check.present:
        return None
    detail = (
        f"The series are calm and turbulent together: their common variance swings by about "
        f"{check.spread:.0%} over time. This fit takes that for dynamics, and so overstates the "
        "spread of the coefficients."
    )
    n, p = panel.values.shape
    if fit.order != (0, 0) and not panel.joins and n * p * min(n, p) < _MAX_WORK_FOR_CONTROL:
        control = sign_flip_control(panel, n_flips=99, lags=(1, 2))
        detail += (
            " Some dependence over time is real, though: it exceeds"
            if control.dependent
            else " All of the fitted dynamics may be due to it: the dependence does not exceed"
        ) + f" that of copies with each time's sign flipped ({p_value(control.pvalue)})."
    return Note(
        "common_volatility",
        heading="Volatility is common to the series",
        detail=detail,
        advice="Fit with --method logdet and --volatility auto, the defaults, which allow for it.",
    )


def _cancelling(fit: Fit) -> Note | None:
    # Nearly cancelling AR and MA parts get no warning if the order was chosen from the data. The
    # user did not ask for that order, and the report explains the cancellation anyway.
    if fit.order_scores or not (detail := sentences.cancelling_roots(fit)):
        return None
    return Note(
        "cancelling_roots",
        heading="The AR and MA parts nearly cancel",
        detail=detail,
        advice="Read the autocorrelations and the long-run variances, not the coefficients.",
    )


def _not_converged(fit: Fit) -> Note | None:
    if fit.converged:
        return None
    return Note(
        "not_converged",
        heading="The fit did not converge",
        detail=f"The search stopped after {fit.iterations} steps, so a better law may exist.",
        advice="Deal with any other warning first, then try "
        + ("a smaller --order." if fit.order else "a family with fewer parameters."),
    )


def _misfit(fit: Fit, *, has_cause: bool) -> Note | None:
    """A law that is close, and that the test of fit does not reject, is no cause for a warning."""
    rejected = fit.verdict is not None and "test" in fit.verdict.reservations
    if fit.describes_panel and not rejected:
        return None
    return Note(
        "rejected" if rejected else "misfit",
        heading="The law is only an approximation"
        if fit.describes_panel
        else "The model is rejected",
        detail=" ".join([sentences.verdict(fit), *sentences.reservations(fit)]),
        advice=next_step(fit, has_cause=has_cause),
    )


def next_step(fit: Fit, *, has_cause: bool) -> str:
    """What to do about the verdict; ``has_cause`` says that another warning may explain it."""
    if fit.verdict is None or fit.verdict.grade == FITS:
        return ""
    if has_cause:
        return "Deal with the other warnings first, in their order, as they can cause this."
    if fit.order is None and "spectrum" in fit.verdict.reservations:
        return (
            "Try another family, or leave out --family for ARMA of an order that the data choose."
        )
    if not fit.order_scores and "spectrum" in fit.verdict.reservations:
        return "Let the order be chosen from the data: leave out --order and --method."
    if fit.describes_panel:
        return (
            "Use the law as a summary of the panel. For forecasts, or for the spectra and "
            f"coherences of particular series, use {DENSITY_COMMAND}."
        )
    return f"Run {DENSITY_COMMAND} on the same file, with the same options for reading it."
