import warnings

import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def test_a_series_that_only_grows_is_no_time(clean, read, same):
    table = clean.assign(stock=np.random.default_rng(3).exponential(size=40).cumsum())
    same(read(table.to_csv(index=False)), expected=table, times=False)


def test_dates_beside_each_series_must_agree(clean, read, same):
    pairs = [clean[[name]].reset_index() for name in clean]
    same(read(pd.concat(pairs, axis=1).to_csv(index=False)))
    pairs[2]["date"] += pd.Timedelta(days=7)
    with pytest.raises(InputError, match="differ in row 2"):
        read(pd.concat(pairs, axis=1).to_csv(index=False))


def test_an_excluded_time_column_still_orders_the_rows(clean, read, same):
    same(read(clean[::-1].to_csv(), exclude="date"))


def test_series_that_look_like_counters_can_be_kept(read, same, advice):
    trends = pd.DataFrame({"a": np.arange(30) * 2.5, "b": np.arange(30) * 4.5})
    with pytest.raises(InputError, match="no series") as error:
        read(trends.to_csv(index=False))
    panel = read(trends.to_csv(index=False), **advice(error.value)[0])
    same(panel, expected=trends)
    assert panel.attrs["time_column"] == "none"


@pytest.mark.parametrize("name", ["", "index", "obs", "time", "day", "min"])
@pytest.mark.parametrize("mean", [6, 1e6])
def test_a_name_alone_makes_no_counter(name, mean, clean, read, same):
    clean[name] = np.random.default_rng(0).poisson(mean, 40)
    with warnings.catch_warnings(record=True, action="always") as caught:
        panel = read(clean.to_csv())
    assert not caught
    same(panel, expected=clean, names=False)


@pytest.mark.parametrize("dated", [True, False])
def test_a_cumulative_count_is_named_and_can_be_kept(dated, clean, read, same, advice):
    clean["cases"] = np.random.default_rng(0).integers(1, 5, 40).cumsum()
    with pytest.warns(DataWarning, match="'cases'") as caught:
        read(clean.to_csv(index=dated))
    panel = read(clean.to_csv(index=dated), **advice(caught[0].message)[0])
    same(panel, expected=clean, times=dated)


def test_naming_the_time_does_not_make_a_series_of_a_count_of_rows(clean, read, same):
    with pytest.warns(DataWarning, match="'Messung'"):
        same(read(clean.assign(Messung=range(40)).to_csv(), time_column="date"))
