"""One panel, in every container, format and row order, gives one result from each function."""

import functools
import inspect

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hdspectra
from hdspectra import InputError, Law, read_panel, simulate
from hdspectra.panel.checks import check_panel
from hdspectra.sklearn import SpectralCovariance
from tests.reading import writers

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")

LAW = Law(ar1=0.5, variance=1)


def draw(seed, n=60, p=6):
    """Positive, so that they can pass for prices, and short enough for any format to keep."""
    values = (20 + simulate(LAW, n, p, seed)).round(6)
    names = [f"s{k}" for k in range(p)]
    return pd.DataFrame(values, pd.date_range("2021-03-01", periods=n, name="date"), names)


def xarray(frame):
    return xr.DataArray(frame.rename_axis(index="time", columns="channel"))


# These carry the times, so their rows may come in any order.
DATED = {
    "pandas": lambda frame: frame,
    "date column": lambda frame: frame.reset_index(),
    "dates as text": lambda frame: frame.set_axis(list(frame.index.strftime("%Y-%m-%d"))),
    "periods": lambda frame: frame.to_period("D"),
    "time zone": lambda frame: frame.tz_localize("UTC"),
    "nullable": lambda frame: frame.astype("Float64"),
    "pandas on Arrow": lambda frame: frame.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda frame: frame.reset_index().astype(object),
    "polars": lambda frame: pl.from_pandas(frame.reset_index()).cast({"date": pl.Date}),
    "Arrow": lambda frame: pa.table(frame.reset_index(), None),
    "dict": lambda frame: frame.reset_index().to_dict("list"),
    "records": lambda frame: frame.to_records(),
    "xarray": xarray,
    "xarray, channels first": lambda frame: xarray(frame).T,
    "Dataset": lambda frame: frame.to_xarray(),
}
UNDATED = {
    "array": lambda frame: np.ascontiguousarray(frame),
    "Fortran order": lambda frame: np.asfortranarray(frame),
    "big-endian": lambda frame: frame.to_numpy().astype(">f8"),
    "masked": lambda frame: np.ma.array(frame.to_numpy(), mask=False),
    "object array": lambda frame: frame.to_numpy(dtype=object),
    "lists": lambda frame: frame.to_numpy().tolist(),
    "sparse": lambda frame: scipy.sparse.csr_array(frame.to_numpy()),
}
ORDERS = {
    "oldest first": lambda frame: frame,
    "newest first": lambda frame: frame[::-1],
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
}
FRAME = draw(seed=0)
# By name, and by position for a container without names.
CODES = dict.fromkeys([*FRAME, *range(FRAME.shape[1])], 6)


@functools.cache
def density(given_law):
    return hdspectra.spectral_density(FRAME, LAW if given_law else None)


# Each public function that takes a panel, reduced to an array.
RESULTS = {
    "adjust_splits": lambda x: hdspectra.adjust_splits(x)[0],
    "apply_fred_codes": lambda x: hdspectra.apply_fred_codes(x, CODES),
    "coherence_test": lambda x: hdspectra.coherence_test(x, 0.5, 2.5).pvalues,
    "covariance": hdspectra.covariance,
    "difference": hdspectra.difference,
    "divide_volatility": hdspectra.divide_volatility,
    "estimate": lambda x: hdspectra.estimate(x, (0, 0)).law.atoms,
    "log_returns": hdspectra.log_returns,
    "remove_factors": lambda x: hdspectra.remove_factors(x, 1).residuals,
    "repair_outliers": lambda x: hdspectra.repair_outliers(x)[0],
    "select_model": lambda x: hdspectra.select_model(x, [(0, 0)], n_boot=1).mean_loss,
    "sign_flip_control": lambda x: hdspectra.sign_flip_control(x, 19).table["flipped"],
    "spectral_density": lambda x: hdspectra.spectral_density(x).at(1.0),
    "spectral_density, given a law": lambda x: hdspectra.spectral_density(x, LAW, "periodogram").at(
        1.0
    ),
    "standardize": hdspectra.standardize,
    "forecasts, given a law": lambda x: density(given_law=True).forecasts(x),
    "forecasts, validated": lambda x: density(given_law=False).forecasts(x),
    "forecast, three steps": lambda x: density(given_law=False).forecast(x, steps=3),
}


@functools.cache
def expected(name):
    return RESULTS[name](FRAME)


def assert_same_results(x):
    for name, result in RESULTS.items():
        np.testing.assert_allclose(result(x), expected(name), rtol=1e-5, atol=1e-7, err_msg=name)


def test_every_function_that_takes_a_panel_is_listed():
    functions = {name: getattr(hdspectra, name) for name in hdspectra.__all__}
    taking = {
        name
        for name, each in functions.items()
        if inspect.isfunction(each) and "PanelLike" in inspect.getsource(each).partition('"""')[0]
    }
    assert taking == {name for name in RESULTS if name.isidentifier()}


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(20, 60), st.integers(2, 40), st.data())
def test_any_panel_in_any_order_comes_out_of_every_container_the_same(seed, n, p, data):
    frame = draw(seed, n, p)
    rows = data.draw(st.permutations(range(n)))
    for name, container in DATED.items():
        panel = check_panel(container(frame.iloc[rows]))
        assert np.array_equal(panel.values, frame), name
        assert (list(panel.columns), panel.dated) == (list(frame), True), name


