"""Load Parquet, Feather and Stata files, which store named and typed columns."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.reading.request import Request
from hdspectra.reading.table import Table, frame_table


def read_arrow(path: Path, request: Request, parts: list[Path] | None = None) -> Table:
    """Read one file, or the ``parts`` of the Parquet data set in the folder ``path``."""
    files, kind = list(map(str, parts or [path])), "ipc"
    if path.suffix.lower() not in (".feather", ".arrow"):
        # With dictionary encoding, a label takes memory once however often it repeats.
        names = pyarrow.parquet.read_schema(files[0]).names
        kind = pyarrow.dataset.ParquetFileFormat(dictionary_columns=names)
    folders = {"partitioning": "hive", "partition_base_dir": str(path)} if parts else {}
    data = pyarrow.dataset.dataset(files, format=kind, **folders)
    nested = [each.name for each in data.schema if pa.types.is_nested(each.type)]
    if unasked := [name for name in nested if name not in request.exclude]:
        remedy = f"leave it out with {option('exclude', unasked[0])}, or save a column per series"
        raise InputError(f"column {unasked[0]!r} holds lists or records", remedy=remedy)
    request.check_size(data.count_rows(), len(data.schema))
    batches, size = [], 0
    # The file states its number of rows, but not the size of its text once decompressed. So it is
    # read in batches, and the running total of bytes is checked against the limits.
    kept = [name for name in data.schema.names if name not in nested]
    for batch in data.to_batches(columns=kept, use_threads=False):
        batches.append(batch)
        request.check_bytes(size := size + batch.nbytes, "so far it")
    if not batches:
        raise InputError("it has no rows of data")
    table = pa.Table.from_batches(batches).replace_schema_metadata(data.schema.metadata)
    frame = table.to_pandas()
    return replace(frame_table(frame, request), other_names=nested)


def read_stata(path: Path, request: Request) -> Table:
    """Values with labels are read as numbers. The labels name the series of a long table."""
    with pd.read_stata(path, iterator=True, convert_categoricals=False) as reader:
        frame, has_labels = reader.read(), bool(reader.value_labels())
    request.check_size(*frame.shape)
    table = frame_table(frame, request)
    if not has_labels:
        return table
    labelled = pd.read_stata(path).set_axis(table.frame.index)
    for name, column in labelled.select_dtypes("category").items():
        is_label = column.astype(object).map(lambda cell: isinstance(cell, str))
        codes = set(table.frame[name][is_label].tolist()) - set(request.gap_codes)
        if codes and not is_label[column.notna()].all() and not request.all_values_are_data:
            cause = f"column {name!r} labels only some values: {listed(column[is_label].unique())}"
            raise InputError(cause, remedy=request.advice_on_gaps(sorted(codes)))
    return replace(table, written=labelled.__getitem__)
