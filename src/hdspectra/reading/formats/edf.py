"""Load the signals of an EDF or BDF recording through edfio, in physical units."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.panel import SAMPLING_RATE
from hdspectra.reading.request import Request, import_extra, match_name
from hdspectra.reading.table import Table, distinct_names

_EVENT_CHANNEL = re.compile(r"(?i)status|trig(ger)?s?|(event )?markers?|events?|sti ?\d+")
# The header is read as Latin-1, which garbles a µ that was written in UTF-8 or in Shift JIS.
_PREFIXES = dict.fromkeys(["u", "U", "µ", "Âµ", "Î¼", "\x83Ê"], 1e-6)
_PREFIXES |= {"f": 1e-15, "p": 1e-12, "n": 1e-9, "m": 1e-3, "": 1.0, "k": 1e3}


def read_edf(path: Path, request: Request) -> Table:
    edfio = import_extra("edfio", "edf", "EDF")
    read = edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf
    with warnings.catch_warnings(record=True, action="always") as caught:
        recording = read(path.read_bytes(), header_encoding="latin-1")
    for warning in caught:
        request.warn(str(warning.message))
    if not recording.is_continuous:
        remedy = "save each stretch as a file of its own, and pass their panels as Segments"
        raise InputError("the recording has pauses (EDF+D)", remedy=remedy)

    signals = _signals_at_one_rate(recording.signals, request)
    rate = signals[0].sampling_frequency
    request.check_size(
        recording.num_data_records * signals[0].samples_per_data_record, len(signals)
    )
    values = np.column_stack(list(map(_calibrated, signals))) * _unit_factors(signals, request)
    names = distinct_names([signal.label for signal in signals], request)
    return Table(
        pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1), names, copy=False),
        times=pd.Index(np.arange(len(values)) / rate, name="time"),
        attrs={SAMPLING_RATE: rate},
        other_names=[signal.label for signal in recording.signals],
    )


def _signals_at_one_rate(signals: list[Any], request: Request) -> list[Any]:
    events = [signal.label for signal in signals if _EVENT_CHANNEL.fullmatch(signal.label)]
    request.left_out("the channels of event codes", events)
    groups: dict[str, list[Any]] = {}
    for signal in signals:
        if signal.label not in (*events, *request.exclude):
            groups.setdefault(f"{signal.sampling_frequency:g}Hz", []).append(signal)
    if not groups:
        raise InputError("it holds no signals")
    # A signal that is alone at its rate is no panel.
    rates = [rate for rate in groups if len(groups[rate]) > 1] or list(groups)
    if request.sheet is None and len(rates) > 1:
        choices = (
            f"{option('sheet', k)} for {listed((s.label for s in groups[k]), 3)}" for k in rates
        )
        raise InputError("its signals have different rates", remedy="pass " + "; or ".join(choices))
    rate = match_name(request.sheet or rates[0], list(groups), "sheet")
    request.note(f"Read the {len(groups[rate])} signals sampled at {rate}.")
    others = [signal.label for k in groups if k != rate for signal in groups[k]]
    request.left_out("the signals at other rates", [] if request.sheet else others)
    return groups[rate]


def _calibrated(signal: Any) -> Array:
    """The values in physical units. With no valid calibration, edfio would give raw counts."""
    with suppress(ValueError, ZeroDivisionError):
        span = signal.physical_max - signal.physical_min
        if 0 < abs(span / (signal.digital_max - signal.digital_min)) < np.inf:
            return signal.data
    raise InputError(
        f"signal {signal.label!r} has no valid calibration (its physical and digital range); "
        f"correct the header, or pass {option('exclude', signal.label)}"
    )


def _unit_factors(signals: list[Any], request: Request) -> list[float]:
    """The factors that convert all voltages to their smallest unit, and likewise A, S and T."""
    units = [signal.physical_dimension for signal in signals]
    sizes = {
        k: _PREFIXES[k[:-1]]
        for k in units
        if k[-1:].upper() in tuple("VAST") and k[:-1] in _PREFIXES
    }
    smallest = {k[-1].upper(): k for k in sorted(sizes, key=sizes.__getitem__, reverse=True)}
    targets = {unit: smallest[unit[-1].upper()] if unit in sizes else unit for unit in units}
    factors = {unit: sizes[unit] / sizes[targets[unit]] for unit in sizes}
    for unit in (unit for unit in factors if factors[unit] != 1):
        request.note(f"Converted the signals in {unit} to {targets[unit]}.")
    if len(kinds := set(targets.values())) > 1:
        request.warn(f"The signals have different units: {listed(sorted(kinds))}.")
    return [factors.get(unit, 1.0) for unit in units]
