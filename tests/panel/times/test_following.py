import pandas as pd
import pytest

from hdspectra.panel.times.following import following_times

dates = pd.DatetimeIndex


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (dates(["2024-01-31", "2024-02-29", "2024-03-31"]), dates(["2024-04-30", "2024-05-31"])),
        (dates(["2024-01-15", "2024-02-15", "2024-03-15"]), dates(["2024-04-15", "2024-05-15"])),
        (
            dates(["2024-07-01", "2024-07-02", "2024-07-03", "2024-07-05"]),
            dates(["2024-07-08", "2024-07-09"]),
        ),
        (
            pd.period_range("2023Q3", periods=2, freq="Q"),
            pd.PeriodIndex(["2024Q1", "2024Q2"], freq="Q"),
        ),
        (pd.RangeIndex(1), [1, 2]),
        (pd.Index([1990, 1995, 2000]), [2005, 2010]),
        (pd.Index([0.0, 0.25, 0.5]), [0.75, 1.0]),
        (pd.to_timedelta([0, 2], "s"), pd.to_timedelta([4, 6], "s")),
        (pd.Index(["first", "second"]), ["+1", "+2"]),
    ],
)
def test_times_go_on_by_their_usual_step(times, expected):
    assert list(following_times(times, 2)) == list(expected)
