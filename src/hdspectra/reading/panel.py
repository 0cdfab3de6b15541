"""``read_panel``, the reader behind the library, the command line and the workflow."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.messages import in_python_or_flags, listed, option
from hdspectra.base.notes import Note
from hdspectra.errors import InputError, warn_about_data
from hdspectra.panel.panel import FRED_CODES, TIME_COLUMN, Labelled, Segments
from hdspectra.reading.columns.reshaping import to_wide
from hdspectra.reading.folder.joining import read_folder
from hdspectra.reading.formats.detection import read_table
from hdspectra.reading.gaps.hidden import warn_of_hidden_gaps
from hdspectra.reading.gaps.rules import complete
from hdspectra.reading.gaps.span import in_time_order
from hdspectra.reading.request import Request, match_name


def read_panel(
    path: str | os.PathLike[str],
    *,
    prices: bool = False,
    gaps: str = "drop",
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
    skip_rows: int = 0,
    header: bool | None = None,
    transpose: bool = False,
    max_memory_gb: float | None = None,
) -> Labelled:
    """Read a file, or a folder with one file per series, as a table of numbers.

    The format and the layout are found from the content. Where they are ambiguous, the error
    names the option that settles them.

    Parameters
    ----------
    path : str or path-like
        Delimited text, Excel, Parquet, Feather, Stata, NumPy, MATLAB, NetCDF or EDF, compressed or
        not; or a folder of tables.
    prices : bool, default=False
        Require positive values, and fill gaps with the last price. No returns are taken.
    gaps : {"drop", "trim", "fill", "keep", "error"}, default="drop"
        Drop the series that have gaps; first trim to the times that all series span; first fill
        short gaps; keep the gaps as NaN; or raise at any gap.
    max_gap : int, default=None
        Fill gaps of up to this many rows. The default is 3 with ``gaps="fill"``, and else 0.
    start, end : str, date or number, default=None
        The first and last time to keep, inclusive. By default all times are kept.
    sheet : str, default=None
        The sheet, array or variable to read. By default, the only one that holds data.
    table : int or str, default=None
        Which of several tables in one text file or sheet to read: its number, from 1, or its
        title. By default there must be one main table.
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
        Marks for a missing value, such as -999, besides the usual ones such as "NA".
    encoding : str, default=None
        The text's encoding. By default UTF-8, UTF-16 or UTF-32, or else Windows-1252.
    delimiter : str, default=None
        One character, "tab" or "space". By default it is detected.
    decimal : {".", ","}, default=None
        The decimal mark. By default it is detected.
    date_order : {"dmy", "mdy", "ymd"}, default=None
        The order of day, month and year. By default, the one that gives evenly spaced dates.
    skip_rows : int, default=0
        The number of leading rows to ignore.
    header : bool, default=None
        Whether a first row of numbers holds names. By default it is judged from the values.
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
        If data were left out or filled, or something had to be guessed.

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
    given["exclude"] = [str(name) for name in _as_list(exclude)]
    given["missing"] = _as_list(missing)
    request = Request(**given)
    try:
        # Absurd values overflow in the tests for counters and headers, which then just fail.
        with np.errstate(all="ignore"):
            panel = _read(source, request)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    warn_about_data(*(Note("reading", text) for text in request.warnings))
    return panel


def _as_list(values: object) -> list[object]:
    return list(values) if pd.api.types.is_list_like(values) else [values]  # type: ignore


def _read(source: Path, request: Request) -> Labelled:
    attrs = {}
    if source.is_dir():
        if request.trial_column is not None:
            raise InputError(f"{option('trial_column')} needs one file, and not a folder")
        parts = [read_folder(source, request)]
        labels = set()
    else:
        table = read_table(source, request)
        parts = [to_wide(trial, request) for trial in _trials(table, request)]
        labels = {*table.columns, *table.attrs.get("names", ())}
        if "sampling_rate" in table.attrs:
            attrs["sampling_rate"] = table.attrs["sampling_rate"]
        if codes := table.attrs.get(FRED_CODES):
            how = in_python_or_flags("apply_fred_codes(x)", "--fred-codes")
            request.note(f"The file has FRED's transformation codes, which {how} applies.")
            attrs[FRED_CODES] = codes
    series = pd.Index(list(dict.fromkeys(name for part in parts for name in part.columns)))
    if unknown := [name for name in request.exclude if name not in {*labels, *series}]:
        raise InputError(f"{option('exclude')} has {listed(unknown)}, which it does not hold")
    if request.exclude:
        request.note(f"Left out as asked: {listed(request.exclude, 30)}.")
    parts = [part.reindex(columns=series.drop(request.exclude, errors="ignore")) for part in parts]
    count, parts = len(parts), [part for part in parts if part.notna().any(axis=None)]
    if 0 < len(parts) < count:
        request.note(f"Dropped {count - len(parts)} trials with no values.", warn=True)
    if not parts:
        raise InputError(f"it has no series of numbers; see {option('time_column', 'none')}")
    parts, dropped = _by_rule_on_gaps([in_time_order(part, request) for part in parts], request)
    stacked = parts[0] if len(parts) == 1 else pd.concat(parts, ignore_index=True)
    attrs |= warn_of_hidden_gaps(stacked, request)
    if request.time_column == "none":
        # Tells the functions that take the panel not to look for a time column either.
        attrs[TIME_COLUMN] = "none"
    for part in parts:
        part.attrs = {"notes": list(request.notes), "dropped": dropped, **attrs}
    return parts[0] if request.trial_column is None else Segments(parts)


def _trials(table: pd.DataFrame, request: Request) -> list[pd.DataFrame]:
    """The rows of each trial without their label, or else the whole table."""
    if request.trial_column is None:
        return [table]
    name = match_name(request.trial_column, list(table.columns), "trial_column")
    labels = table[name].astype(object).fillna("").astype(str).str.strip()
    if (blank := labels == "").any():
        raise InputError(f"row {blank.idxmax()}, column {name!r}: the trial has no label")
    firsts = labels[labels != labels.shift()]
    if (again := firsts.duplicated()).any():
        raise InputError(
            f"trial {firsts[again].iloc[0]!r} starts again in row {again.idxmax()}; keep each "
            "trial's rows together, and give each stretch of time a label of its own"
        )
    request.note(f"Took {len(firsts)} trials from column {name!r}.")
    return [rows for _, rows in table.drop(columns=name).groupby(labels.to_numpy(), sort=False)]


def _by_rule_on_gaps(
    parts: list[pd.DataFrame], request: Request
) -> tuple[list[pd.DataFrame], list[str]]:
    """Apply the rule on gaps to each trial. A series that one trial loses is dropped from all."""
    parts, lost = map(list, zip(*(complete(part, request) for part in parts), strict=True))
    dropped = list(dict.fromkeys(name for names in lost for name in names))
    if request.gaps == "keep":
        dropped = list(parts[0].columns[sum(part.count() for part in parts) == 0])
        if dropped:
            request.note(f"Dropped series with no values: {listed(dropped, 30)}.", warn=True)
    kept = (part.drop(columns=dropped, errors="ignore").rename_axis(columns=None) for part in parts)
    return [part.copy() for part in kept], dropped
