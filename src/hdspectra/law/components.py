"""A panel in its principal axes, split into the factors that a fit set aside and the bulk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.law.result import Fit
from hdspectra.panel.checks import check_panel
from hdspectra.panel.diagnoses import complete_segments
from hdspectra.panel.panel import PanelLike
from hdspectra.panel.prepared import prepare
from hdspectra.process.law import Law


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

    @property
    def bulk(self) -> Array:
        return self.scores[:, self.factors :]


def components(x: PanelLike, fit: Fit | Law) -> Components:
    """Centre the panel as the fit did, and split it into the fit's factors and the bulk."""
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
        raise InputError(f"the fit is of a panel with {fit.p} series, and this one has {p}")

    sample = prepare(checked.values, checked.lengths, center=center, resolution=checked.resolution)
    rank = min(p, n - center) - sample.lost_rank
    if rank <= factors:
        raise InputError(f"the fit set {factors} factors aside, and the panel has rank {rank}")
    mean = panel.mean(axis=0) if center else np.zeros(p, panel.dtype)
    scores, axes = principal_axes(panel - mean, rank)
    return Components(
        law, mean, scores, axes, factors, sample.p - factors, center, checked.columns, checked.joins
    )


def principal_axes(values: Array, rank: int) -> tuple[Array, Array]:
    """Scores (n, rank) and orthonormal axes (p, rank), the largest first."""
    left, sizes, right = scipy.linalg.svd(values, full_matrices=False, check_finite=False)
    return left[:, :rank] * sizes[:rank], right[:rank].T
