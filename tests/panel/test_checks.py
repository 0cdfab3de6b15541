"""The validator: what it accepts, what it keeps, and what it refuses."""

import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

from hdspectra import DataWarning, InputError, difference, read_panel, remove_factors, standardize
from hdspectra.base.memory import limit_gb, memory_limit
from hdspectra.panel.checks import check_panel

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(0).standard_normal((30, 4))
DAYS = pd.date_range("2024-01-01", periods=30, name="date")
FRAME = pd.DataFrame(X, DAYS, list("abcd"))


def test_labels_are_kept_and_a_bare_array_has_none():
    panel = check_panel(FRAME)
    assert panel.dated
    pd.testing.assert_frame_equal(panel.to_frame(), FRAME)
    bare = check_panel(X)
    assert (bare.columns, bare.dated, list(bare.names)) == (None, False, [0, 1, 2, 3])
    assert np.shares_memory(bare.values, X)


def test_reordered_rows_are_reported_once_and_at_the_users_line():
    with pytest.warns(DataWarning) as caught:
        standardize(check_panel(FRAME[::-1]))
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    "x",
    [
        xr.DataArray(X.T, dims=["channel", "time"]),
        xr.DataArray(X.T, dims=["u", "samples"]),
        xr.DataArray(X.T, dims=["u", "valid_time"]),
        xr.DataArray(X.T, dims=["regions", "v"]),
        xr.DataArray(X.T, dims=["u", "v"], coords={"v": DAYS.to_numpy()}),
        xr.DataArray(X.T, dims=["u", "v"], coords={"when": ("v", DAYS.to_numpy())}),
        xr.DataArray(X.T, dims=["epoch", "time"]),
        xr.DataArray(X),
        xr.Dataset({"eeg": (["channel", "time"], X.T)}),
    ],
)
def test_the_time_dimension_of_an_xarray_is_found(x):
    assert np.array_equal(check_panel(x).values, X)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
def test_single_precision_is_noticed_in_every_type(dtype):
    assert check_panel(FRAME.astype({"b": dtype})).resolution == np.finfo(np.float32).eps


def test_objects_that_are_numbers_are_read():
    assert np.array_equal(check_panel(FRAME.map(Decimal)).values, X)
    assert np.array_equal(check_panel((X * 1j).astype(object)).values, X * 1j)


def with_gap(dtype, gap):
    frame = FRAME.astype(dtype)
    frame.iloc[7, 2] = gap
    return frame


IN_THE_CELL = "value.* in row 2024-01-08, column 'c'"
MASK = np.arange(X.size).reshape(X.shape) == 30


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (FRAME.iloc[[0, *range(30)]], "2024-01-01"),
        (FRAME.set_axis(DAYS.where(DAYS[3] != DAYS)), "time"),
        (with_gap("Float64", pd.NA), IN_THE_CELL),
        (with_gap("float64[pyarrow]", pd.NA), IN_THE_CELL),
        (with_gap(object, None), IN_THE_CELL),
        (with_gap(object, pd.NA), IN_THE_CELL),
        (pl.from_pandas(with_gap(float, np.nan).reset_index()), IN_THE_CELL),
        (with_gap(object, pd.NA).to_numpy(), "missing value.* row 7, column '2'"),
        (np.ma.array(X, mask=MASK), "masked.* row 7, column '2'"),
        (list(np.ma.array(X, mask=MASK)), "masked.* row 7, column '2'"),
        (with_gap(object, "n/a"), "'c' is not numeric"),
        (FRAME.assign(ticker="A"), "'ticker' is not numeric"),
        (pl.DataFrame(X).lazy(), "collect"),
        (xr.DataArray(X.reshape(30, 2, 2), dims=["time", "lat", "lon"]), "'lat'.*stack"),
        ("panel.csv", "read_panel"),
        (None, "not NoneType"),
        ([[1, 2], [3]], "rectangular"),
        (FRAME["a"], "one series"),
    ],
)
def test_the_cause_of_a_refusal_is_named(x, message):
    with pytest.raises(InputError, match=message):
        check_panel(x)


def test_new_rows_are_matched_to_the_fitted_series():
    def matched(x, columns=FRAME.columns):
        return check_panel(x, min_rows=1, min_series=1, allow_constant=True, columns=columns)

    for x in (FRAME[list("dbac")], pl.from_pandas(FRAME[list("dbac")].reset_index()), X):
        for rows in (1, 2, 30):
            panel = matched(x[:rows])
            assert np.array_equal(panel.values, X[:rows])
            assert list(panel.columns) == list("abcd")
    with pytest.raises(InputError, match="lacks 'd', and it also has 'e'"):
        matched(FRAME.rename(columns={"d": "e"}))
    with pytest.raises(InputError, match="repeat: 'a'"):
        matched(FRAME.set_axis(list("abac"), axis=1), pd.Index(list("aabc")))
    with pytest.raises(InputError, match=r"shape \(times, 5\)"):
        matched(FRAME, 5)


def test_a_vast_xarray_is_refused_before_it_is_copied():
    vast = xr.DataArray(np.broadcast_to(1.0, (50_000, 200_000)), dims=["channel", "time"])
    tracemalloc.start()
    with pytest.raises(InputError, match="200000 times by 50000 series"):
        check_panel(vast)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_a_callers_limit_holds_inside_the_call_only(monkeypatch):
    monkeypatch.setenv("HDSPECTRA_MAX_MEMORY_GB", "3")
    with memory_limit(50), memory_limit(None):
        assert (limit_gb(), limit_gb(2)) == (50, 2)
    assert limit_gb() == 3
    with pytest.raises(InputError, match="positive"):
        limit_gb(np.nan)


def test_the_count_of_removed_factors_survives_further_transformations():
    residuals = remove_factors(remove_factors(FRAME, 1).residuals, 1).residuals
    assert check_panel(difference(standardize(residuals))).removed_factors == 2
    assert check_panel(FRAME).removed_factors == 0


def test_a_column_stays_a_series_if_the_reader_was_told_that_none_is_the_time(tmp_path):
    FRAME.assign(year=range(2020, 1990, -1)).to_csv(tmp_path / "x.csv", index=False)
    x = standardize(read_panel(tmp_path / "x.csv", time_column="none"))
    assert np.allclose(check_panel(x).values[:, :4], standardize(X))
    assert list(check_panel(x).columns) == [*"abcd", "year"]
