"""What the paper's theory says of a study's cells: the limit, identifiability and the unit.

By its Theorem 2.1, the Stieltjes transform Ŝ_g of the weighted periodogram's eigenvalues tends to
S_g. Their distance is the largest |Ŝ_g(z) − S_g(z)| / |S_g(z)| over the points z and the windows g.
"""

import numpy as np
import pandas as pd

from hdspectra.base.arrays import fourier_frequencies
from hdspectra.study.design.cell import Cell
from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import Trial, nominal_law
from hdspectra.theory.identifiability import identifiability
from hdspectra.theory.limit import limiting_transform
from hdspectra.theory.periodogram import Periodogram
from hdspectra.theory.windows_and_points import Window, natural_unit, paper_points, spline_windows

# `distances` simulates a cell's replicates again, one after another, so it uses at most this many.
# With ten, the standard error of the mean distance is about a fifth of that mean.
_MAX_SAMPLES = 10
_WINDOW_OPTIONS = ("splines", "spline_kind", "windows")
# `units` averages each spectrum over this many equally spaced frequencies. That is accurate for
# autoregressions whose inverse roots have a modulus of up to 0.99.
_FREQUENCIES = 1024


def splines_of(cell: Cell) -> list[Window]:
    return spline_windows(cell.spline_count, cell.spline_kind)


def distances(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The mean distance from the samples' transforms to their limit, and to a control.

    The control is the limit under a constant window of the same mean, and should stay distant.
    """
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
        row = cell.place
        for name, limit in limits.items():
            errors = pd.Series(np.abs(found / limit - 1).max(axis=(1, 2)))
            row |= {name: errors.mean(), f"{name}_se": errors.sem()}
        rows.append(row | {"averaged": len(found)})
    return pd.DataFrame(rows)


def diagnostics(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """One row for each model, estimator and c = p/n, as the limit depends on no other size."""
    cells = {(cell.model, cell.estimator, cell.p / cell.n): cell for cell in study.cells}
    rows = []
    for (model, estimator, ratio), cell in cells.items():
        spec = cell.estimator_spec
        windows = {key: value for key, value in spec["options"].items() if key in _WINDOW_OPTIONS}
        found = identifiability(nominal_law(cell), ratio, cell.grid, **windows)
        rows.append(
            {
                "model": model,
                "estimator": estimator,
                "c": ratio,
                "atoms": len(found.atoms),
                "gram_rank": found.gram_rank,
                "gram_smallest": found.gram_eigenvalues[0],
                "information_rank": found.rank,
                "information_smallest": min(found.information_eigenvalues, default=None),
                "identifiable": found.identifiable,
            }
        )
    return pd.DataFrame(rows)


def units(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    laws = {cell.model: nominal_law(cell) for cell in study.cells}
    theta = fourier_frequencies(_FREQUENCIES)
    spectra = {model: law.weight @ law.spectra(theta) for model, law in laws.items()}
    rows = [(model, each.mean(), natural_unit(each)) for model, each in spectra.items()]
    return pd.DataFrame(rows, columns=["model", "variance", "unit"])
