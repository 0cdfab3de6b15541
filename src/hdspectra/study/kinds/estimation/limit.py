"""The paper's limit theorem (its Theorem 2.1) under the windows that a cell's estimator uses.

The Stieltjes transform Ŝ_g of the weighted periodogram's eigenvalues tends to S_g. Their distance
is the largest |Ŝ_g(z) − S_g(z)| / |S_g(z)| over the paper's points z and the windows g.
"""

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import Trial, nominal_law
from hdspectra.study.kinds.estimation.published import spline_count
from hdspectra.study.outputs.summary import CELL
from hdspectra.theory.limit import limiting_transform
from hdspectra.theory.periodogram import Periodogram, fourier_frequencies
from hdspectra.theory.points import paper_points
from hdspectra.theory.windows import Window, spline_windows

# One job draws them all again, and ten give a standard error of about a fifth of the mean.
_MAX_SAMPLES = 10


def splines_of(cell: Cell) -> list[Window]:
    kind = cell.estimator_spec["options"].get("spline_kind", "periodic")
    return spline_windows(spline_count(cell), kind)


def distances(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The limit under a constant window of the same mean is a control: it must stay apart."""
    rows, z = [], paper_points()
    for cell in study.cells:
        law, c, windows = nominal_law(cell), cell.p / cell.n, splines_of(cell)
        weights = [window(fourier_frequencies(cell.n)) for window in windows]
        limits = {
            "to_limit": [limiting_transform(law, c, z, window) for window in windows],
            "to_constant_window": [limiting_transform(law.scaled(g.mean()), c, z) for g in weights],
        }
        samples = (
            Periodogram(Trial(cell, k).x) for k in range(min(study.replicates, _MAX_SAMPLES))
        )
        found = np.array([[each.stieltjes(g, z).transform for g in weights] for each in samples])
        row = {key: getattr(cell, key) for key in CELL}
        for name, limit in limits.items():
            errors = pd.Series(np.abs(found / limit - 1).max(axis=(1, 2)))
            row |= {name: errors.mean(), f"{name}_se": errors.sem()}
        rows.append(row | {"averaged": len(found)})
    return pd.DataFrame(rows)
