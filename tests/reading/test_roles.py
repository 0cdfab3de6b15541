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
    with pytest.raises(InputError, match="dates of its own"):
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
def test_a_cumulative_count_is_a_series(dated, clean, read, same):
    clean["cases"] = np.random.default_rng(0).integers(1, 5, 40).cumsum()
    same(read(clean.to_csv(index=dated)), expected=clean, times=dated)


def test_a_first_column_that_only_rises_draws_a_question(clean, read, same, advice):
    table = clean.set_axis(np.random.default_rng(0).integers(1, 5, 40).cumsum())
    text = table[::-1].to_csv(index_label="Messung")
    with pytest.raises(InputError, match="'Messung' only rises or only falls") as error:
        read(text)
    as_time, as_series = advice(error.value)
    same(read(text, **as_time), expected=table)
    assert read(text, **as_series).shape == (40, 5)


def test_naming_the_time_does_not_make_a_series_of_a_count_of_rows(clean, read, same):
    with pytest.warns(DataWarning, match="'Messung'"):
        same(read(clean.assign(Messung=range(40)).to_csv(), time_column="date"))


@pytest.mark.parametrize("dated", [True, False])
def test_a_large_rising_count_is_no_unix_time(dated, clean, read, same):
    clean["people"] = 4e8 + np.random.default_rng(0).integers(10**4, 10**5, 40).cumsum()
    same(read(clean.to_csv(index=dated)), expected=clean, times=dated)


@pytest.mark.parametrize("numbers", [np.arange(40)[::-1], np.arange(40) * 7 % 40])
def test_old_row_numbers_do_not_undo_a_sort(numbers, clean, read, same):
    same(read(clean.set_axis(numbers).to_csv()), times=False)


def test_record_numbers_with_holes_are_no_series(clean, read, same):
    with pytest.warns(DataWarning, match="'RECORD'"):
        same(read(clean.assign(RECORD=np.r_[3, 5:30, 33:47]).to_csv()))
