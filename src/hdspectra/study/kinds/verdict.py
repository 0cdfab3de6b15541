"""The study of the verdict: a replicate records its grade, and how wrong its law is."""

import numpy as np
import pandas as pd

from hdspectra.law.identified import Quantities
from hdspectra.law.verdict import GRADES
from hdspectra.process.law import Law
from hdspectra.process.marginal import Marginal
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.trial import Trial

_TEST_LEVEL = 0.05
_GRADE_COLUMNS = dict(zip(("fits", "close", "does_not_describe"), GRADES, strict=True))
_PVALUE_COLUMNS = {"test_rejects": "pvalue", "commutation_rejected": "commutation_pvalue"}
_MISFIT_RANGES = (0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)


def rows(trial: Trial) -> list[Spec]:
    fit = trial.fit()
    if (verdict := fit.verdict) is None:
        raise ValueError("the estimator gives no verdict")
    fitted, true = _marginals(fit.law), _marginals(trial.truth)
    row: Spec = {
        "grade": verdict.grade,
        "misfit": verdict.misfit,
        "converged": fit.converged,
        "pvalue": fit.goodness_of_fit.pvalue if fit.goodness_of_fit else None,
        "commutation_pvalue": verdict.commutation_pvalue,
    }
    row |= {name: fitted[name].wasserstein_distance(true[name]) for name in true if name in fitted}
    row |= {column: verdict.grade == grade for column, grade in _GRADE_COLUMNS.items()}
    for column, test in _PVALUE_COLUMNS.items():
        row[column] = None if pd.isna(row[test]) else row[test] < _TEST_LEVEL
    edges = [edge for edge in _MISFIT_RANGES if edge <= verdict.misfit]
    return [row | {"misfit_range": f"from {edges[-1]:g}" if edges else None}]


def _marginals(law: Law) -> dict[str, Marginal]:
    """Quantities that every family has. Variances are in logarithms, so errors are relative."""
    values = Quantities().values(law.family, law.atoms)
    columns = {
        "autocorrelation": values["autocorrelation"],
        "innovation_variance": np.log(law.family.innovation_variances(law.atoms)),
    }
    if not law.family.is_singular:
        columns["long_run_variance"] = np.log(values["long_run_variance"])
    return {name: Marginal(column, law.weight) for name, column in columns.items()}
