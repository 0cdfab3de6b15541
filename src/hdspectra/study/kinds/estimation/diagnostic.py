"""What follows from a study's models with no sample: identifiability, and the unit of variance."""

import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.generate.trial import nominal_law
from hdspectra.theory.identifiability import identifiability
from hdspectra.theory.periodogram import fourier_frequencies
from hdspectra.theory.points import natural_unit

_WINDOW_OPTIONS = ("splines", "spline_kind", "windows")
# Enough for the mean of a spectrum with roots up to 0.99.
_FREQUENCIES = 1024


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


def units(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    laws = {cell.model: nominal_law(cell) for cell in study.cells}
    theta = fourier_frequencies(_FREQUENCIES)
    spectra = {model: law.weight @ law.spectra(theta) for model, law in laws.items()}
    rows = [(model, each.mean(), natural_unit(each)) for model, each in spectra.items()]
    return pd.DataFrame(rows, columns=["model", "variance", "unit"])
