"""``hdspectra density`` on files with empty cells, absent times and a change of clocks."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from hdspectra.cli import app


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Drawing the page takes most of the time, and other tests look at it.
    monkeypatch.setattr("hdspectra.report.density_page.density_page", lambda *_, **__: "")


def noise(times, p=3):
    values = np.random.default_rng(0).standard_normal((len(times), p))
    return pd.DataFrame(values, times.rename("time")).add_prefix("s")


def density(*arguments):
    """The warnings of the command, as one text, and its forecasts."""
    result = CliRunner().invoke(app, ["density", *arguments, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    notes = " ".join(json.loads(result.stdout)["notes"])
    return notes, pd.read_csv("density/forecasts.csv", index_col=0)


def test_a_few_empty_cells_cost_no_series():
    x = noise(pd.date_range("2020", periods=100), p=10)
    for column in range(8):
        x.iloc[10 + 9 * column, column] = np.nan
    x.to_csv("x.csv")
    notes, forecasts = density("x.csv")
    assert (notes, list(forecasts)) == ("", list(x))


def office_hours(start):
    """400 hours in London that are high from 08:00 to 17:00, and the 72 values that follow."""
    hours = pd.date_range(start, periods=472, freq="h", tz="Europe/London")
    pattern = pd.Series(5.0 * ((hours.hour >= 8) & (hours.hour < 17)), hours)
    return (0.2 * noise(hours)).add(pattern, axis=0)[:400], pattern[400:]


@pytest.mark.parametrize(
    ("start", "arguments"),
    [
        ("2024-03-22", ["x.csv"]),
        ("2024-10-09", ["x.csv", "--time-zone", "Europe/London"]),
        ("2024-03-13", ["x.parquet"]),
    ],
    ids=["a change within the file", "a named zone", "a stored zone"],
)
def test_office_hours_in_a_file_follow_the_change_of_clocks(start, arguments):
    x, following = office_hours(start)
    x.to_csv("x.csv")
    x.to_parquet("x.parquet")
    notes, forecasts = density(*arguments, "--steps", "72")
    assert list(forecasts.index) == list(map(str, following.index))
    np.testing.assert_allclose(forecasts["s0"], following, atol=0.5)
    assert "--time-zone" not in notes


def test_cycles_in_a_file_with_one_offset_draw_a_warning_about_summer_time():
    office_hours("2024-10-09")[0].to_csv("x.csv")
    notes, _ = density("x.csv")
    assert "UTC+01:00" in notes
    assert "--time-zone" in notes
