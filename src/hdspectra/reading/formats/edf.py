"""Load the signals of an EDF or BDF recording through edfio, in physical units."""

import io
import warnings
from typing import IO, Any

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import check_memory
from hdspectra.reading.formats.columnar import flat_table
from hdspectra.reading.formats.extras import import_extra
from hdspectra.reading.request import Request, match_name

# The file, and the two- or three-byte samples taken from it, are held at once.
_COPIES_OF_FILE = 4


def read_edf(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """A panel has one sampling rate. Take that of the most signals, unless ``sheet`` names one."""
    edfio = import_extra("edfio", "edf", "EDF")
    request.check_bytes(_COPIES_OF_FILE * stream.seek(0, io.SEEK_END))
    stream.seek(0)
    data = stream.read()
    read = edfio.read_bdf if data.startswith(b"\xff") else edfio.read_edf
    with warnings.catch_warnings(record=True, action="always") as caught:
        recording = read(data, header_encoding="latin-1")
    for warning in caught:
        request.note(str(warning.message), warn=True)

    signals = _of_one_rate(recording.signals, request)
    rate = signals[0].sampling_frequency
    n = recording.num_data_records * signals[0].samples_per_data_record
    check_memory(n, len(signals), request.max_memory_gb)
    if not recording.is_continuous:
        request.note("The recording has pauses. Its parts were joined end to end.", warn=True)
    values = np.column_stack([signal.data for signal in signals])
    seconds = pd.Index(np.arange(len(values)) / rate, name="time")
    table = flat_table(pd.DataFrame(values, seconds, [signal.label for signal in signals]))
    table.attrs["rows_are_times"] = True
    return table


def _of_one_rate(signals: tuple[Any, ...], request: Request) -> list[Any]:
    groups: dict[str, list[Any]] = {}
    for signal in signals:
        groups.setdefault(f"{signal.sampling_frequency:g}Hz", []).append(signal)
    if not groups:
        raise InputError("it holds annotations, but no signals")
    rate = max(groups, key=lambda name: len(groups[name]))
    if request.sheet is not None:
        rate = match_name(request.sheet, list(groups), "sheet")
    request.note(f"Read the {len(groups[rate])} signals sampled at {rate}.")
    for other in groups:
        if other != rate and request.sheet is None:
            request.note(
                f"Left out the signals sampled at {other}: "
                f"{listed(signal.label for signal in groups[other])}. "
                f"To read those instead, pass {option('sheet', other)}.",
                warn=True,
            )
    return groups[rate]
