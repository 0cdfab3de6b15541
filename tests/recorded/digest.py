"""Reduce any result to a few numbers for each of its parts, and compare two such digests."""

import dataclasses
import re
import zlib
from collections.abc import Mapping
from numbers import Number

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hdspectra import Law

NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[+-]?\d+)?")
# Numbers in a text are rounded, so the least change can move their last digit.
TOLERANCE_IN_TEXT = 0.1
# All recorded data are of order 1, and anything this small is rounding.
NEGLIGIBLE = 1e-7
# Results differ between processors by up to about 3e-5 of their size. The standard errors of a tiny
# study are differences of such results, so its tables get this wider tolerance.
TOLERANCE_IN_A_RUN = 2e-3


def digest(result, name=""):
    """A flat mapping from each part's name to its summary."""
    if isinstance(result, Figure):
        result = [_drawn(axes) for axes in result.axes]
    elif isinstance(result, Law):
        result = result.to_frame()
    elif dataclasses.is_dataclass(result):
        result = {each.name: getattr(result, each.name) for each in dataclasses.fields(result)}
    if isinstance(result, str):
        words = " ".join(NUMBER.sub("", result).split())
        numbers = [float(each) for each in NUMBER.findall(result)]
        return {f"{name} (text)": [f"{zlib.crc32(words.encode()):08x}", *numbers]}
    if isinstance(result, pd.DataFrame):
        numbers = result.select_dtypes(["number", "bool"])
        result = {str(column): numbers[column].to_numpy() for column in numbers}
    if isinstance(result, list | tuple) and not all(isinstance(each, Number) for each in result):
        result = dict(enumerate(result))
    if not isinstance(result, Mapping):
        return {} if result is None else {name: _summary(np.asarray(result))}
    parts = [digest(value, f"{name}/{key}") for key, value in result.items()]
    return {key: value for part in parts for key, value in part.items()}


def _summary(values):
    """The count of finite values, their root mean square, and two means with unlike weights."""
    if np.iscomplexobj(values):
        values = np.array([values.real, values.imag])
    values = values.astype(float).ravel()
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return [len(values), *(float(f"{each:.7g}") for each in values)]
    weights = np.cos(np.arange(len(values)) ** 2)
    means = np.sqrt(np.mean(values**2)), values.mean(), weights @ values / np.linalg.norm(weights)
    return [len(values), *(float(f"{each:.7g}") for each in means)]


def _drawn(axes):
    """The data that one panel of a figure shows."""
    points = [np.asarray(line.get_xydata(), float) for line in axes.lines]
    for each in axes.collections:
        points.append(np.asarray(each.get_offsets(), float))
        points += [path.get_extents().get_points() for path in each.get_paths()]
    points += [each.get_bbox().get_points() for bars in axes.containers for each in _bars(bars)]
    x, y = np.vstack([np.zeros((0, 2)), *points]).T
    images = [np.asarray(each.get_array(), float) for each in axes.images]
    return {"x": x, "y": y, "limits": np.r_[axes.get_xlim(), axes.get_ylim()], "images": images}


def _bars(container):
    return getattr(container, "patches", [])


def differences(old, new, tolerance):
    """The names of the parts that came, went, or moved by more than this share of their size."""
    shared = old.keys() & new.keys()
    moved = {name for name in shared if not _agree(old[name], new[name], name, tolerance)}
    return sorted(moved | (old.keys() ^ new.keys()))


def _agree(old, new, name, tolerance):
    if len(old) != len(new) or old[0] != new[0]:
        return False
    if name.endswith("(text)"):
        return np.allclose(old[1:], new[1:], rtol=TOLERANCE_IN_TEXT, atol=NEGLIGIBLE)
    size = np.abs(old[1:]).max(initial=0)
    return np.allclose(old[1:], new[1:], rtol=0, atol=tolerance * size + NEGLIGIBLE)
