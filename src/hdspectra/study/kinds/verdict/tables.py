"""The summaries of the verdict study."""

import numpy as np
import pandas as pd

from hdspectra.law.verdict import GRADES
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import summarise

_LEVEL = 0.05
_SHARES = ("fits", "close", "does_not_describe")
_TESTS = {"test_rejects": "pvalue", "commutation_rejected": "commutation_pvalue"}
_ERRORS = ["autocorrelation", "innovation_variance", "long_run_variance"]
_MISFIT_EDGES = (0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, np.inf)


def grades(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    each = replicates.reindex(columns=["grade", *_TESTS.values()])
    shares = {name: each["grade"] == grade for name, grade in zip(_SHARES, GRADES, strict=True)}
    for name, column in _TESTS.items():
        pvalues = each[column].astype(float)
        shares[name] = (pvalues < _LEVEL).astype(float).where(pvalues.notna())
    return summarise(replicates.assign(**shares), [*_SHARES, "misfit", *_TESTS, *_ERRORS])


def errors_by_grade(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    each = replicates.reindex(columns=["estimator", "grade", *_ERRORS])
    return _errors(each.assign(grade=pd.Categorical(each["grade"], GRADES)), ["estimator", "grade"])


def errors_by_misfit(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    each = replicates.reindex(columns=["misfit", *_ERRORS])
    labels = [f"from {edge:g}" for edge in _MISFIT_EDGES[:-1]]
    sizes = pd.cut(each["misfit"].astype(float), list(_MISFIT_EDGES), labels=labels, right=False)
    return _errors(each.assign(misfit=sizes), ["misfit"])


def _errors(replicates: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = replicates.astype(dict.fromkeys(_ERRORS, float)).groupby(by, observed=False)
    columns = {"samples": groups.size()}
    for name in _ERRORS:
        columns[f"{name}_median"] = groups[name].median()
        columns[f"{name}_90%"] = groups[name].quantile(0.9)
    return pd.DataFrame(columns).reset_index()
