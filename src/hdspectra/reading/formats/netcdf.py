"""Load a NetCDF variable through xarray, with its time dimension as the rows."""

import itertools
import warnings
from contextlib import suppress
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd

from hdspectra.base.messages import listed, option
from hdspectra.errors import InputError
from hdspectra.panel.checks import check_memory
from hdspectra.panel.times.columns import MAYBE_TIME, is_time_name, unit_of
from hdspectra.reading.formats.arrays import StoredArray, choose_panel
from hdspectra.reading.formats.columnar import flat_table
from hdspectra.reading.request import Request, import_extra, match_names

# What the NetCDF library stores where nothing was written, by type. Bytes have no such value.
_DEFAULT_FILL: dict[str, float] = {"i2": -32767, "u2": 65535, "i4": -(2**31) + 1, "u4": 2**32 - 1}
_DEFAULT_FILL |= {"i8": -(2**63) + 2, "u8": 2**64 - 2, "f4": 15.0 * 2**119, "f8": 15.0 * 2**119}


def read_netcdf(stream: IO[bytes], request: Request) -> pd.DataFrame:
    """Every combination of the other dimensions, such as latitude and longitude, is one series."""
    xarray = import_extra("xarray", "netcdf", "NetCDF")
    settings = _engine(stream, request) | {"decode_cf": False, "create_default_indexes": False}
    # xarray's warnings are about conventions that it has dealt with.
    with warnings.catch_warnings(action="ignore"), xarray.open_dataset(stream, **settings) as raw:
        if not raw.variables or any(str(name).startswith("phony_dim") for name in raw.dims):
            cause = "it is HDF5, but has no NetCDF variables at its top level"
            raise InputError(cause, remedy="save the table as Parquet")
        dataset = xarray.decode_cf(raw, decode_times=False, decode_timedelta=False)
        clocks = _clocks(dataset, request)
        bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
        variables = {
            str(name): variable
            for name, variable in dataset.data_vars.items()
            if variable.dtype.kind in "biuf" and name not in {*bounds, *clocks}
        }

        def load(name: str) -> Any:
            return variables[name].where(_is_valid(raw[name]))

        if not clocks:
            arrays = {k: StoredArray(each.shape, partial(load, k)) for k, each in variables.items()}
            return choose_panel(arrays, request)
        clock = _shared(dataset[clocks[0]])
        time, n = clock.dims[0], clock.size
        chosen = _choose(variables, time, {str(dataset[name].dims[-1]) for name in clocks}, request)
        check_memory(n, sum(variables[name].size for name in chosen) // n, request.max_memory_gb)
        table = pd.concat([_columns(load(name), time, dataset) for name in chosen], axis=1)
        if clocks[0] in dataset.variables:
            coder = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="s")
            table.index = pd.Index(_decoded(clock).tolist(), name=clocks[0])
            with suppress(ValueError):  # Times in an unusual calendar stay numbers.
                table.index = pd.Index(coder.decode(clock.variable).to_numpy(), name=clocks[0])
    table = flat_table(table)
    table.attrs = {"rows_are_times": True, "names": list(variables)}
    return table


def _engine(stream: IO[bytes], request: Request) -> dict[str, object]:
    mark = stream.read(4)
    stream.seek(0)
    if mark == b"CDF\x05":
        raise InputError("the CDF-5 variant of NetCDF is not supported; convert it with nccopy -4")
    if mark.startswith(b"CDF"):
        request.check_file(stream, 2)  # SciPy loads the whole of a classic file.
        return {"engine": "scipy"}
    for module in ("h5py", "h5netcdf"):
        import_extra(module, "netcdf", "NetCDF-4")
    return {"engine": "h5netcdf", "phony_dims": "access"}


def _clocks(dataset: Any, request: Request) -> list[str]:
    """The variables and dimensions that may hold the times, the likeliest first."""

    def evidence(name: str) -> tuple[bool, ...]:
        attrs, is_axis = dataset[name].attrs, name in dataset.dims
        declared = " since " in str(attrs.get("units")) or attrs.get("axis") == "T"
        named = is_time_name(name) or attrs.get("standard_name") == "time"
        hinted = is_axis and unit_of(name) in MAYBE_TIME
        found = name == request.time_column, declared, named, hinted
        return (*found, dataset[name].ndim == 1, is_axis) if any(found) else ()

    names = map(str, dict.fromkeys([*dataset.dims, *dataset.variables]))
    found = [name for name in names if dataset[name].size > 1 and evidence(name)]
    return sorted(found, key=evidence, reverse=True)


