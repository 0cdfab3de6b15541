import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, read_panel


@pytest.fixture
def yahoo(clean, tmp_path):
    for name, close in clean.items():
        columns = {"Open": close + 1, "Close": close + 2, "Adj Close": close, "Volume": 1000}
        pd.DataFrame(columns).rename_axis("Date").to_csv(tmp_path / f"{name}.csv")
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    (tmp_path / "README.txt").write_text("Prices")
    return tmp_path


def test_a_folder_gives_adjusted_closes(yahoo, clean, same):
    expected = clean.sort_index(axis=1)
    same(read_panel(yahoo), expected=expected)
    same(read_panel(yahoo, value_column="open"), expected=expected + 1)


def test_a_folder_is_matched_by_date(yahoo, clean, same):
    late = (yahoo / "T.csv").read_text().splitlines()
    (yahoo / "T.csv").write_text("\n".join([late[0], *late[:5:-1], "2024-01-08" + ",null" * 4]))
    with pytest.warns(DataWarning, match="Dropped 1 series with gaps: 'T'"):
        read_panel(yahoo, gaps="drop")
    same(read_panel(yahoo, gaps="trim"), expected=clean.sort_index(axis=1)[5:])


def test_a_faulty_file_in_a_folder_is_named_and_can_be_left_out(yahoo):
    (yahoo / "BRK.B.csv").write_text("")
    with pytest.raises(InputError, match=r"BRK\.B\.csv: it is empty"):
        read_panel(yahoo)
    assert read_panel(yahoo, exclude=["BRK.B"]).shape == (40, 4)


def test_the_quotes_of_one_instrument_are_no_panel(yahoo):
    with pytest.raises(InputError, match="one instrument"):
        read_panel(yahoo / "T.csv")


def test_files_are_matched_once_their_common_time_is_named(clean, same, tmp_path):
    for name, close in clean.items():
        table = pd.DataFrame({"step": range(40), "Close": close})
        table[::-1].to_csv(tmp_path / f"{name}.csv", index=name != "T")
    with pytest.raises(InputError, match=r"cannot be matched.*time_column"):
        read_panel(tmp_path)
    same(read_panel(tmp_path, time_column="step"), expected=clean.sort_index(axis=1), times=False)


@pytest.mark.parametrize("suffix", [".feather", ".arrow", ".dta"])
def test_a_file_of_another_format_is_read_and_the_rest_named(suffix, yahoo, clean, same):
    (yahoo / "T.csv").unlink()
    (yahoo / "U.json").write_text("{}")
    table = clean["T"].rename("Close").reset_index()
    (table.to_stata if suffix == ".dta" else table.to_feather)(yahoo / f"T{suffix}")
    with pytest.warns(DataWarning, match=r"no known table: 'U\.json'\.|from column"):
        same(read_panel(yahoo), expected=clean.sort_index(axis=1))


def stamped(tmp_path, zones):
    """One signal, in a file for each zone's name and hours ahead of UTC."""
    hours = pd.date_range("2024-01-02", periods=40, freq="h")
    signal = pd.Series(np.random.default_rng(0).normal(size=40), name="value")
    for position, (zone, ahead) in enumerate(zones):
        local = (hours + pd.Timedelta(hours=ahead)).strftime(f"%Y-%m-%d %H:%M {zone}")
        signal.set_axis(local).to_csv(tmp_path / f"{position}.csv", index_label="time")
    return hours


def test_files_in_different_zones_are_matched_in_utc(tmp_path):
    hours = stamped(tmp_path, [("EST", -5), ("CET", 1), ("+05:30", 5.5), ("UTC", 0)])
    panel = read_panel(tmp_path)
    assert list(panel.index) == list(hours.tz_localize("UTC"))
    assert (panel.nunique(axis=1) == 1).all()


@pytest.mark.parametrize("other", ["IST", ""])
def test_an_unknown_zone_is_not_matched_with_another(other, tmp_path):
    stamped(tmp_path, [("CET", 1), (other, 5.5)])
    with pytest.raises(InputError, match="known zone"):
        read_panel(tmp_path)


@pytest.mark.parametrize("layout", ["wide", "undated", "long", "partitioned"])
def test_the_parts_of_a_parquet_data_set_are_one_table(layout, clean, same, tmp_path):
    long = clean.rename_axis(columns="name").stack().reset_index(name="value")
    table = {"wide": clean, "undated": clean.reset_index(drop=True)}.get(layout, long)
    if layout == "partitioned":
        long.to_parquet(tmp_path, partition_cols=["name"])
    else:
        for k, rows in enumerate(np.array_split(np.arange(len(table)), 12)):
            table.iloc[rows].to_parquet(tmp_path / f"part-{k}.parquet", index=layout == "wide")
    (tmp_path / "_SUCCESS").touch()
    same(read_panel(tmp_path)[list(clean)], times=layout != "undated")


def test_parquet_files_that_share_their_times_are_series(clean, same, tmp_path):
    for name, column in clean.items():
        column.to_frame("Close").assign(Volume=7).to_parquet(tmp_path / f"{name}.parquet")
    same(read_panel(tmp_path)[list(clean)])


def test_parts_with_no_times_and_no_numbers_are_refused(clean, tmp_path):
    for month, rows in (("jan", clean[:22]), ("feb", clean[22:])):
        rows.to_parquet(tmp_path / f"{month}.parquet", index=False)
    with pytest.raises(InputError, match="names give no order"):
        read_panel(tmp_path)
