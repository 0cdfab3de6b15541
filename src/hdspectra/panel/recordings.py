"""Take the stretches of an MNE recording as MNE itself takes them. MNE is not imported for this."""

from typing import Any

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note, listed
from hdspectra.errors import InputError, warn_about_data

# Epochs whose event times imply shared samples are taken to overlap if those samples correlate by
# more than this on average. Even with true overlap the correlation can be below 1, if a baseline or
# a trend was removed or the epochs were decimated.
_MIN_CORRELATION_OF_OVERLAP = 0.5


def is_recording(x: object) -> bool:
    """Whether ``x`` is a container of MNE's, such as Epochs or Raw."""
    return callable(getattr(x, "get_data", None)) and hasattr(x, "ch_names")


def stretches_of(recording: Any) -> list[pd.DataFrame]:
    """The trials, or the spans between bad annotations and boundaries, less the bad channels."""
    if hasattr(recording, "freqs"):
        raise InputError(
            f"{type(recording).__name__} holds spectra, and a panel is a series in time",
            remedy="pass the Epochs or the Raw from which it was computed",
        )
    names = pd.Index(recording.ch_names)
    is_good = ~names.isin(recording.info.get("bads", ()))
    if not is_good.any():
        raise InputError('every channel is marked as bad in info["bads"]')
    if not is_good.all():
        detail = f'Left out the channels in info["bads"]: {listed(names[~is_good], 30)}.'
        warn_about_data(Note("bad_channels", detail))
    if hasattr(recording, "first_samp"):
        parts = _good_spans(recording, is_good)
    else:
        recorded = np.asarray(recording.get_data())
        # An average of epochs has no axis of trials, and becomes a single trial.
        parts = list(recorded.reshape(-1, *recorded.shape[-2:])[:, is_good])
        if hasattr(recording, "events"):
            _refuse_overlap(recording, parts)
    return [pd.DataFrame(part.T, columns=names[is_good]) for part in parts]


def _good_spans(raw: Any, is_good: Array) -> list[Array]:
    values = raw.get_data(reject_by_annotation="NaN", verbose=False)[is_good]
    is_bad = np.isnan(values).all(axis=0)
    # The boundary between two recordings is an annotation of no length, which rejects no sample.
    notes = raw.annotations
    is_break = [text.lower().startswith(("bad", "edge")) for text in notes.description]
    onsets = raw.time_as_index(notes.onset[is_break] - raw.first_time, use_rounding=True)
    cuts = np.union1d(onsets, np.flatnonzero(np.diff(is_bad)) + 1).clip(min=0)
    spans = [part for part in np.split(values, cuts, axis=1) if not np.isnan(part).all()]
    if not spans:
        raise InputError("the whole recording is annotated as bad")
    return spans


def _refuse_overlap(epochs: Any, trials: list[Array]) -> None:
    """Refuse epochs that share their samples.

    The events tell where they would overlap, and the values whether they do. Both are needed,
    since an EpochsArray has made-up events that merely count its trials.
    """
    rate = epochs.info["sfreq"]
    # Event times are sample numbers at the recording's original rate, before any decimation, so
    # they are converted to the epochs' rate.
    starts = epochs.events[:, 0] * rate / getattr(epochs, "_raw_sfreq", rate)
    order = np.argsort(starts)
    shifts = np.round(np.diff(starts[order])).astype(int)
    earlier, later = [], []
    for first, second, shift in zip(order, order[1:], shifts, strict=False):
        # MNE includes both ends of an epoch, so adjacent ones share a sample.
        if (shared := trials[first].shape[1] - shift) > 1:
            earlier.append(_standardised(trials[first][:, shift:]))
            later.append(_standardised(trials[second][:, :shared]))
    if earlier and np.mean(np.hstack(earlier) * np.hstack(later)) > _MIN_CORRELATION_OF_OVERLAP:
        raise InputError(
            f"{len(earlier)} of the {len(trials)} epochs overlap the next, so that the same "
            "samples would count as new evidence",
            remedy=f"pass the Raw, or crop the epochs to {shifts.min() / rate:g} s or less",
        )


def _standardised(trial: Array) -> Array:
    centred = trial - trial.mean(axis=1, keepdims=True)
    return centred / centred.std(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
