"""Table 1 and Figures 7 and 8: the paper's analysis of S&P 500 returns."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.study.design.cell import Spec
from hdspectra.study.paper import AGREES, DIFFERS, IN_PART, ITEMS, METHOD, NOT_COMPARABLE, Verdict
from hdspectra.study.paper.page import write_figure_item, write_table_item
from hdspectra.study.stocks.results import Outcome, correlations, scree, titled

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
_PUBLISHED_SIZE, _PUBLISHED_DATES = (486, 1111), ("2012-05-08", "2016-10-17")
# The paper's own prices are not public, so these say how near another file must come.
_SHARE_TOLERANCE = 0.02
_SIZE_TOLERANCE = 0.05
_DATE_TOLERANCE = pd.Timedelta(days=4)  # A long weekend.
_NEARLY_ALL = 0.95
_NEAR_ZERO = 0.05


def write_item(panel: str, settings: Spec, seed: int, out: Path) -> None:
    """Write the item that the output is named after, from the analysis of this panel."""
    folder = f"stocks/{panel}"
    outcome = Outcome(panel, settings, seed, out.parent / folder / "work")
    output = ITEMS[out.stem].output
    if not output:
        _write_orderings(outcome, settings["spline_kind"], out)
        return
    if output == "scree":
        draw, judge, caption = scree, scree_verdict, "Each factor's share of the returns' variance."
    else:
        draw, judge = correlations, correlations_verdict
        caption = "Correlations between pairs of stocks, before and after the factors are removed."
    verdict = on_panel(judge(dict(outcome.description)), outcome)
    write_figure_item(out, titled(draw, outcome), caption, verdict, f"{folder}/{output}")


def orderings_verdict(ours: pd.DataFrame) -> Verdict:
    """``ours`` has a row of percentages for each ordering, and a column for each lag."""

    def winners(table: pd.DataFrame) -> pd.Series:
        return table.groupby(lambda ordering: ordering.split(" < ")[0]).sum().idxmax()

    same_winner = (winners(ours) == winners(PUBLISHED_ORDERINGS)).sum()
    same_ordering = (ours.idxmax() == PUBLISHED_ORDERINGS.idxmax()).sum()
    word = IN_PART if same_winner == ours.shape[1] else DIFFERS
    return AGREES if same_ordering == ours.shape[1] else word, (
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


def _write_orderings(outcome: Outcome, spline_kind: str, page: Path) -> None:
    ours = outcome.selection(METHOD, papers_ind=True).orderings
    both = pd.concat({"paper": PUBLISHED_ORDERINGS, "ours": ours}, names=["source", "ordering"])
    table = both.map("{:.1f}".format).add_prefix("lag_").reset_index()
    refitted = orderings_verdict(outcome.selection(METHOD).orderings)[1]
    caption = (
        "Percentage of bootstrap samples with each ordering of the four models, the least loss "
        f"first: in Namdari, Aue and Paul, and by their method with {spline_kind} splines on the "
        f"panel “{outcome.label}”. The published percentages at lag 4 sum to 105. As in the paper, "
        "the independent model has the variances of the AR(1) fit. With a fit of its own instead, "
        f"{refitted[0].lower()}{refitted[1:]}"
    )
    write_table_item(page, table, caption, on_panel(orderings_verdict(ours), outcome))


def on_panel(verdict: Verdict, outcome: Outcome) -> Verdict:
    """A verdict counts only on the paper's dates, at about its size, and after its steps."""
    size, dates = outcome.description["size"], outcome.description["dates"]
    if outcome.truth is not None:
        reason = "The prices are simulated."
    elif (
        not dates
        or max(abs(pd.to_datetime(dates) - pd.to_datetime(_PUBLISHED_DATES))) > _DATE_TOLERANCE
    ):
        reason = "The prices are not of the paper's dates."
    elif np.abs(np.divide(size, _PUBLISHED_SIZE) - 1).max() > _SIZE_TOLERANCE:
        reason = f"The panel's size is more than {_SIZE_TOLERANCE:.0%} from the paper's."
    elif outcome.factors != 1 or outcome.divide_volatility:
        reason = "The paper removes one factor, and leaves the volatility in."
    else:
        reason = ""
    panels = (
        f"The panel “{outcome.label}” has {_describe(size, dates)}. The paper's, which is not "
        f"public, has {_describe(_PUBLISHED_SIZE, _PUBLISHED_DATES)}."
    )
    if reason:
        return NOT_COMPARABLE, f"{reason} {panels} {verdict[1]}"
    return verdict[0], f"{verdict[1]} {panels}"


def _describe(size: Sequence[int], dates: Sequence[str] | None) -> str:
    window = f"from {dates[0]} to {dates[1]}" if dates else "with no dates"
    return f"{size[0]} series and {size[1]} returns {window}"
