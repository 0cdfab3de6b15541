"""Table 1 and Figures 7 and 8: the paper's analysis of S&P 500 returns."""

from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import Spec
from hdspectra.study.paper import ITEMS, METHOD
from hdspectra.study.paper.page import (
    AGREES,
    DIFFERS,
    NOT_COMPARABLE,
    Verdict,
    write_figure_item,
    write_table_item,
)
from hdspectra.study.stocks import figures
from hdspectra.study.stocks.outcome import Outcome

# Table 1 of Namdari, Aue and Paul: percentages of 500 bootstrap samples, at lags 0 to 5.
PUBLISHED_ORDERINGS = pd.DataFrame(
    {
        "ARMA(1,1) < AR(1) < independent < AR(2)": [83, 0, 0, 94, 5, 0],
        "ARMA(1,1) < independent < AR(1) < AR(2)": [17, 0, 0, 5.8, 5, 10.6],
        "independent < ARMA(1,1) < AR(1) < AR(2)": [0, 47.2, 4.8, 0, 0, 0.2],
        "independent < ARMA(1,1) < AR(2) < AR(1)": [0, 52.8, 95.2, 0.2, 0.2, 0.6],
        "ARMA(1,1) < independent < AR(2) < AR(1)": [0, 0, 0, 0, 94.8, 88.6],
    }
).T
_PUBLISHED_SHARE = 0.315
# The paper's own prices are not public, so these say how near another file must come.
_SHARE_TOLERANCE = 0.02
_NEARLY_ALL = 0.95
_NEAR_ZERO = 0.05


def write_item(name: str, panel: Spec, seed: int, page: str) -> None:
    """The item that ``page`` is named after, from the panel ``name``."""
    path, folder = Path(page), f"stocks/{name}"
    outcome = Outcome(name, panel, seed, path.parent / folder / "work")
    output = ITEMS[path.stem].output
    if not output:
        _write_orderings(outcome, path)
        return
    draw, judge, caption = {
        "scree": (figures.scree, scree_verdict, "Each factor's share of the returns' variance."),
        "correlations": (
            figures.correlations,
            correlations_verdict,
            "Correlations between pairs of stocks, before and after the factors are removed.",
        ),
    }[output]
    verdict = _on_panel(judge(dict(outcome.description)), outcome)
    write_figure_item(path, figures.titled(draw, outcome), caption, verdict, f"{folder}/{output}")


def orderings_verdict(ours: pd.DataFrame) -> Verdict:
    """``ours`` has a row of percentages for each ordering, and a column for each lag."""

    def winners(table: pd.DataFrame) -> pd.Series:
        return table.groupby(lambda ordering: ordering.split(" < ")[0]).sum().idxmax()

    same_winner = (winners(ours) == winners(PUBLISHED_ORDERINGS)).sum()
    same_ordering = (ours.idxmax() == PUBLISHED_ORDERINGS.idxmax()).sum()
    return AGREES if same_ordering == ours.shape[1] else DIFFERS, (
        f"The model that most often ranks first is the published one at {same_winner} of "
        f"{ours.shape[1]} lags, and the commonest ordering of all four at {same_ordering}."
    )


def scree_verdict(description: Spec) -> Verdict:
    share = description["shares"][0]
    return AGREES if abs(share - _PUBLISHED_SHARE) <= _SHARE_TOLERANCE else DIFFERS, (
        f"The first factor holds {share:.1%} of the variance, and {_PUBLISHED_SHARE:.1%} in the "
        f"paper. Up to {100 * _SHARE_TOLERANCE:.0f} points apart counts as agreement."
    )


def correlations_verdict(description: Spec) -> Verdict:
    bins = np.array(description["bins"])
    centres = (bins[1:] + bins[:-1]) / 2
    before, after = np.array(description["densities"]) * np.diff(bins)
    positive, mean = before[centres > 0].sum(), after @ centres
    return AGREES if positive >= _NEARLY_ALL and abs(mean) <= _NEAR_ZERO else DIFFERS, (
        f"{positive:.1%} of the returns' correlations are positive, and those of the residuals "
        f"have the mean {mean:.3f}. The paper finds the first positive and the second near zero."
    )


def _write_orderings(outcome: Outcome, page: Path) -> None:
    ours = outcome.selection(METHOD).orderings
    both = pd.concat({"paper": PUBLISHED_ORDERINGS, "ours": ours}, names=["source", "ordering"])
    table = both.map("{:.1f}".format).add_prefix("lag_").reset_index()
    caption = (
        "Percentage of bootstrap samples with each ordering of the four models, the least loss "
        f"first: in Namdari, Aue and Paul, and by their method on the panel “{outcome.label}”. The "
        "published percentages at lag 4 sum to 105."
    )
    write_table_item(page, table, caption, _on_panel(orderings_verdict(ours), outcome))


def _on_panel(verdict: Verdict, outcome: Outcome) -> Verdict:
    if outcome.truth is None:
        return verdict[0], f"{verdict[1]} The prices are {outcome.label}, not the paper's own file."
    return NOT_COMPARABLE, f"The prices are simulated; give real ones as prices=FILE. {verdict[1]}"
