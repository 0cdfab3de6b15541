"""The identifiability diagnostic for each model, grid and set of windows in a study."""

import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import nominal_law
from hdspectra.theory.identifiability import identifiability

_WINDOW_OPTIONS = ("splines", "spline_kind")


def diagnostics(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """One row for each model, estimator and c = p/n, as the limit depends on no other size."""
    cells = {(cell.model, cell.estimator, cell.p / cell.n): cell for cell in study.cells}
    rows = []
    for (model, estimator, ratio), cell in cells.items():
        spec = cell.estimator_spec
        windows = {key: value for key, value in spec["options"].items() if key in _WINDOW_OPTIONS}
        found = identifiability(nominal_law(cell), ratio, spec["grid"], **windows)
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
