"""Warn of gaps that are not marked as such: missing-value codes, and jumps in time."""

import pandas as pd

from hdspectra.base.messages import option
from hdspectra.panel.codes import describe_codes
from hdspectra.panel.panel import CODES_REPORTED
from hdspectra.panel.times.order import JUMP_REPORTED, describe_jump
from hdspectra.reading.request import Request


def warn_of_hidden_gaps(panel: pd.DataFrame, request: Request) -> dict[str, object]:
    """Return the attrs that keep later steps from warning of the same again."""
    codes = describe_codes(panel.to_numpy(), panel.columns)
    for code, finding in codes.items():
        request.note(f"{finding} If it marks a gap, pass {option('missing', code)}.", warn=True)
    if jump := describe_jump(panel.index):
        request.note(jump, warn=True)
    reported = {CODES_REPORTED: bool(codes), JUMP_REPORTED: jump}
    return {key: found for key, found in reported.items() if found}
