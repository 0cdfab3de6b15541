"""``read_panel``, the reader behind the library, the command line and the workflow."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from hdspectra.base.memory import memory_limit
from hdspectra.base.messages import Note, in_python_or_flags, listed, option
from hdspectra.errors import InputError, warn_about_data
from hdspectra.panel.panel import (
    FRED_CODES,
    GAPS_CLOSED,
    MISSING,
    SEGMENT,
    TIME_COLUMN,
    WITHOUT_GAPS,
    Labelled,
    Segments,
)
from hdspectra.panel.times.frames import describe_jump
from hdspectra.panel.times.index import JUMP_REPORTED
from hdspectra.reading.folder import load_folder
from hdspectra.reading.formats import load_table
from hdspectra.reading.gaps import options_without_gaps, treat_gaps
from hdspectra.reading.keys import joined_names
from hdspectra.reading.request import Request, match_name
from hdspectra.reading.reshaping import to_wide
from hdspectra.reading.table import Table


def read_panel(
    path: str | os.PathLike[str],
    *,
    prices: bool = False,
    gaps: str = "keep",
    max_gap: int | None = None,
    start: object = None,
    end: object = None,
    sheet: str | None = None,
    table: int | str | None = None,
    time_column: str | None = None,
    trial_column: str | None = None,
    name_column: str | None = None,
    value_column: str | None = None,
    exclude: Sequence[str] = (),
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    serial_dates: bool | None = None,
    sort_rows: bool | None = None,
    skip_rows: int = 0,
    header: bool | None = None,
    transpose: bool = False,
    max_memory_gb: float | None = None,
) -> Labelled:
    """Read a file, or a folder with one file per series, as a table of numbers.

    The suffix gives the format. If the content can be read in more than one way, the error names
    the option that settles it.

    Parameters
    ----------
    path : str or path-like
        Delimited text, Excel, Parquet, Feather, Stata, NumPy, MATLAB, NetCDF or EDF, compressed or
        not; or a folder of tables.
    prices : bool, default=False
        Require positive values, and fill gaps with the last price. No returns are taken.
    gaps : {"keep", "drop", "trim", "fill", "error"}, default="keep"
        Keep the gaps as NaN; drop the empty rows and the series that have gaps; first trim to the
        times that all series span; first fill short gaps; or raise at any gap.
    max_gap : int, default=None
        Fill gaps of up to this many rows. The default is 3 with ``gaps="fill"``, and else 0.
    start, end : str, date or number, default=None
        The first and last time to keep, inclusive. By default all times are kept.
    sheet : str, default=None
        The sheet, array or variable to read. By default, the only one that could be a panel.
    table : int or str, default=None
        Which of several tables in one text file or sheet to read: its number, from 1, or its
        title. By default there must be only one.
    time_column : str, default=None
        The column of times, or "none" to keep every numeric column. By default it is detected.
    trial_column : str, default=None
        A column of labels of trials. Each trial is read as a panel, and the result is Segments.
    name_column, value_column : str, default=None
        The columns of series names and of values in a long table, detected by default.
        ``value_column`` also chooses the column in a folder's files.
    exclude : sequence of str, default=()
        Series or columns to leave out.
    missing : sequence of str or float, default=()
        Marks for a missing value, such as -999, besides the usual ones such as "NA". With "none"
        among them, no other value is suspected of marking a gap.
    encoding : str, default=None
        The text's encoding. By default UTF-8, UTF-16 or UTF-32, or else Windows-1252.
    delimiter : str, default=None
        One character, "tab" or "space". By default it is detected.
    decimal : {".", ","}, default=None
        The decimal mark. By default it is detected.
    date_order : {"dmy", "mdy", "ymd"}, default=None
        The order of day, month and year. By default, the one that gives evenly spaced dates.
    time_zone : str, default=None
        The zone, such as "Europe/Paris", to which times with an offset from UTC are converted.
        Daily cycles follow its clocks. By default, the file's own zone, or one that has the
        file's offsets, or else UTC.
    serial_dates : bool, default=None
        Whether times such as 45292.5 are a spreadsheet's dates. By default, if named as dates.
    sort_rows : bool, default=None
        Whether to sort by time, or to keep the rows' order and leave the times out. By default they
        are sorted, unless the times seem to wrap round, as the months of a fiscal year do.
    skip_rows : int, default=0
        The number of leading rows to ignore.
    header : bool, default=None
        Whether a first row of numbers holds names. By default, only if it must or counts from 0.
    transpose : bool, default=False
        Whether the file's rows are series and its columns times.
    max_memory_gb : float, default=None
        Refuse a file that needs more memory. The default is the environment variable
        ``HDSPECTRA_MAX_MEMORY_GB``, or else 8.

    Returns
    -------
    pandas.DataFrame of shape (n, p)
        One row per time, oldest first, and one column per series.
        ``attrs["notes"]`` lists what was done, and ``attrs["dropped"]`` the series lost to gaps.
        An EDF file gives ``attrs["sampling_rate"]``, in Hz.

    Raises
    ------
    InputError
        If the file is unreadable, ambiguous or too large, or holds a faulty cell. The message
        names the cause, with the row and column where there is one.

    Warns
    -----
    DataWarning
        If data were left out or filled.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from hdspectra import read_panel
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "rates.csv")
    ...     _ = path.write_text("date;north;south\\n31.01.2024;1,5;2,5\\n30.01.2024;1,25;2,75")
    ...     panel = read_panel(path)
    >>> panel["north"].tolist()
    [1.25, 1.5]
    >>> panel.attrs["notes"]
    ["Took the time from column 'date'.", 'Reversed the rows: the newest came first.']
    """
    given = dict(locals())
    source = Path(given.pop("path")).expanduser()
    del given["max_memory_gb"]
    for name in ("exclude", "missing"):
        given[name] = list(given[name]) if is_list_like(given[name]) else [given[name]]
    given["exclude"] = list(map(str, given["exclude"]))
    request = Request(**given)
    try:
        # Huge values overflow in the checks of whether a column holds row numbers or a row is a
        # header. Those checks then answer no, which is right, so NumPy's warnings are silenced.
        with np.errstate(all="ignore"), memory_limit(max_memory_gb):
            panel = _read(source, request)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    warn_about_data(*(Note("reading", text) for text, warn in request.notes.items() if warn))
    return panel


def _read(source: Path, request: Request) -> Labelled:
    table = load_folder(source, request) if source.is_dir() else load_table(source, request)
    trials = {key: to_wide(rows, request) for key, rows in _trials(table, request).items()}
    attrs = dict(table.attrs)
    if FRED_CODES in attrs:
        how = in_python_or_flags("apply_fred_codes(x)", "--fred-codes")
        request.note(f"The file has FRED's transformation codes, which {how} applies.")
    # The user's statements that no column is the time, or that no value marks a gap, are kept in
    # attrs, so that functions which later receive the panel do not raise those questions again.
    if request.time_column == "none":
        attrs[TIME_COLUMN] = "none"
    if request.all_values_are_data:
        attrs[MISSING] = "none"

    series = list(dict.fromkeys(name for trial in trials.values() for name in trial.columns))
    known = {*series, *table.frame.columns, *table.other_names}
    if unknown := [name for name in request.exclude if name not in known]:
        raise InputError(f"{option('exclude')} has {listed(unknown)}, which it does not hold")
    if request.exclude:
        request.note(f"Left out as asked: {listed(request.exclude, 30)}.")
    series = [name for name in series if name not in request.exclude]
    trials = treat_gaps({key: t.reindex(columns=series) for key, t in trials.items()}, request)
    parts = list(trials.values())
    if len(parts) == 1 and (jump := describe_jump(parts[0].index)):
        request.warn(jump)
        attrs[JUMP_REPORTED] = jump
    if request.gaps in ("drop", "trim", "fill"):
        attrs[GAPS_CLOSED] = True
    elif options := options_without_gaps(parts, request):
        attrs[WITHOUT_GAPS] = options
    dropped = [name for name in series if name not in parts[0].columns]
    for key, part in trials.items():
        part.attrs = {"notes": list(request.notes), "dropped": dropped, **attrs}
        part.attrs |= {SEGMENT: key} if key else {}
    return parts[0] if request.trial_column is None else Segments(parts)


def _trials(table: Table, request: Request) -> dict[str, Table]:
    """The rows of each trial under its label, or else the whole table."""
    if request.trial_column is None:
        return {"": table}
    if table.times is not None:
        raise InputError(f"{option('trial_column')} needs one table with a column of times or none")
    name = match_name(request.trial_column, list(table.frame.columns), "trial_column")
    codes, names = joined_names(table, [name])
    labels = pd.Series(names[codes], table.frame.index)
    if (blank := labels == "").any():
        raise InputError(f"row {blank.idxmax()}, column {name!r}: the trial has no label")
    firsts = labels[labels != labels.shift()]
    if (again := firsts.duplicated()).any():
        raise InputError(
            f"trial {firsts[again].iloc[0]!r} starts again in row {again.idxmax()}; keep each "
            "trial's rows together, and give each stretch of time a label of its own"
        )
    request.note(f"Took {len(firsts)} trials from column {name!r}.")
    groups = table.frame.drop(columns=name).groupby(labels.to_numpy(), sort=False)
    return {str(label): replace(table, frame=rows) for label, rows in groups}
