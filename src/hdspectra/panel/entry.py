"""The front end, through which every public function that fits a panel takes it."""

from dataclasses import replace
from typing import Any

import numpy as np

from hdspectra.base.messages import matrices_by_name
from hdspectra.errors import warn_about_data
from hdspectra.panel.checks import check_panel, refuse_cells
from hdspectra.panel.diagnoses import diagnose
from hdspectra.panel.panel import Panel, PanelLike


def accept_panel(
    x: PanelLike,
    *,
    rows_are_times: bool = False,
    any_units: bool = False,
    cycles: bool = False,
    **limits: Any,
) -> Panel:
    """Check a panel within the ``limits`` of :func:`check_panel`, diagnose it, and warn.

    The warnings come before a fit that may be slow, or may fail for what they name. They are kept
    in the panel's ``notes``, and a panel that has been accepted does not give them again.
    ``any_units`` says that the caller's results do not depend on the series' scales, and
    ``cycles`` that a cycle would spoil them.
    """
    panel = check_panel(x, **limits)
    if panel.notes is not None:
        return panel
    notes = diagnose(panel, rows_are_times=rows_are_times, any_units=any_units, cycles=cycles)
    warn_about_data(*notes)
    return replace(panel, notes=tuple(notes))


def complete_segments(panel: Panel) -> Panel:
    """The panel as a law needs it: split at its empty rows, and with no other gap."""
    if not panel.has_gaps:
        return panel
    panel = panel.split_at_empty_rows()
    remedy = f"the law allows only gaps that span all series, while {matrices_by_name()} takes any"
    refuse_cells(panel, np.isnan(panel.values), "a missing value", remedy)
    return check_panel(panel, segments=True)
