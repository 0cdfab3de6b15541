"""The one reader of the library, the command line and the workflow."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hdspectra.errors import DataWarning, InputError
from hdspectra.reading.files import read_table
from hdspectra.reading.folder import read_folder
from hdspectra.reading.gaps import complete, in_time_order
from hdspectra.reading.request import Request, listed, option
from hdspectra.reading.wide import to_wide


def read_panel(
    path: str | os.PathLike[str],
    *,
    prices: bool = False,
    gaps: str = "drop",
    max_gap: int | None = None,
    start: object = None,
    end: object = None,
    sheet: str | None = None,
    time_column: str | None = None,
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
) -> pd.DataFrame:
    """Read a file, or a folder of one file per series, as a complete table of numbers.

    Rows are times, oldest first, and columns are series. ``attrs["notes"]`` says what was done
    and ``attrs["dropped"]`` names the series that were lost to gaps. Format and layout are found
    from the content; where they are ambiguous, the InputError names the option that settles it.

    ``prices`` checks that all values are positive; it takes no returns. ``gaps`` is "drop" (the
    incomplete series), "trim" (to the times that all series span), "fill" (gaps of up to
    ``max_gap`` rows) or "error". ``start`` and ``end`` bound the times, inclusively. ``sheet``
    names a sheet, or an array in a .npz or .mat file. ``time_column`` may be "none".
    ``name_column`` and ``value_column`` describe a long table. ``exclude`` lists series to leave
    out, and ``missing`` further cells that mark a gap. ``date_order`` is "dmy", "mdy" or "ymd".
    ``transpose`` says that the rows are series.
    """
    given = dict(locals())
    source = Path(given.pop("path")).expanduser()
    given["exclude"] = [str(name) for name in _as_list(exclude)]
    given["missing"] = _as_list(missing)
    request = Request(**given)
    try:
        panel = _read(source, request)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    for caution in request.cautions:
        warnings.warn(caution, DataWarning, stacklevel=2)
    return panel


def _as_list(values: object) -> list[object]:
    return list(values) if pd.api.types.is_list_like(values) else [values]  # type: ignore


def _read(source: Path, request: Request) -> pd.DataFrame:
    if source.is_dir():
        panel = read_folder(source, request)
        names = list(panel.columns)
    else:
        table = read_table(source, request)
        panel = to_wide(table, request)
        names = [*table.columns, *panel.columns]
    if unknown := [name for name in request.exclude if name not in names]:
        raise InputError(f"{option('exclude')} has {listed(unknown)}, which it does not hold")
    if request.exclude:
        request.note(f"Left out as asked: {listed(request.exclude, 30)}.")
    panel = panel.drop(columns=request.exclude, errors="ignore")
    if panel.isna().all(axis=None):
        raise InputError(f"it has no series of numbers; see {option('time_column', 'none')}")
    panel, dropped = complete(in_time_order(panel, request), request)
    panel = panel.rename_axis(columns=None).copy()
    panel.attrs = {"notes": list(request.notes), "dropped": dropped}
    return panel
