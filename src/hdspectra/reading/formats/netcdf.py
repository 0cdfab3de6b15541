"""Load a NetCDF variable through xarray, with its time dimension as the rows."""

import io
import itertools
import warnings
from contextlib import suppress
from typing import IO, Any

import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import check_memory
from hdspectra.panel.times.counters import MAYBE_TIME, is_time_name, unit_of
from hdspectra.reading.formats.arrays import StoredArray, choose_panel
from hdspectra.reading.formats.columnar import flat_table
from hdspectra.reading.formats.extras import import_extra
from hdspectra.reading.request import Request, match_name


def read_netcdf(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """Every combination of the other dimensions, such as latitude and longitude, is one series."""
    # xarray's warnings are about conventions that it has dealt with.
    with warnings.catch_warnings(action="ignore"), _open(stream, request) as dataset:
        bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
        variables = {
            str(name): variable
            for name, variable in dataset.data_vars.items()
            if variable.dtype.kind in "biuf" and name not in bounds
        }
        time = _time_dimension(dataset, request)
        if time is None:
            arrays = {name: StoredArray(v.shape, v.to_numpy) for name, v in variables.items()}
            return choose_panel(arrays, request)
        chosen = _choose({name: v for name, v in variables.items() if time in v.dims}, request)
        n = dataset.sizes[time]
        check_memory(n, sum(each.size for each in chosen) // max(n, 1), request.max_memory_gb)
        table = pd.concat([_columns(each, time) for each in chosen], axis=1)
        if time in dataset.variables:
            table.index = _times(dataset[time]).rename(time)
    table = flat_table(table)
    table.attrs["rows_are_times"] = True
    return table


def _open(stream: IO[bytes], request: Request) -> Any:
    xarray = import_extra("xarray", "netcdf", "NetCDF")
    mark = stream.read(4)
    if mark == b"CDF\x05":
        raise InputError("the CDF-5 variant of NetCDF is not supported; convert it with nccopy -4")
    if mark.startswith(b"CDF"):
        # SciPy loads the whole of a classic file.
        request.check_bytes(2 * stream.seek(0, io.SEEK_END))
        backend = {"engine": "scipy"}
    else:
        for module in ("h5py", "h5netcdf"):
            import_extra(module, "netcdf", "NetCDF-4")
        backend = {"engine": "h5netcdf", "phony_dims": "access"}
    stream.seek(0)
    dataset = xarray.open_dataset(
        stream, decode_times=False, decode_timedelta=False, create_default_indexes=False, **backend
    )
    if not dataset.variables or any(str(name).startswith("phony_dim") for name in dataset.dims):
        dataset.close()
        raise InputError(
            "it is HDF5, but has no NetCDF variables at its top level; save the table as Parquet"
        )
    return dataset


def _time_dimension(dataset: Any, request: Request) -> str | None:
    names = [str(name) for name in dataset.dims]
    if request.time_column in names:
        return request.time_column

    def evidence(name: str) -> tuple[bool, bool, bool]:
        attrs = dataset[name].attrs if name in dataset.variables else {}
        declared = " since " in str(attrs.get("units")) or attrs.get("axis") == "T"
        return declared, is_time_name(name), unit_of(name) in MAYBE_TIME

    long = [name for name in names if dataset.sizes[name] > 1 and any(evidence(name))]
    return max(long, key=evidence, default=None)


def _choose(variables: dict[str, Any], request: Request) -> list[Any]:
    """The one variable with several series or, if there is none, all the single series."""
    names = [name for name, variable in variables.items() if variable.size > max(variable.shape)]
    if request.sheet is not None:
        names = [match_name(request.sheet, list(variables), "sheet")]
    if len(names) > 1:
        raise InputError(
            f"it holds the variables {listed(names)}; "
            f"choose one, as with {option('sheet', names[0])}"
        )
    if not variables:
        raise InputError("none of its variables holds numbers over time")
    request.note(f"Read the variable {listed(names or variables)}.")
    return [variables[name] for name in names or variables]


def _columns(variable: Any, time: str) -> pd.DataFrame:
    others = [name for name in variable.dims if name != time and variable.sizes[name] > 1]
    values = variable.transpose(time, ...).to_numpy().reshape(variable.sizes[time], -1)
    labels = itertools.product(*(variable[name].to_numpy().astype(str) for name in others))
    names = [" ".join(parts) or variable.name for parts in labels]
    return pd.DataFrame(values.astype(values.dtype.newbyteorder("=")), columns=names)


def _times(coordinate: Any) -> pd.Index:
    """Dates where the calendar is the usual one, and otherwise the stored numbers."""
    import xarray

    coder = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="s")
    with suppress(ValueError):
        return pd.Index(coder.decode(coordinate.variable).to_numpy())
    return pd.Index(coordinate.to_numpy().tolist())
