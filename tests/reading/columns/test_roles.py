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
