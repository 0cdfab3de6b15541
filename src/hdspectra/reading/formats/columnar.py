"""Load Parquet, Feather and Stata files, which store named and typed columns."""

import io
from contextlib import suppress
from typing import IO

import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.panel.checks import check_memory
from hdspectra.reading.request import Request

# A table with more columns than this is wide, so its shape is that of the panel.
_WIDEST_LONG_TABLE = 16


def read_parquet(stream: IO[bytes], request: Request) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(stream)
    _check_size(file.metadata.num_rows, file.metadata.num_columns, request)
    return flat_table(file.read(use_pandas_metadata=True).to_pandas())


def read_feather(stream: IO[bytes], request: Request) -> pd.DataFrame:
    import pyarrow.dataset

    file = pyarrow.dataset.IpcFileFormat().make_fragment(pyarrow.PythonFile(stream, mode="r"))
    _check_size(file.count_rows(), len(file.physical_schema), request)
    return flat_table(file.to_table().to_pandas())


def read_stata(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """Columns with value labels are read as numbers, unless they name a long table's series."""
    request.check_file(stream, 2)
    data = stream.read()
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        first = reader.read(1, convert_dates=False, convert_categoricals=False)
        has_labels = bool(reader.value_labels())
    row_bytes = sum(dtype.itemsize if dtype.kind in "iuf" else 1 for dtype in first.dtypes)
    request.check_cells(len(data) / row_bytes * first.shape[1])
    table = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    if has_labels:
        with suppress(ValueError):  # pandas refuses labels that repeat.
            _apply_labels(table, pd.read_stata(io.BytesIO(data)), request)
    return flat_table(table)


def flat_table(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn any index but the default 0, 1, 2, … into columns, and number the rows from 1."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = pd.Index([" ".join(map(str, levels)) for levels in frame.columns])
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    frame.attrs = {}
    return frame


def _check_size(rows: int, columns: int, request: Request) -> None:
    request.check_cells(rows * columns)
    if columns > _WIDEST_LONG_TABLE:
        n, p = (columns, rows) if request.transpose else (rows, columns)
        check_memory(n, p, request.max_memory_gb)


def _apply_labels(table: pd.DataFrame, labelled: pd.DataFrame, request: Request) -> None:
    counts = table.nunique()
    repeating = counts[counts <= len(table) / 2]
    for name, column in labelled.select_dtypes("category").items():
        is_label = column.astype(object).map(lambda cell: isinstance(cell, str))
        # In a long table the names and the times, which both repeat, tell all rows apart.
        partners = repeating.index[repeating * counts[name] >= len(table)]
        if is_label.all() and any(not table.duplicated([name, other]).any() for other in partners):
            table[name] = column
        elif is_label.any() and not is_label[column.notna()].all():
            code = table[name][is_label].iloc[0].item()
            request.warn(
                f"Column {name!r} labels some of its values ({listed(column[is_label].unique())}),"
                f" which were read as numbers. If one marks a gap, name it, as with "
                f"{option('missing', code)}."
            )
