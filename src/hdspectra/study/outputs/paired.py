"""Differences between estimators on the samples that they share.

If two estimators have the errors aᵣ and bᵣ on the same R samples, the mean difference has the
standard error sd(a − b)/√R. What the two errors have in common cancels in it, so it is often far
smaller than those of the two means suggest. The ratio of the means, ρ = ā/b̄, has the standard error
sd(a − ρb)/(b̄√R), by the delta method.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import entry_name
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import errors_of

_PLACE = ["model", "p", "n", "parameter", "metric"]
_RESULTS = ["difference", "difference_se", "ratio", "ratio_se", "wins", "wins_se", "pairs"]


def paired(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Each estimator against the study's baseline, or if it has none, against each earlier one."""
    names = dict.fromkeys(cell.estimator for cell in study.cells)
    pairs = [(later, earlier) for earlier, later in itertools.combinations(names, 2)]
    if study.baseline:
        bases = [name for name in names if study.baseline in (name, entry_name(name))]
        pairs = [(name, base) for name in names if name not in bases for base in bases] or pairs
    return paired_differences(errors_of(replicates, study), pairs)


def paired_differences(errors: pd.DataFrame, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """A row for each place and pair (estimator, against). ``errors`` is from :func:`errors_of`.

    A sample on which either estimator failed is left out for that pair.
    """
    rows = []
    for place, part in errors.groupby(_PLACE, sort=False):
        wide = part.pivot(index="replicate", columns="estimator", values="error")
        for one, other in pairs:
            if one in wide and other in wide:
                both = wide[[one, other]].dropna()
                rows.append([*place, one, other, *_compare(both[one], both[other])])
    return pd.DataFrame(rows, columns=[*_PLACE, "estimator", "against", *_RESULTS])


def _compare(a: pd.Series, b: pd.Series) -> list[float]:
    ratio = ratio_se = np.nan
    if b.mean() > 0 and min(a.min(), b.min()) >= 0:  # A signed metric, such as a bias, has none.
        ratio = a.mean() / b.mean()
        ratio_se = (a - ratio * b).sem() / b.mean()
    # Two fits of one grid often have the same error but for rounding. A tie is half a win.
    wins = (a < b).astype(float).mask(np.isclose(a, b, rtol=1e-9, atol=0), 0.5)
    return [(a - b).mean(), (a - b).sem(), ratio, ratio_se, wins.mean(), wins.sem(), len(a)]
