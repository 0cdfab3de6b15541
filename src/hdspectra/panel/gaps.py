"""Split a panel at its gaps for a law, or refuse it and say what each remedy would keep."""

from dataclasses import replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.base.messages import in_python_or_flags, listed, matrices_by_name, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import MIN_ROWS, check_panel, refuse_cells
from hdspectra.panel.panel import WITHOUT_GAPS, Panel
from hdspectra.panel.segments import SHORTEST
from hdspectra.panel.times.grid import place


def complete_segments(panel: Panel, *, unbroken: bool = False) -> Panel:
    """The panel as a law needs it: split at its empty rows and absent times, but not at holidays.

    With ``unbroken``, the estimator takes no segments.
    """
    spaced = place(panel).without_holidays().panel
    refuse_partial_rows(spaced, "a law", unbroken=unbroken)
    split = spaced.split_at_empty_rows()
    n, p = split.values.shape
    if len(split.joins) > len(spaced.joins) and (unbroken or not _suits_a_law(split)):
        if unbroken:
            need = f"this method needs one; {option('method', 'logdet')} takes segments"
        else:
            need = f"a law needs {SHORTEST} times or more in each on average"
        closing = in_python_or_flags(
            "dropping the empty rows and the times, or read_panel with gaps='drop',", "--gaps drop"
        )
        raise InputError(
            f"times with no values split the panel into {len(split.lengths)} stretches, and {need}",
            remedy=f"{closing} keeps {p} series over {n} times, but closes the gaps, which weakens "
            f"the dynamics; {matrices_by_name()} uses every value at its time",
        )
    # The result is marked as undated, so that later functions do not look at its dates and split it
    # again at the times that have no row.
    return check_panel(replace(split, dated=False), segments=True)


def refuse_partial_rows(panel: Panel, subject: str, *, unbroken: bool = False) -> None:
    """Refuse any gap that does not span all series."""
    if not panel.has_gaps:
        return
    missing = np.isnan(panel.values)
    partial = missing & ~missing.all(axis=1, keepdims=True)
    if not partial.any():
        return
    if options := panel.attrs.get(WITHOUT_GAPS):
        remedies = [in_python_or_flags(f"in read_panel, {options}", options)]
    else:
        remedies = _remedies_in_memory(panel, partial, unbroken=unbroken)
    cause = (
        f"{subject} allows only gaps that span all series, and {partial.any(axis=0).sum()} of the "
        f"{partial.shape[1]} series have others"
    )
    remedy = "; ".join([cause, *remedies, f"{matrices_by_name()} takes any gaps"])
    refuse_cells(panel, partial, "a masked or missing value (NaN)", remedy)


def _remedies_in_memory(panel: Panel, partial: Array, *, unbroken: bool) -> list[str]:
    remedies, incomplete = [], partial.any(axis=0)
    rows = panel.split_at_empty_rows()
    if (~incomplete).sum() > 1 and _suits_a_law(rows):
        remedies.append(
            f"leaving out {listed(panel.names[incomplete], 5)} keeps {(~incomplete).sum()} series "
            f"over {len(rows.values)} times"
        )
    rows = panel.with_rows(np.isnan(panel.values).sum(axis=1) == 0)
    if _suits_a_law(rows) and not (unbroken and rows.joins):
        remedies.append(
            f"setting every row that has a gap to NaN keeps {partial.shape[1]} series over "
            f"{len(rows.values)} times"
        )
    return remedies


def _suits_a_law(panel: Panel) -> bool:
    return len(panel.values) >= max(MIN_ROWS, SHORTEST * len(panel.lengths))
