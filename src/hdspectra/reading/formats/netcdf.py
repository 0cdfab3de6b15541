"""Load a NetCDF variable through xarray, with its time dimension as the rows."""

import itertools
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
from hdspectra.panel.times.columns import names_time
from hdspectra.reading.request import Request, import_extra, match_name, match_names, only_one
from hdspectra.reading.table import Table, distinct_names

# What the NetCDF library stores where nothing was written, by type. Bytes have no such value.
_DEFAULT_FILL: dict[str, float] = {"i2": -32767, "u2": 65535, "i4": -(2**31) + 1, "u4": 2**32 - 1}
_DEFAULT_FILL |= {"i8": -(2**63) + 2, "u8": 2**64 - 2, "f4": 15.0 * 2**119, "f8": 15.0 * 2**119}
_SOUND_FLAG = re.compile(r"(?i)(?<!not_)(good|pass|\bok\b|\bvalid)")


def read_netcdf(path: Path, request: Request) -> Table:
    """Every combination of the other dimensions, such as latitude and longitude, is one series."""
    xarray, _ = (import_extra(module, "netcdf", "NetCDF") for module in ("xarray", "h5netcdf"))
    settings = {"decode_cf": False, "create_default_indexes": False}
    # xarray's warnings are silenced, since they concern metadata conventions that it has handled.
    with warnings.catch_warnings(action="ignore"), xarray.open_dataset(path, **settings) as raw:
        dataset = xarray.decode_cf(raw, decode_times=False, decode_timedelta=False)
        clock = _clock(dataset, request)
        time, names = clock.dims[0], _variables(dataset, clock, request)
        request.check_size(clock.size, sum(dataset[name].size for name in names) // clock.size)
        valid = (
            dataset[k].where(_is_valid(raw[k])).where(_is_unflagged(k, raw, request)) for k in names
        )
        frame = pd.concat([_columns(each, time, dataset) for each in valid], axis=1)
        times = pd.Index(_decoded(clock).tolist(), name=clock.name)
        with suppress(ValueError):  # Times in an unusual calendar stay numbers.
            coder = xarray.coders.CFDatetimeCoder(use_cftime=False, time_unit="s")
            times = pd.Index(coder.decode(clock.variable).to_numpy(), name=clock.name)
    if times.hasnans:
        raise InputError(f"a time is missing in {clock.name!r}")
    frame.columns, frame.index = distinct_names(frame.columns, request), frame.index + 1
    return Table(frame, times=times, other_names=list(map(str, dataset.data_vars)))


def _clock(dataset: Any, request: Request) -> Any:
    """The variable that is declared as the time, or else the one variable or dimension so named."""
    names = [str(name) for name in dict.fromkeys([*dataset.dims, *dataset.variables])]
    bounds = {each.attrs.get("bounds") for each in dataset.variables.values()}
    used = {k for name, each in dataset.data_vars.items() if name not in bounds for k in each.dims}
    names = [k for k in names if k not in bounds and used & {*dataset[k].dims[-1:]}]
    declared = [
        k
        for k in names
        if " since " in str(dataset[k].attrs.get("units")) or dataset[k].attrs.get("axis") == "T"
    ]
    found = declared or [
        k for k in names if names_time(k) and (k in dataset.dims or k in dataset.coords)
    ]
    if request.time_column is not None:
        found = [match_name(request.time_column, names, "time_column")]
    if not names:
        raise InputError("it has no NetCDF variables at its top level")
    if not found:
        remedy = f"if one is, name it, as with {option('time_column', names[0])}"
        raise InputError(f"none of {listed(dataset.dims)} is marked as the time", remedy=remedy)
    # If a candidate for the time is itself a dimension, it is preferred to the other candidates.
    found = [k for k in found if k in dataset.dims] or found
    clock = dataset[
        only_one([k for k in found if dataset[k].size > 1] or found, "times", "time_column")
    ]
    # The time variable may have further dimensions, such as one copy of the times for each station.
    # The first copy is used, and all copies must agree.
    first = clock.isel(dict.fromkeys(clock.dims[:-1], 0))
    if clock.ndim > 1 and not (clock == first).all():
        remedy = "save a file per series and pass the folder"
        raise InputError(f"the series have times of their own, in {clock.name!r}", remedy=remedy)
    if first.size < 2:
        raise InputError(
            f"it has only one time, in {clock.name!r}", remedy="join the files along it"
        )
    return first


def _variables(dataset: Any, clock: Any, request: Request) -> list[str]:
    """The one variable with several series, or all those with one."""
    described = {each.attrs.get("bounds") for each in dataset.variables.values()} | {clock.name}
    variables = {
        str(name): each
        for name, each in dataset.data_vars.items()
        if each.dtype.kind in "biuf" and clock.dims[0] in each.dims and name not in described
    }
    if request.sheet is not None:
        return match_names(request.sheet, list(variables), "sheet")
    dims = {dim for each in variables.values() for dim in each.dims}
    flags = [k for k, each in variables.items() if {"flag_values", "flag_masks"} & {*each.attrs}]
    request.left_out("the variables of flags", flags)
    others = [k for k, each in dataset.data_vars.items() if not {*each.dims} & {*dims}]
    request.left_out("variables with other dimensions", (k for k in others if dataset[k].ndim))
    names = [name for name in variables if name not in (*flags, *request.exclude)]
    singles = [name for name in names if variables[name].size == clock.size]
    choices = [name for name in names if name not in singles]
    if singles:
        choices.append(",".join(singles))
    if not choices:
        raise InputError("none of its variables holds numbers over time")
    only_one(choices, "variables", "sheet")
    request.note(f"Read the variable {listed(names)}.")
    return names


def _is_valid(stored: Any) -> Array:
    """Apply the conventions on gaps that xarray does not: the valid range and the default fill."""
    values, attrs = stored.to_numpy(), stored.attrs
    valid = np.ones(values.shape, dtype=bool)
    if "_FillValue" not in attrs and values.dtype.str[1:] in _DEFAULT_FILL:
        valid = values != _DEFAULT_FILL[values.dtype.str[1:]]
    limits = attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")])
    if np.size(limits) != 2:
        raise InputError(f"the valid_range of {stored.name!r} must be two numbers, and is {limits}")
    for limit, outside in zip(limits, (np.less, np.greater), strict=True):
        limit, compared = np.asarray(limit), values
        if limit.dtype.kind == "f" and values.dtype.kind != "f":
            # The values are stored as integers, to be scaled and shifted on reading. A
            # floating-point limit refers to the values after that conversion.
            compared = values * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
        elif attrs.get("_Unsigned") == "true" and limit.dtype.kind == "i":
            unsigned = f"u{values.itemsize}"
            compared, limit = values.astype(unsigned), limit.astype(unsigned)
        if limit.dtype.kind in "iuf":
            valid &= ~outside(compared, limit)
    return valid


def _is_unflagged(name: str, raw: Any, request: Request) -> Any:
    """Mark the values whose quality flags the user has not called gaps. Ask about doubtful ones."""
    unflagged, doubtful = True, []
    linked = raw[name].attrs.get("ancillary_variables", "").split()
    for flag in (raw[k] for k in raw.data_vars if k in linked or k.startswith(f"{name}_")):
        codes = np.atleast_1d(flag.attrs.get("flag_values", flag.attrs.get("flag_masks", [])))
        meanings = flag.attrs.get("flag_meanings", "").split() or [f"flag {k}" for k in codes]
        masks = np.atleast_1d(flag.attrs.get("flag_masks", [None] * len(codes)))
        for meaning, code, mask in zip(meanings, codes, masks, strict=False):
            is_set = (flag if mask is None else flag & mask) == code
            if meaning in request.missing:
                unflagged = unflagged & ~is_set
            elif is_set.any() and not _SOUND_FLAG.search(meaning):
                doubtful.append(meaning)
    if doubtful and not request.all_values_are_data:
        cause = f"values of {name!r} are flagged as {listed(doubtful)}"
        raise InputError(cause, remedy=request.advice_on_gaps(doubtful))
    return unflagged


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
