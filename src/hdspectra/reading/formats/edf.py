"""Load the signals of an EDF or BDF recording through edfio, in physical units."""

import re
import warnings
from contextlib import suppress
from statistics import mode
from typing import IO, Any

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import check_memory
from hdspectra.reading.formats.columnar import flat_table
from hdspectra.reading.request import Request, import_extra, match_name

# The file, and the two- or three-byte samples taken from it, are held at once.
_COPIES_OF_FILE = 4
_EVENT_CHANNEL = re.compile(r"(?i)status|trig(ger)?s?|markers?|events?|sti ?\d+")
# Micro is also spelled as Latin-1 shows its bytes in UTF-8 and in Shift JIS.
_PREFIXES = dict.fromkeys(["u", "U", "µ", "Âµ", "Î¼", "\x83Ê"], 1e-6)
_PREFIXES |= {"f": 1e-15, "p": 1e-12, "n": 1e-9, "m": 1e-3, "": 1.0, "k": 1e3}


def read_edf(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """A panel has one sampling rate. Take that of the most signals, unless ``sheet`` names one."""
    edfio = import_extra("edfio", "edf", "EDF")
    request.check_file(stream, _COPIES_OF_FILE)
    data = stream.read()
    read = edfio.read_bdf if data.startswith(b"\xff") else edfio.read_edf
    with warnings.catch_warnings(record=True, action="always") as caught:
        recording = read(data, header_encoding="latin-1")
    for warning in caught:
        request.warn(str(warning.message))

    signals = _choose_signals(recording.signals, request)
    rate = signals[0].sampling_frequency
    n = recording.num_data_records * signals[0].samples_per_data_record
    check_memory(n, len(signals), request.max_memory_gb)
    if not recording.is_continuous:
        request.warn("The recording has pauses. Its parts were joined end to end.")
    values = np.column_stack([_calibrated(signal, request) for signal in signals])
    values *= _unit_factors(signals, request)
    seconds = pd.Index(np.arange(len(values)) / rate, name="time")
    table = flat_table(pd.DataFrame(values, seconds, [signal.label for signal in signals]))
    table.attrs = {"rows_are_times": True, "known_time": "time", "sampling_rate": rate}
    table.attrs["names"] = [each.label for each in recording.signals]
    return table


def _calibrated(signal: Any, request: Request) -> Any:
    """Without a valid calibration, edfio would give the converter's raw counts."""
    if signal.label in request.exclude:
        return np.full(len(signal.digital), np.nan)
    with suppress(ValueError, ZeroDivisionError):
        span = signal.physical_max - signal.physical_min
        if 0 < abs(span / (signal.digital_max - signal.digital_min)) < np.inf:
            return signal.data
    raise InputError(
        f"signal {signal.label!r} has no valid calibration (its physical and digital range); "
        f"correct the header, or pass {option('exclude', signal.label)}"
    )


def _unit_factors(signals: list[Any], request: Request) -> list[float]:
    """The factors that give all voltages the commonest of their units; likewise A, S and T."""
    units = [signal.physical_dimension for signal in signals]
    sizes = {unit: _PREFIXES.get(unit[:-1]) for unit in units if unit[-1:].upper() in tuple("VAST")}
    known = {unit: size for unit, size in sizes.items() if size}
    usual = {
        unit: mode(each for each in units if each in known and each[-1].upper() == unit[-1].upper())
        for unit in known
    }
    for unit in (unit for unit in known if known[unit] != known[usual[unit]]):
        request.note(f"Converted the signals in {unit} to {usual[unit]}.")
    if len(kinds := {usual.get(unit, unit) for unit in units}) > 1:
        request.warn(f"The signals have different units: {listed(sorted(kinds))}.")
    return [known[unit] / known[usual[unit]] if unit in known else 1.0 for unit in units]


def _choose_signals(signals: list[Any], request: Request) -> list[Any]:
    events = [signal.label for signal in signals if _EVENT_CHANNEL.fullmatch(signal.label)]
    request.left_out("the channels of event codes", events)
    groups: dict[str, list[Any]] = {}
    for signal in (signal for signal in signals if signal.label not in events):
        groups.setdefault(f"{signal.sampling_frequency:g}Hz", []).append(signal)
    if not groups:
        raise InputError("it holds annotations, but no signals")
    rate = max(groups, key=lambda name: len(groups[name]))
    if request.sheet is not None:
        rate = match_name(request.sheet, list(groups), "sheet")
    request.note(f"Read the {len(groups[rate])} signals sampled at {rate}.")
    for other in groups:
        if other != rate and request.sheet is None:
            labels = (signal.label for signal in groups[other])
            advice = f"To read those instead, pass {option('sheet', other)}."
            request.left_out(f"the signals sampled at {other}", labels, advice)
    return groups[rate]
