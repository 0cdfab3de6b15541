"""Differences between estimators, or between variants of a model, on the samples that they share.

If two estimators have the errors aᵣ and bᵣ on the same R samples, the mean difference has the
standard error sd(a − b)/√R. What the two errors have in common cancels in it, so it is often far
smaller than those of the two means suggest. The ratio of the means, ρ = ā/b̄, has the standard error
sd(a − ρb)/(b̄√R), by the delta method.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import CELL
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import errors_of

_PLACE = ["model", "p", "n", "parameter", "metric"]
_RESULTS = ["difference", "difference_se", "ratio", "ratio_se", "wins", "wins_se", "pairs"]


def paired(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Each estimator or variant of a model against the baseline, or against each earlier one."""
    owner, pairs = study.pairs
    return paired_differences(errors_of(replicates, study), pairs, owner)


def paired_differences(
    errors: pd.DataFrame, pairs: Sequence[tuple[str, str]], owner: str = "estimator"
) -> pd.DataFrame:
    """A row for each place and pair (``owner``, against). ``errors`` is from :func:`errors_of`.

    A sample on which either failed is left out for that pair. An error of a whole fit is set
    against each part of the other's, as one density is against the several that a law gives.
    """
    rows, place_keys = [], [key for key in [*CELL, "metric"] if key != owner]
    for place, part in errors.groupby(place_keys, sort=False):
        groups = part.set_index("replicate").groupby([owner, "parameter"], sort=False)["error"]
        found = dict(iter(groups))
        for parameter, (one, other) in itertools.product(part["parameter"].unique(), pairs):
            a, b = (found.get((name, parameter), found.get((name, ""))) for name in (one, other))
            has_parameter = (one, parameter) in found or (other, parameter) in found
            if has_parameter and a is not None and b is not None:
                both = pd.concat([a, b], axis=1, keys=["a", "b"]).dropna()
                rows.append([*place, parameter, one, other, *_compare(both["a"], both["b"])])
    table = pd.DataFrame(rows, columns=[*place_keys, "parameter", owner, "against", *_RESULTS])
    return table[[*_PLACE, "estimator", "against", *_RESULTS]]


def for_readers(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table as readers see it, and the sentences that explain its columns.

    Wins are counts, and a measure shows its difference only if it lacks a ratio.
    """
    lacks_ratio = table["ratio"].isna() & table["difference"].notna()
    needs_difference = lacks_ratio.groupby(table["metric"]).transform("any")
    counts = zip(table["wins"], table["pairs"], strict=True)
    table = table.drop(columns="wins_se").assign(
        difference=table["difference"].where(needs_difference),
        wins=[f"{share * count:g}/{count}" if count else None for share, count in counts],
    )
    meanings = {
        "difference": "Difference: the mean error less the baseline's.",
        "ratio": "Ratio: the mean error divided by the baseline's.",
        "wins": "Wins: the samples with a smaller absolute error than the baseline's, ties counting"
        " half.",
    }
    return table, [text for name, text in meanings.items() if table[name].notna().any()]


@np.errstate(invalid="ignore")  # An infinite error has no standard error.
def _compare(a: pd.Series, b: pd.Series) -> list[float]:
    ratio = ratio_se = np.nan
    # A ratio of means is not given for a metric that takes negative values, such as a bias.
    if b.mean() > 0 and min(a.min(), b.min()) >= 0:
        ratio = a.mean() / b.mean()
        ratio_se = (a - ratio * b).sem() / b.mean()
    # Two estimators that choose from the same grid of parameter values often have the same error,
    # up to rounding. Such a tie counts as half a win.
    ties = np.isclose(a.abs(), b.abs(), rtol=1e-9, atol=0)
    wins = (a.abs() < b.abs()).astype(float).mask(ties, 0.5)
    difference = (a - b).mean(skipna=False), (a - b).sem(skipna=False)
    return [*difference, ratio, ratio_se, wins.mean(), wins.sem(), len(a)]
