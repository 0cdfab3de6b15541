import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
VALUES = np.random.default_rng(0).standard_normal((48, 4)).round(3)


def long(*keys):
    index = pd.MultiIndex.from_product([levels for _, levels in keys], names=[k for k, _ in keys])
    return pd.Series(VALUES.ravel(), index, name="y").reset_index()


@pytest.mark.parametrize("subjects", [[1, 2, 3, 4], [17, 230, 301, 999]])
@pytest.mark.parametrize("columns", ["trial subject y", "y subject trial"])
@pytest.mark.parametrize("index", [False, True])
def test_whole_number_keys_draw_a_question(subjects, columns, index, read, advice):
    text = long(("trial", range(1, 49)), ("subject", subjects))[columns.split()].to_csv(index=index)
    with pytest.raises(InputError, match="label the rows") as error:
        read(text)
    panel = read(text, **advice(error.value)[0])
    np.testing.assert_array_equal(panel, VALUES)
    assert list(panel.columns) == list(map(str, subjects))


def test_three_keys_draw_a_question(read, advice):
    text = long(("trial", range(48)), ("run", [1, 2]), ("subject", [1, 2])).to_csv(index=False)
    with pytest.raises(InputError, match="label the rows") as error:
        read(text)
    np.testing.assert_array_equal(read(text, **advice(error.value)[0]), VALUES)


def test_two_columns_of_text_name_the_series_together(read):
    days = pd.date_range("2024", periods=48)
    panel = read(long(("date", days), ("site", ["a", "b"]), ("gas", ["NO", "O3"])).to_csv())
    np.testing.assert_array_equal(panel, VALUES)
    assert list(panel.columns) == ["a, NO", "a, O3", "b, NO", "b, O3"]


@pytest.mark.parametrize(
    "keys",
    [
        {"date": pd.date_range("2024", periods=4), "HE": range(1, 13)},
        {"date": pd.date_range("2024", periods=4), "period": range(1, 13)},
        {"rok": [2024], "dzien": range(1, 5), "godzina": range(12)},
        {"rok": range(2020, 2024), "miesiac": range(1, 13)},
    ],
)
def test_the_question_offers_to_take_the_keys_for_the_time(keys, read, advice):
    index = pd.MultiIndex.from_product(keys.values(), names=list(keys))
    text = pd.DataFrame(VALUES, index, list("abce")).to_csv()
    with pytest.raises(InputError) as error:
        read(text)
    (together,) = (each for each in advice(error.value) if "," in each.get("time_column", ""))
    np.testing.assert_array_equal(read(text, **together), VALUES)


def test_the_other_measures_are_named(clean, read, same):
    table = pd.concat({"value": clean.stack(), "rate": clean.stack() / 7}, axis=1)
    with pytest.warns(DataWarning, match="other measures: 'rate'"):
        same(read(table.to_csv()))


def test_unnamed_row_numbers_leave_the_header_in_place(clean, read, same):
    long = clean.rename_axis(columns="name").stack().reset_index(name="x")
    same(read("A title\n" + long.to_csv(), name_column="name", value_column="x"))


@pytest.mark.parametrize("ids", [[1, 2, 3, 4], list("abcd")])
def test_series_with_staggered_times_are_not_interleaved(ids, read):
    table = long(("date", pd.date_range("2024", periods=48, freq="min")), ("sensor_id", ids))
    table["date"] += pd.to_timedelta([0, 3, 7, 9] * 48, unit="s")
    with pytest.raises(InputError, match="'sensor_id' seems to name series"):
        read(table.to_csv(index=False))


@pytest.mark.parametrize("ids", [["01", "1", "2", "02"], [str(2**60 + k) for k in range(4)]])
def test_ids_are_told_apart_as_they_are_written(ids, read):
    panel = read(long(("date", pd.date_range("2024", periods=48)), ("id", ids)).to_csv(index=False))
    np.testing.assert_array_equal(panel, VALUES)
    assert list(panel.columns) == ids


@pytest.mark.parametrize(
    ("name", "values"), [("slot", [0, 6, 12, 18]), ("period", [1, 2, 5, 9])], ids=["even", "named"]
)
def test_a_key_that_may_divide_the_day_draws_a_question(name, values, read, advice):
    text = long(("date", pd.date_range("2024", periods=48)), (name, values)).to_csv(index=False)
    with pytest.raises(InputError, match="part of the time") as error:
        read(text)
    as_time, as_names = advice(error.value)
    assert read(text, **as_time).shape == (192, 1)
    np.testing.assert_array_equal(read(text, **as_names), VALUES)
