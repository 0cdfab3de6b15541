"""A panel in its principal axes, split into the factors that a fit set aside and the bulk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.law.result import Fit
from hdspectra.panel.checks import check_panel
from hdspectra.panel.gaps import complete_segments
from hdspectra.panel.panel import PanelLike
from hdspectra.panel.prepared import Sample, prepare
from hdspectra.panel.segments import Lengths, cosine_frequencies, cosine_rows
from hdspectra.process.law import Law

# A fit records its panel's total variance and lag-one autocorrelation as a *signature*. A panel
# matches it if the variance agrees to this relative error and the autocorrelation to this absolute
# error. Storing the panel in single precision, or as text, changes them by less.
_SIGNATURE_TOLERANCE = 1e-4
# Without a signature, a law is taken to be of another panel if the series' mean periodogram is
# above this multiple of the law's mean spectrum at three quarters of the frequencies, or likewise
# below the spectrum divided by this.
_MAX_POWER_RATIO = 2
_REMEDY = "give the panel as it was fitted, or fit this one"


@dataclass(frozen=True, eq=False)
class Components:
    """The panel is ``mean + scores @ axes.T``, and its first ``factors`` scores are factors.

    ``law`` describes ``bulk_size`` directions. With more series than times that is more than
    the scores show; with collinear series it is less than p.
    """

    law: Law
    mean: Array
    scores: Array
    axes: Array
    factors: int
    bulk_size: int
    centred: bool
    columns: pd.Index | None
    joins: tuple[int, ...] = ()
    times: pd.Index | None = None

    @property
    def bulk(self) -> Array:
        return self.scores[:, self.factors :]


def components(x: PanelLike, fit: Fit | Law, *, must_match: bool = False) -> Components:
    """Centre the panel as the fit did, and split it into the fit's factors and the bulk.

    With ``must_match``, a fit of another panel or a law in other units is refused.
    """
    if not isinstance(fit, Fit | Law):
        raise InputError(f"fit must be a result of estimate() or a Law, not {type(fit).__name__}")
    checked = complete_segments(check_panel(x, gaps="keep", segments=True))
    panel = checked.values
    if np.iscomplexobj(panel) and not panel.imag.any():
        panel = panel.real
    n, p = panel.shape
    if isinstance(fit, Law):
        law, factors, center = fit, 0, True
    elif fit.p == p:
        law, factors, center = fit.law, len(fit.factor_variances), fit.settings.get("center", True)
    else:
        raise InputError(
            f"the fit is of a panel with {fit.p} series, and this one has {p}", remedy=_REMEDY
        )

    sample = prepare(checked.values, checked.lengths, center=center, resolution=checked.resolution)
    if must_match and isinstance(fit, Fit):
        _check_signature(fit, sample)
    rank = min(p, n - center) - sample.lost_rank
    if rank <= factors:
        raise InputError(f"the fit set {factors} factors aside, and the panel has rank {rank}")
    mean = panel.mean(axis=0) if center else np.zeros(p, panel.dtype)
    scores, axes = principal_axes(panel - mean, rank)
    labels = checked.columns, checked.joins, checked.index
    parts = Components(law, mean, scores, axes, factors, sample.p - factors, center, *labels)
    if must_match and not (isinstance(fit, Fit) and "signature" in fit.settings):
        _check_units(parts, checked.lengths)
    return parts


def _check_signature(fit: Fit, sample: Sample) -> None:
    if fit.n != sample.n:
        raise InputError(
            f"the fit is of a panel with {fit.n} times, and this one has {sample.n}", remedy=_REMEDY
        )
    given = sample.signature
    fitted = fit.settings.get("signature", given)
    if abs(given["autocorrelation"] - fitted["autocorrelation"]) > _SIGNATURE_TOLERANCE:
        raise InputError(
            "the fit is of another panel, or of one that was prepared in another way: its lag-one "
            f"autocorrelation is {fitted['autocorrelation']:.4f}, and this one's "
            f"{given['autocorrelation']:.4f}",
            remedy=_REMEDY,
        )
    if (
        abs((ratio := given["total_variance"] / fitted["total_variance"]) - 1)
        > _SIGNATURE_TOLERANCE
    ):
        cause = f"the fit is in other units: this panel has {ratio:.5g} times its variance"
        raise InputError(cause, remedy=_REMEDY)


def _check_units(parts: Components, lengths: Lengths) -> None:
    """With no signature, compare the power. Other units would change it at all frequencies."""
    rows = cosine_rows(parts.bulk, lengths)
    expected = parts.law.weight @ parts.law.spectra(cosine_frequencies(lengths))
    ratios = (np.abs(rows) ** 2).sum(axis=1) / parts.bulk_size / expected
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    if low > _MAX_POWER_RATIO or high < 1 / _MAX_POWER_RATIO:
        cause = f"the panel has {middle:.3g} times the law's power: other units, or another panel"
        raise InputError(cause, remedy=_REMEDY)


def principal_axes(values: Array, rank: int) -> tuple[Array, Array]:
    """Scores (n, rank) and orthonormal axes (p, rank), the largest first."""
    left, sizes, right = scipy.linalg.svd(values, full_matrices=False, check_finite=False)
    return left[:, :rank] * sizes[:rank], right[:rank].T
