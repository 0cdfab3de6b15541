"""A panel as the user hands it over in :class:`Segments`, and as it is once checked."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note
from hdspectra.errors import InputError, check_positive
from hdspectra.panel import segments
from hdspectra.panel.recordings import is_recording, stretches_of

# The keys under which a DataFrame's `attrs` carry facts about a panel from one step to the next.
REMOVED_FACTORS = "removed_factors"  # How many principal components have been subtracted.
TIME_COLUMN = "time_column"  # "none" if the user has said that no column is the time.
MISSING = "missing"  # "none" if the user has said that no value marks a gap.
FRED_CODES = "fred_codes"  # A file's codes for making each series stationary.
SAMPLING_RATE = "sampling_rate"  # In Hz, as a file states it.
# True if the file was read with gaps="drop", "trim" or "fill". The rows on both sides of a short
# run of absent times then count as consecutive when a law is fitted or differences are taken. (A
# law is the distribution of the series' dynamics and variances.)
GAPS_CLOSED = "gaps_closed"
# Text for error messages: the options of read_panel that would leave no missing value, each with
# the numbers of series and of times that it would keep.
WITHOUT_GAPS = "without_gaps"
# The label of one part of Segments. When the parts are stacked into one panel, this is also the
# name of the index level that holds those labels.
SEGMENT = "segment"
# Numbers with absolute values between these bounds can be squared, and the squares summed, with no
# overflow or underflow in double precision.
MIN_SAFE_SIZE = 1e-140
MAX_SAFE_SIZE = 1e140
# A DataFrame, or Segments of them if the user gave Segments.
Labelled: TypeAlias = Any


class Segments(Sequence[Any]):
    """Separate stretches of one process, such as trials or runs. No lag crosses a join.

    It is a sequence of its stretches, and can be passed wherever a panel is fitted. The stretches
    share one mean for each series, unless their levels clearly differ.

    Parameters
    ----------
    parts : iterable of panels, mne.Epochs or mne.io.Raw
        The stretches, each of shape (times, p), of any lengths and with the same series. MNE's
        containers bring their channel names and sampling rate. All channels but the bad ones are
        used, so pick first. A Raw is split at its bad annotations and its boundaries.
    sampling_rate : float, default=None
        The number of rows in a second, if it is known.

    Raises
    ------
    InputError
        If ``parts`` is empty, is a single panel, or holds spectra or epochs that overlap.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal((50, 4))
    >>> Segments([x[:20], x[20:]])
    Segments(2 stretches)
    """

    sampling_rate: float | None

    def __init__(self, parts: Any, *, sampling_rate: float | None = None) -> None:
        if is_recording(parts):
            if sampling_rate is None:
                sampling_rate = parts.info["sfreq"]
            parts = stretches_of(parts)
        elif isinstance(parts, Segments) and sampling_rate is None:
            sampling_rate = parts.sampling_rate
        is_one_panel = hasattr(parts, "shape") and len(parts.shape) < 3
        if is_one_panel or isinstance(parts, str | Mapping) or not isinstance(parts, Iterable):
            raise InputError("Segments takes a list of panels, each (times, series), or MNE Epochs")
        self._parts = tuple(limits.SEGMENTS.take(parts, "Segments"))
        self.sampling_rate = agreed_rate(sampling_rate)
        if not self._parts:
            raise InputError("Segments needs at least one stretch")

    def __len__(self) -> int:
        return len(self._parts)

    def __getitem__(self, key: Any) -> Any:
        chosen = self._parts[key]
        return Segments(chosen, sampling_rate=self.sampling_rate) if type(key) is slice else chosen

    def __repr__(self) -> str:
        return "Segments(1 stretch)" if len(self) == 1 else f"Segments({len(self)} stretches)"


def agreed_rate(*stated: float | None) -> float | None:
    """The sampling rate, which an option and each panel may state, or None if none does."""
    rates = [rate for rate in stated if rate is not None]
    for rate in rates:
        check_positive("sampling_rate", rate)
    if not np.allclose(rates, rates[:1], atol=0):
        raise InputError(f"the sampling rates disagree: {' and '.join(map(str, rates))}")
    return float(rates[0]) if rates else None


@dataclass(frozen=True, eq=False)
class Panel:
    """A checked panel.

    Attributes
    ----------
    values
        Shape (n, p), in double precision, oldest row first, with NaN for a gap. They may share
        memory with the user's, so nothing may write to them.
    index, columns
        The labels of the rows and of the series. ``columns`` is None if the container had none.
    resolution
        The relative rounding error of the coarsest floating-point type that the values came in.
    joins
        Segments are stacked, and this holds the first row of each but the first.
    notes
        The diagnoses, or None until the panel has been diagnosed.
    dated
        Whether the labels show that the rows are times.
    given_rows
        If the rows had to be sorted, the position at which each was given.
    levels
        Shape (n, p): the segments' own means less the common one, if the diagnosis found any.
    of_arrays
        Whether the user gave Segments with no labels.
    times, calendar
        Once the panel is placed on a grid of times: the time (n,) that cycles follow at each row,
        and the lengths of a day, a week and so on. Both are in steps of that grid.
    """

    values: Array
    index: pd.Index
    columns: pd.Index | None = None
    resolution: float = 0.0
    attrs: Mapping[str, Any] = field(default_factory=dict)
    joins: tuple[int, ...] = ()
    sampling_rate: float | None = None
    notes: tuple[Note, ...] | None = None
    dated: bool = False
    given_rows: Array | None = None
    levels: Array | None = None
    of_arrays: bool = False
    times: Array | None = None
    calendar: tuple[float, ...] = ()

    @property
    def removed_factors(self) -> int:
        """The number of directions that :func:`remove_factors` has emptied."""
        return self.attrs.get(REMOVED_FACTORS, 0)

    @property
    def names(self) -> pd.Index:
        """The series' names, or their positions if they have none."""
        return pd.RangeIndex(self.values.shape[1]) if self.columns is None else self.columns

    @property
    def series(self) -> pd.Index | int:
        """What another panel of the same series must have: their names, or else their number."""
        return self.values.shape[1] if self.columns is None else self.columns

    @property
    def lengths(self) -> tuple[int, ...]:
        """The number of rows in each segment."""
        return tuple(np.diff([0, *self.joins, len(self.values)]).tolist())

    @property
    def positions(self) -> Array:
        """Each row's place in its segment, from 0: row t has a lag k if ``positions[t] >= k``."""
        return segments.positions(self.lengths)

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    def split_at_empty_rows(self) -> Self:
        """The panel without the rows that hold no value, and with a join wherever they were."""
        return self.with_rows(np.sum(~np.isnan(self.values), axis=1) > 0)

    def with_rows(self, chosen: Array) -> Self:
        """The rows that ``chosen`` (n,) marks, with a join wherever others lay between them."""
        kept = np.flatnonzero(chosen)
        if len(kept) == len(self.values):
            return self
        starts = (np.diff(kept) > 1) | (self.positions[kept[1:]] == 0)
        joins = tuple((np.flatnonzero(starts) + 1).tolist())
        return replace(self.taking(kept), joins=joins)

    def skipping(self, skipped: Array) -> Self:
        """The panel without the rows that ``skipped`` (n,) marks, as if no time had passed."""
        if not skipped.any():
            return self
        kept = np.flatnonzero(~skipped)
        joins = {*np.searchsorted(kept, self.joins).tolist()} - {0, len(kept)}
        return replace(self.taking(kept), joins=tuple(sorted(joins)))

    def taking(self, rows: Array) -> Self:
        """A copy of the rows at these positions, with no joins."""
        levels = None if self.levels is None else self.levels[rows]
        times = None if self.times is None else self.times[rows]
        values, index = self.values[rows], self.index.take(rows)
        return replace(self, values=values, index=index, joins=(), levels=levels, times=times)

    def standardised(self) -> tuple[Array, Array, Array]:
        """The series with mean 0 and variance 1, their means and their standard deviations.

        All three come from the observed values, less any ``levels``. Complex values with no
        imaginary part become real.
        """
        values = self.values if self.levels is None else self.values - self.levels
        is_complex = np.iscomplexobj(values) and values.imag.any()
        standard, mean, deviations = standardised(values if is_complex else values.real)
        if (unsafe := ~((deviations > MIN_SAFE_SIZE) & (deviations < MAX_SAFE_SIZE))).any():
            name, size = self.names[unsafe.argmax()], deviations[unsafe.argmax()]
            raise InputError(
                f"column {str(name)!r} has values of size {size:.3g}, "
                "which cannot be squared safely; rescale it"
            )
        return standard, mean, deviations

    def to_frame(self, values: Array | None = None) -> pd.DataFrame:
        """The panel, or other values of its shape, with its labels."""
        frame = pd.DataFrame(self.values if values is None else values, self.index, self.names)
        frame.attrs = dict(self.attrs)
        return frame

    def to_user(self, values: Array | None = None) -> Labelled:
        """As :meth:`to_frame`, but :class:`Segments` if the panel has joins or was of arrays."""
        if self.of_arrays:
            arrays = np.split(self.values if values is None else values, self.joins)
            return Segments(arrays, sampling_rate=self.sampling_rate)
        frame = self.to_frame(values)
        if not self.joins:
            return frame
        parts = [frame.iloc[rows] for rows in np.split(np.arange(len(frame)), self.joins)]
        if frame.index.names[0] == SEGMENT:
            for part in parts:
                part.attrs[SEGMENT], part.index = part.index[0][0], part.index.droplevel(0)
        return Segments(parts, sampling_rate=self.sampling_rate)


PanelLike: TypeAlias = ArrayLike | pd.DataFrame | Segments | Panel


def standardised(values: Array) -> tuple[Array, Array, Array]:
    """The columns with mean 0 and variance 1, their means and their standard deviations.

    Gaps stay NaN and count in neither. Nothing overflows, and a constant column becomes zero.
    """
    observed = ~np.isnan(values)
    counts = observed.sum(axis=0)
    standard = np.zeros(values.shape, values.dtype)
    np.copyto(standard, values, where=observed)
    mean = standard.sum(axis=0) / counts
    np.subtract(standard, mean, out=standard, where=observed)
    largest = np.maximum(np.abs(standard).max(axis=0), np.finfo(float).tiny)
    standard /= largest
    sizes = np.maximum(np.linalg.norm(standard, axis=0), 1) / np.sqrt(counts)
    standard /= sizes
    standard[~observed] = np.nan
    return standard, mean, sizes * largest
