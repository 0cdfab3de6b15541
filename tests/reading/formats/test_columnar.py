import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError, read_panel


@pytest.mark.parametrize("name", ["year", None])
@pytest.mark.parametrize("kind", ["parquet", "feather", "csv"])
def test_an_index_that_is_a_range_of_years_tells_the_time(kind, name, clean, same, tmp_path):
    newest_first = clean[::-1].set_axis(pd.RangeIndex(2020, 1980, -1, name=name))
    getattr(newest_first, f"to_{kind}")(tmp_path / f"p.{kind}")
    same(read_panel(tmp_path / f"p.{kind}"), expected=newest_first[::-1])


@pytest.fixture
def scores():
    return pd.DataFrame(np.random.default_rng(0).integers(1, 4, (40, 3)), columns=list("abc"))


@pytest.mark.parametrize("version", [114, 118])
def test_stata_numbers_with_labels_are_numbers(version, scores, same, tmp_path):
    labels = {"a": {1: "low", 2: "middle", 3: "high"}}
    scores.to_stata(tmp_path / "p.dta", version=version, value_labels=labels, write_index=False)
    same(read_panel(tmp_path / "p.dta"), expected=scores)


def test_a_lone_stata_label_may_mark_a_gap(scores, same, advice, tmp_path):
    scores.loc[5, "b"] = -1
    scores.to_stata(tmp_path / "p.dta", value_labels={"b": {-1: "refused"}}, write_index=False)
    with pytest.raises(InputError, match="refused") as error:
        read_panel(tmp_path / "p.dta")
    as_gap, as_data = advice(error.value)
    same(read_panel(tmp_path / "p.dta", **as_data), expected=scores)
    scores.loc[5, "b"] = None
    same(read_panel(tmp_path / "p.dta", **as_gap), expected=scores)


def test_stata_labels_name_the_series_of_a_long_table(clean, same, tmp_path):
    long = clean.melt(ignore_index=False, var_name="firm").astype({"firm": "category"})
    long.to_stata(tmp_path / "p.dta", version=118)
    same(read_panel(tmp_path / "p.dta"))