@pytest.mark.parametrize("order", ["newest first", "shuffled"])
@pytest.mark.parametrize("container", DATED)
def test_containers_with_times(container, order):
    assert_same_results(DATED[container](ORDERS[order](FRAME)))


@pytest.mark.parametrize("container", sorted(set(DATED) - {"dict", "records"}))
def test_the_scikit_learn_estimator_heeds_the_times_too(container):
    """Like any estimator of scikit-learn, it takes neither a dict nor a record array."""
    fitted = SpectralCovariance().fit(DATED[container](ORDERS["shuffled"](FRAME)))
    np.testing.assert_allclose(fitted.covariance_, expected("covariance"), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("order", ORDERS)
def test_distances_come_in_the_order_of_the_rows_that_were_given(order):
    fitted = SpectralCovariance().fit(FRAME)
    distances = pd.Series(fitted.mahalanobis(FRAME), FRAME.index)
    given = ORDERS[order](FRAME)
    np.testing.assert_allclose(fitted.mahalanobis(given), distances[given.index])


@pytest.mark.parametrize("container", UNDATED)
def test_containers_without_times(container):
    assert_same_results(UNDATED[container](FRAME))


@pytest.mark.parametrize("name", writers.WITH_TIMES)
def test_files_with_times(name, tmp_path):
    for order, arrange in ORDERS.items():
        (tmp_path / order).mkdir()
        writers.WITH_TIMES[name](arrange(FRAME), tmp_path / order / name)
    first, *others = (read_panel(tmp_path / order / name) for order in ORDERS)
    assert all(first.equals(each) for each in others)
    assert_same_results(first)


@pytest.mark.parametrize("name", writers.VALUES_ONLY)
def test_files_without_times(name, tmp_path):
    writers.VALUES_ONLY[name](FRAME, tmp_path / name)
    assert_same_results(read_panel(tmp_path / name).set_axis(FRAME.columns, axis=1))


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (FRAME.iloc[[0, *range(60)]], "2021-03-01"),
        ("panel.csv", "read_panel"),
        (np.broadcast_to(1.0, (10**12, 6)), "the limit is 250,000,000"),
    ],
    ids=["repeated time", "file name", "too large"],
)
def test_every_function_refuses_alike(name, x, message):
    with pytest.raises(InputError, match=message):
        RESULTS[name](x)


def test_a_masked_value_is_a_gap():
    masked = np.ma.masked_greater(FRAME.to_numpy(), 22)
    np.testing.assert_array_equal(hdspectra.standardize(masked).isna(), masked.mask)
    with pytest.raises(InputError, match="masked"):
        hdspectra.estimate(masked)


@pytest.mark.parametrize("name", RESULTS)
def test_no_function_writes_to_its_input_or_warns_twice(name):
    x = FRAME[::-1].copy()
    with pytest.warns(hdspectra.DataWarning) as caught:
        RESULTS[name](x)
    assert len({str(each.message) for each in caught}) == len(caught)
    assert x.equals(FRAME[::-1])
    values = FRAME.to_numpy(copy=True)
    RESULTS[name](values)
    assert np.array_equal(values, FRAME)


@pytest.mark.parametrize("container", [pd.DataFrame, np.array])
@pytest.mark.parametrize("name", [name for name in RESULTS if name != "repair_outliers"])
def test_every_function_asks_about_a_code_for_gaps(name, container):
    x = FRAME.copy()
    x.iloc[5:17, 1] = 99.99
    with pytest.raises(InputError, match=r"99\.99 lies apart"):
        RESULTS[name](container(x))


def test_a_short_and_very_wide_panel_is_refused_only_where_a_square_matrix_is_needed():
    x = simulate(Law(variance=1), 30, 40_000, 0, basis="identity")
    for name in ("covariance", "spectral_density", "spectral_density, given a law"):
        with pytest.raises(InputError, match="over the limit of 8 GB"):
            RESULTS[name](x)
    assert not hdspectra.sign_flip_control(x, 19).dependent


@pytest.mark.parametrize("container", ["pandas", "polars", "xarray, channels first"])
def test_names_and_dates_reach_the_matrices_and_the_forecasts(container):
    model = hdspectra.spectral_density(DATED[container](FRAME[::-1]), labelled=True)
    assert list(model.at(1.0).index) == list(model.at(1.0).columns) == list(FRAME)
    forecast = model.forecast(DATED[container](FRAME.iloc[:, ::-1]), steps=3)
    assert list(forecast.columns) == list(FRAME)
    assert list(forecast.index) == list(pd.date_range("2021-04-30", periods=3))
    np.testing.assert_allclose(forecast, expected("forecast, three steps"), rtol=1e-6)
