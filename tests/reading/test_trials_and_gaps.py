"""Files with gaps that are kept, FRED's transformation codes, and a column of trial labels."""

import numpy as np
import pandas as pd
import pytest

import hdspectra
from hdspectra import DataWarning, InputError, Segments
from hdspectra.reading.loading import load_panel
from hdspectra.reading.options import PanelOptions

LEVELS = pd.DataFrame(
    np.exp(np.random.default_rng(0).normal(0, 0.1, (40, 7)).cumsum(axis=0)),
    pd.date_range("2020", periods=40, freq="MS", name="sasdate"),
    list("abcdefg"),
)
RAGGED = LEVELS.copy()
RAGGED.iloc[:9, 1] = RAGGED.iloc[-2:, 4] = RAGGED.iloc[20] = np.nan
TRIALS = pd.concat(
    {
        name: LEVELS[rows].reset_index(drop=True)
        for name, rows in [(7, slice(25)), (3, slice(25, 40))]
    },
    names=["epoch", "time"],
)


def as_fred(levels):
    header, rows = levels.to_csv().split("\n", 1)
    return f"{header}\nTransform:,1,2,3,4,5,6,7\n{rows}"


def test_kept_gaps_cost_no_series_and_no_row_inside_the_span(read):
    blank_end = RAGGED.reindex([*RAGGED.index, pd.Timestamp("2023-05")]).assign(void=np.nan)
    with pytest.warns(DataWarning, match="Dropped"):
        panel = read(blank_end.to_csv(), gaps="keep")
    np.testing.assert_allclose(panel, RAGGED)
    assert panel.attrs["dropped"] == ["void"]
    with pytest.warns(DataWarning) as caught:
        read(RAGGED.to_csv(), gaps="drop")
    assert "gaps='keep'" in str(caught[-1].message)


def test_a_file_s_fred_codes_are_applied_once(read):
    x, logs = RAGGED, np.log(RAGGED)
    steps = [x.a, x.b.diff(), x.c.diff().diff(), logs.d, logs.e.diff(), logs.f.diff().diff()]
    expected = pd.concat([*steps, (x.g / x.g.shift() - 1).diff()], axis=1)[2:]
    result = hdspectra.apply_fred_codes(read(as_fred(x), gaps="keep"), gaps="keep")
    np.testing.assert_allclose(result, expected, atol=1e-12)
    assert list(result.index) == list(expected.index)
    with pytest.raises(InputError, match="no transformation code"):
        hdspectra.apply_fred_codes(result, gaps="keep")


@pytest.mark.parametrize(
    ("code", "message"), [(5, "no logarithm"), (7, "no rate"), (8, "no transformation code")]
)
def test_a_fred_code_that_cannot_be_applied_is_refused(code, message):
    with pytest.raises(InputError, match=message):
        hdspectra.apply_fred_codes(LEVELS[["a"]] - LEVELS.a.iloc[3], {"a": code})


@pytest.mark.parametrize(
    "name",
    [
        "log_returns",
        "difference",
        "standardize",
        "divide_volatility",
        "repair_outliers",
        "adjust_splits",
    ],
)
def test_a_transformation_keeps_gaps_unless_told_to_refuse_them(name):
    with pytest.raises(InputError, match='gaps="keep"'):
        getattr(hdspectra, name)(RAGGED, gaps="error")
    result = getattr(hdspectra, name)(RAGGED)
    expected = RAGGED.diff()[1:] if name in ("log_returns", "difference") else RAGGED
    assert (result[0] if isinstance(result, tuple) else result).isna().equals(expected.isna())


@pytest.mark.parametrize("long", [False, True])
def test_each_trial_is_read_and_differenced_by_itself(long, tmp_path):
    table = TRIALS.rename_axis(columns="channel").stack().rename("value") if long else TRIALS
    table.to_csv(tmp_path / "trials.csv")
    options = PanelOptions(trial_column="epoch", difference=True)
    panel = load_panel(tmp_path / "trials.csv", options)
    assert isinstance(panel.values, Segments)
    for part, name in zip(panel.values, (7, 3), strict=True):
        np.testing.assert_allclose(part, TRIALS.loc[name].diff()[1:])
    assert panel.accepted().lengths == (24, 14)


def test_a_series_that_one_trial_lacks_is_dropped_from_all_or_kept(read):
    text = TRIALS.assign(b=TRIALS.b.where(np.arange(40) < 25)).to_csv()
    with pytest.warns(DataWarning, match="Dropped 1 series"):
        parts = read(text, trial_column="epoch", gaps="drop")
    assert [part.shape for part in parts] == [(25, 6), (15, 6)]
    assert [part.b.count() for part in read(text, trial_column="epoch")] == [25, 0]


@pytest.mark.parametrize(
    ("label", "message"), [("rest", "starts again in row 32"), ("", "no label")]
)
def test_labels_that_do_not_mark_one_stretch_each_are_refused(label, message, read):
    blocks = LEVELS.assign(block=np.repeat(["rest", "task", "task", label], 10))
    with pytest.raises(InputError, match=message):
        read(blocks.to_csv(), trial_column="block")


@pytest.mark.parametrize(("count", "words"), [(1, "1 factor,"), (2, "2 factors,")])
def test_the_record_says_how_many_factors_were_removed(count, words, clean, tmp_path):
    clean.to_csv(tmp_path / "x.csv")
    panel = load_panel(tmp_path / "x.csv", PanelOptions(prices=True, remove_factors=count))
    assert panel.steps[-1].startswith(f"Removed {words}")