def _shared(clock: Any) -> Any:
    """One row of a variable such as time(station, obs), provided that all its rows agree."""
    first = clock.isel(dict.fromkeys(clock.dims[:-1], 0))
    if clock.ndim > 1 and not (clock == first).all():
        remedy = "save a file per series and pass the folder"
        raise InputError(f"the series have times of their own, in {clock.name!r}", remedy=remedy)
    return first


def _choose(variables: dict[str, Any], time: str, timed: set[str], request: Request) -> list[str]:
    """The one variable with several series, or all those with one. ``timed`` are dimensions."""
    names = [name for name, each in variables.items() if time in each.dims]
    if request.sheet is not None:
        names = match_names(request.sheet, names, "sheet")
    else:
        flags = [name for name in names if {"flag_values", "flag_masks"} & {*variables[name].attrs}]
        request.left_out("the variables of flags", flags)
        others = [name for name, each in variables.items() if (timed - {time}) & {*each.dims}]
        others = [name for name in others if name not in names]
        request.left_out("variables with other times", others, f"See {option('time_column')}.")
        names = [name for name in names if name not in (*flags, *request.exclude)]
        grids = [name for name in names if variables[name].size > variables[name].sizes[time]]
        if grids and len(names) > 1:
            singles = ",".join(name for name in names if name not in grids)
            raise InputError(
                f"it holds the variables {listed(names)}; "
                f"choose one, as with {option('sheet', grids[0])}",
                remedy=singles and f"or take the single series, with {option('sheet', singles)}",
            )
    if not names:
        raise InputError("none of its variables holds numbers over time")
    request.note(f"Read the variable {listed(names)}.")
    return names


def _is_valid(stored: Any) -> Any:
    """Apply the conventions on gaps that xarray does not: the valid range and the default fill."""
    values, attrs = stored.to_numpy(), stored.attrs
    valid = np.ones(values.shape, dtype=bool)
    if "_FillValue" not in attrs and values.dtype.str[1:] in _DEFAULT_FILL:
        valid = values != _DEFAULT_FILL[values.dtype.str[1:]]
    limits = attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")])
    for limit, outside in zip(limits, (np.less, np.greater), strict=False):
        limit, compared = np.asarray(limit), values
        if limit.dtype.kind == "f" and values.dtype.kind != "f":
            # A limit in the unpacked type is in the unpacked units.
            compared = values * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
        elif attrs.get("_Unsigned") == "true" and limit.dtype.kind == "i":
            unsigned = f"u{values.itemsize}"
            compared, limit = values.astype(unsigned), limit.astype(unsigned)
        if limit.dtype.kind in "iuf":
            valid &= ~outside(compared, limit)
    return valid


def _columns(variable: Any, time: str, dataset: Any) -> pd.DataFrame:
    others = [name for name in variable.dims if name != time and variable.sizes[name] > 1]
    values = variable.transpose(time, ...).to_numpy().reshape(variable.sizes[time], -1)
    labels = itertools.product(*(_labels(dataset, name) for name in others))
    names = [" ".join(parts) or variable.name for parts in labels]
    return pd.DataFrame(values.astype(values.dtype.newbyteorder("=")), columns=names)


def _labels(dataset: Any, dimension: str) -> Any:
    """A dimension's coordinate, or else the stations' ids or names, or else 0, 1, 2, ..."""
    named = (
        name
        for name, each in dataset.variables.items()
        if each.dims == (dimension,) and ("cf_role" in each.attrs or each.dtype.kind in "OSU")
    )
    labels = dataset[dimension if dimension in dataset.variables else next(named, dimension)]
    return _decoded(labels).astype(str)


def _decoded(variable: Any) -> Any:
    values = variable.to_numpy()
    return np.char.decode(values, errors="replace") if values.dtype.kind == "S" else values
