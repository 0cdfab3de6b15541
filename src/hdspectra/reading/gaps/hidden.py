"""Warn of gaps that are not marked as such: missing-value codes, and jumps in time."""

import numpy as np
import pandas as pd

from hdspectra.base.messages import option
from hdspectra.panel.codes import describe_codes
from hdspectra.panel.times.dates import label
from hdspectra.panel.times.order import has_jump
from hdspectra.reading.request import Request


def warn_of_hidden_gaps(panel: pd.DataFrame, request: Request) -> bool:
    """Return whether the panel seems to hold a code."""
    codes = describe_codes(panel.to_numpy(), panel.columns)
    for code, finding in codes.items():
        request.note(f"{finding} If it marks a gap, pass {option('missing', code)}.", warn=True)
    if panel.index.dtype.kind in "iufM" and has_jump(panel.index):
        before, after = map(label, panel.index[np.diff(panel.index.to_numpy()).argmax() :][:2])
        request.note(
            f"The times jump from {before} to {after}. Rows count as evenly spaced.", warn=True
        )
    return bool(codes)
