import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError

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
