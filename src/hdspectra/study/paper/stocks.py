"""Table 1 and Figures 7 and 8: the paper's analysis of S&P 500 returns."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.process.arma import order_name
from hdspectra.study.design.cell import Spec
from hdspectra.study.outputs.latex import Column
from hdspectra.study.outputs.render import write_figure
from hdspectra.study.outputs.tables import Layout, markdown_table, write_table
from hdspectra.study.paper import (
    AGREES,
    DIFFERS,
    IN_PART,
    ITEMS,
    METHOD,
    NOT_COMPARABLE,
    ItemVerdict,
)
from hdspectra.study.paper.page import say, write_item
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.stocks import control_files, controls
from hdspectra.study.stocks.results import Outcome, correlations, scree

# Table 1 of Namdari, Aue and Paul. Each row is a ranking of four models by their loss, smallest
# first. Its entries are the percentages of 500 bootstrap samples with that ranking, at lags 0 to 5.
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
_PUBLISHED_SIZE = (486, 1111)
_PUBLISHED_DATES = ("2012-05-08", "2016-10-17")
# The paper's own prices are not public, so our panel can only come near them. The first factor's
# share of the variance agrees with the published share if the two differ by no more than this.
_SHARE_TOLERANCE = 0.02
# Our panel is compared with the paper's only if its numbers of stocks and of days are each within
# this share of the published ones.
_SIZE_TOLERANCE = 0.05
# Its first and last dates must also be within this time, a long weekend, of the paper's.
_DATE_TOLERANCE = pd.Timedelta(days=4)
# The pairwise correlations of the returns count as positive if at least this share of them is.
_MIN_SHARE_POSITIVE = 0.95
# The pairwise correlations that remain once the factors are removed count as concentrated around
# zero if at least _MIN_SHARE_NEAR_ZERO of them are below _MAX_CORRELATION_NEAR_ZERO in absolute
# value, and their mean is within _MAX_MEAN_CORRELATION of zero.
_MIN_SHARE_NEAR_ZERO = 0.9
_MAX_CORRELATION_NEAR_ZERO = 0.2
_MAX_MEAN_CORRELATION = 0.05


def write_stock_item(panel: str, settings: Spec, seed: int, out: Path) -> None:
    """Write the item that the output is named after, from the analysis of this panel."""
    folder, output = f"stocks/{panel}", ITEMS[out.stem].output
    work = out.parent / folder / "work"
    outcome = Outcome(panel, settings, seed, work)
    if not output:
        files = control_files(settings)
        found = {key: read_checksummed(work / file) for key, file in files.items()}
        _write_orderings(outcome, settings, found, out)
        return
    if output == "scree":
        draw, judge = scree, scree_verdict
        body = say("scree", tolerance=_SHARE_TOLERANCE)
    else:
        draw, judge = correlations, correlations_verdict
        body = say(
            "correlations",
            nearly_all=_MIN_SHARE_POSITIVE,
            most=_MIN_SHARE_NEAR_ZERO,
            near=_MAX_CORRELATION_NEAR_ZERO,
            mean=_MAX_MEAN_CORRELATION,
        )
    write_figure(draw(outcome), out.with_suffix(""))
    verdict = on_panel(judge(dict(outcome.description)), outcome)
    write_item(out, verdict, f"{body}\n\n{_describe(outcome, settings)}", f"{folder}/{output}")


def winners(orderings: pd.DataFrame) -> pd.Series:
    """At each lag, the model that most often ranks first."""
    return orderings.groupby(lambda ordering: ordering.split(" < ")[0]).sum().idxmax()


def same_winners(orderings: pd.DataFrame) -> int:
    return int((winners(orderings) == winners(PUBLISHED_ORDERINGS)).sum())


def orderings_verdict(ours: pd.DataFrame) -> ItemVerdict:
    """``ours`` has a row of percentages for each ordering, and a column for each lag."""
    lags, first = ours.shape[1], same_winners(ours)
    whole = (ours.idxmax() == PUBLISHED_ORDERINGS.idxmax()).sum()
    word = AGREES if whole == lags else IN_PART if first == lags else DIFFERS
    return word, say("orderings_verdict", lags=lags, first=first, whole=whole)


def scree_verdict(description: Spec) -> ItemVerdict:
    share = description["shares"][0]
    word = AGREES if abs(share - _PUBLISHED_SHARE) <= _SHARE_TOLERANCE else DIFFERS
    return word, say("scree_verdict", share=share, published=_PUBLISHED_SHARE)


def correlations_verdict(description: Spec) -> ItemVerdict:
    bins = np.array(description["bins"])
    centres = (bins[1:] + bins[:-1]) / 2
    before, after = np.array(description["densities"]) * np.diff(bins)
    positive, mean = before[centres > 0].sum(), after @ centres
    near_before, near = (
        each[np.abs(centres) < _MAX_CORRELATION_NEAR_ZERO].sum() for each in (before, after)
    )
    holds = (
        positive >= _MIN_SHARE_POSITIVE
        and near >= _MIN_SHARE_NEAR_ZERO
        and abs(mean) <= _MAX_MEAN_CORRELATION
    )
    shares = {"positive": positive, "near": near, "near_before": near_before}
    evidence = say("correlations_verdict", **shares, bound=_MAX_CORRELATION_NEAR_ZERO, mean=mean)
    return AGREES if holds else DIFFERS, evidence


def summarise_control(panels: list[Spec]) -> Spec:
    """Who wins each lag in the panels of one control, and at how many lags that is as published."""
    tables = [pd.DataFrame(panel["orderings"]).T for panel in panels]
    first = pd.DataFrame(map(winners, tables))
    return {
        "winners": [Counter(first[lag]).most_common() for lag in first],
        "same": list(map(same_winners, tables)),
        "first_panel": panels[0],
    }


def _write_orderings(
    outcome: Outcome, settings: Spec, found: dict[tuple[str, str], list[Spec]], page: Path
) -> None:
    spline_kind = settings["spline_kind"]
    summaries = {key: summarise_control(panels) for key, panels in found.items()}
    selection = outcome.selection(METHOD, papers_ind=True)
    ours = selection.orderings
    fitted = {
        order_name(order): fit.settings for order, fit in selection.fits.items() if any(order)
    }
    both = pd.concat({"paper": PUBLISHED_ORDERINGS, "ours": ours}, names=["source", "ordering"])
    table = both.map("{:.1f}".format).add_prefix("lag_").reset_index()
    caption = say("orderings_caption", splines=spline_kind, panel=outcome.label)
    layout = Layout(_ranked_columns(table), f"{caption} {say('ranks_caption')}", panels=True)
    write_table(table, page.with_suffix(""), caption, layout=layout)
    body = say(
        "orderings",
        panel=_describe(outcome, settings),
        table=markdown_table(table, caption),
        samples=len(selection.losses[1, 0]),
        fitted=fitted,
        refitted=same_winners(outcome.selection(METHOD).orderings),
        splines=spline_kind,
        published=winners(PUBLISHED_ORDERINGS),
        controls=summaries,
        control_samples=controls.SAMPLES,
        left_out=controls.SHARE_LEFT_OUT,
    )
    word, evidence = on_panel(orderings_verdict(ours), outcome)
    caveats = say(
        "orderings_caveats",
        splines=spline_kind,
        controls=summaries,
        control_samples=controls.SAMPLES,
        fetch=settings.get("fetch"),
    )
    write_item(page, (word, f"{evidence} {caveats}"), body)


def _ranked_columns(table: pd.DataFrame) -> list[Column]:
    """For LaTeX, a column for each place in an ordering, so that no line is broken."""
    places = table["ordering"].str.split(" < ", expand=True).map(lambda m: say("short", model=m))
    lags = table.filter(like="lag_")
    return [
        Column("", list(table["source"].str.title())),
        *(Column(str(k + 1), list(places[k]), group="Rank") for k in places),
        *(Column(k.removeprefix("lag_"), list(lags[k]), True, "Lag") for k in lags),
    ]


def on_panel(verdict: ItemVerdict, outcome: Outcome) -> ItemVerdict:
    """A verdict counts only on the paper's dates, at about its size, and after its steps."""
    size, dates = outcome.description["size"], outcome.description["dates"]
    if (
        not dates
        or max(abs(pd.to_datetime(dates) - pd.to_datetime(_PUBLISHED_DATES))) > _DATE_TOLERANCE
    ):
        reason = say("other_dates")
    elif np.abs(np.divide(size, _PUBLISHED_SIZE) - 1).max() > _SIZE_TOLERANCE:
        reason = say("other_size", tolerance=_SIZE_TOLERANCE)
    elif outcome.factors != 1 or outcome.divide_volatility:
        reason = say("other_steps")
    else:
        return verdict
    return NOT_COMPARABLE, f"{reason} {verdict[1]}"


def _describe(outcome: Outcome, settings: Spec) -> str:
    published = {"size": _PUBLISHED_SIZE, "dates": _PUBLISHED_DATES}
    facts = {"ours": outcome.description, "theirs": published, "fetch": settings.get("fetch")}
    return say("panels", label=outcome.label, **facts)
