import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def test_rows_as_series_on_request(clean, read, same):
    turned = clean.reset_index(drop=True).T
    same(read(turned.to_csv(), transpose=True), times=False)
    same(read(turned.reset_index().to_csv(), transpose=True), times=False)
    same(read(turned.to_csv(header=False), transpose=True), times=False)
    same(read(turned.to_csv(header=False, index=False), transpose=True), names=False, times=False)


def test_a_long_table_with_two_measures_names_the_option(clean, read, same):
    text = pd.concat({"rain": clean.stack(), "wind": clean.stack() + 1}, axis=1).to_csv()
    with pytest.raises(InputError, match="value_column"):
        read(text)
    same(read(text, value_column="Rain"))


@pytest.mark.parametrize("columns", [["location"], ["location", "location_name"]])
@pytest.mark.parametrize("measure", ["value", "count"])
def test_ids_may_mix_numbers_and_words(measure, columns, clean, read, same, advice):
    places = {"01": "Alabama", "02": "Alaska", "04": "Arizona", "US": "US"}
    long = clean.set_axis(list(places), axis=1).stack().rename_axis(["date", "location"])
    long = long.rename(measure).reset_index()
    long = long.assign(location_name=long["location"].map(places), rate=long[measure] / 7)
    text, options = long[["date", *columns, measure, "rate"]].to_csv(index=False), {}
    if measure != "value":
        with pytest.raises(InputError, match="in 'count', 'rate';") as error:
            read(text)
        options = advice(error.value)[0]
    panel = read(text, **options)
    same(panel, names=False)
    assert list(panel.columns) == list(places if len(columns) == 1 else places.values())


def test_only_the_column_that_is_read_must_hold_numbers(clean, read, same, advice):
    long = pd.concat({"value": clean.stack(), "rate": clean.stack() / 7}, axis=1).astype(object)
    long.iloc[9, 1] = "<0.1"
    same(read(long.to_csv()))
    with pytest.raises(InputError, match=r"'<0\.1' is not a number") as error:
        read(long.to_csv(), value_column="rate")
    panel = read(long.to_csv(), value_column="rate", **advice(error.value)[0])
    clean.iloc[2, 1] = None
    same(panel, expected=clean / 7)


@pytest.mark.parametrize("header", [False, True])
def test_the_notes_on_a_transposed_table_name_no_column(header, clean, read):
    notes = read(clean.T.to_csv(header=header), transpose=True).attrs["notes"]
    assert [note[:29] for note in notes] == ["Took the time from the header"] * header


@pytest.mark.parametrize("spelling", ["{0}-12-31", "{0}", "{0}12", "X{0}", "{0} [YR{0}]"])
def test_times_across_the_top_beside_columns_that_describe_the_series(spelling, clean, read, same):
    clean = clean.rename(columns={"NA": "N"})
    table = clean.set_axis([spelling.format(1980 + k) for k in range(40)]).T
    table.insert(0, "Lat", [46.8, -22.6, 38.9, 15.9])
    table = table.rename_axis("Country").reset_index()
    with pytest.warns(DataWarning, match="not times: 'Lat'"):
        same(read(table.to_csv(index=False)), expected=clean, times=False)


def test_the_column_of_names_can_be_named(clean, read, same):
    """With so few repeated times, the table does not look long."""
    long = clean[["T"]].stack().rename_axis(["date", "name"]).rename("x").reset_index()
    text = long.to_csv(index=False) + "2024-01-02,U,1.5\n2024-01-03,U,2.5\n"
    with pytest.raises(InputError, match=r"duplicate time.*name_column"):
        read(text)
    panel = read(text, name_column="name", gaps="trim")
    same(panel, expected=clean[["T"]][:2].assign(U=[1.5, 2.5]))


@pytest.mark.parametrize("last", [("", "Minnesota"), ("North", "Chad")])
def test_every_row_below_dates_is_a_series_named_from_its_labels(last, read):
    counts = np.random.default_rng(0).poisson([[5e4], [3], [0.2], [40], [9]], (5, 30)).cumsum(1)
    counts[1] = np.arange(30)
    labels = [("", "Peru"), ("Ontario", "Canada"), ("Yukon", "Canada"), ("", "Index"), last]
    index = pd.MultiIndex.from_tuples(labels, names=["Province/State", "Country/Region"])
    table = pd.DataFrame(
        counts, index, pd.date_range("2020-01-22", periods=30).strftime("%m/%d/%y")
    )
    table.insert(0, "Lat", [-9.19, 51.25, 64.28, 1.5, np.nan])
    panel = read(table.to_csv())
    np.testing.assert_array_equal(panel, counts.T)
    assert list(panel.columns) == [", ".join(filter(None, each)) for each in labels]
    for options in ({}, {"transpose": True}):
        assert read(table.to_csv(), exclude="Peru", **options).equals(panel.iloc[:, 1:])


def test_a_last_row_of_totals_below_dates_is_named(clean, read, same):
    with pytest.warns(DataWarning, match="totals.*'Total'"):
        same(read(clean.assign(Total=clean.sum(axis=1)).T.to_csv()))


def test_open_and_close_alone_are_no_quotes(clean, read, same):
    eyes = clean.set_axis(["Eye Open", "Eye Close", "Door Open", "Door Close"], axis=1)
    same(read(eyes.to_csv()), expected=eyes)


def test_a_series_beside_quotes_is_named(clean, read, same):
    quotes = pd.concat([clean.add_prefix("Close "), clean.add_prefix("Volume ")], axis=1)
    with pytest.warns(DataWarning, match="not quotes: 'rate'"):
        same(read(quotes.assign(rate=clean["T"] / 9).to_csv()))


def test_years_above_quarters_across_the_top(clean, read, same):
    quarters = pd.period_range("2005", periods=40, freq="Q")
    years, parts = (",".join(quarters.strftime(form)) for form in ("%Y", "Q%q"))
    top = f"Line,Name,{years}\nLine,,{parts}\n"
    table = clean.rename(columns={"NA": "N"})
    panel = read(top + table.T.reset_index().to_csv(header=False))
    same(panel, names=False, expected=table.set_axis(quarters.start_time))
