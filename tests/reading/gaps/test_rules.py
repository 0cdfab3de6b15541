import numpy as np
import pytest

from hdspectra import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


@pytest.fixture
def gappy(clean):
    """'NA' starts late, and 'T' has a gap of two rows."""
    table = clean.copy()
    table.iloc[:5, 1] = table.iloc[10:12, 3] = np.nan
    return table


@pytest.mark.parametrize("marker", ["", "NA", "NaN", "null", "#N/A", "#DIV/0!", ".", "-"])
def test_gaps_are_kept_unless_their_series_are_to_be_dropped(marker, gappy, clean, read, same):
    same(read(gappy.to_csv(na_rep=marker)), expected=gappy)
    with pytest.warns(DataWarning, match="'NA', 'T'.*gaps='trim'.*gaps='fill'"):
        panel = read(gappy.to_csv(na_rep=marker), gaps="drop")
    same(panel, expected=clean[["Nestlé", "C corp"]])
    assert panel.attrs["dropped"] == ["NA", "T"]


def test_trimming_keeps_late_series(gappy, clean, read, same):
    same(read(gappy.to_csv(), gaps="trim"), expected=clean.iloc[5:, :3])
    assert read(gappy.to_csv(), gaps="trim", max_gap=2).shape == (35, 4)


def test_a_range_of_times_is_taken_before_gaps_count(gappy, clean, read, same):
    same(read(gappy.to_csv(), start="2024-02", end="2024-02-20"), expected=clean[22:36])


def test_only_short_inner_gaps_are_filled(gappy, clean, read):
    before, after = clean["T"].iloc[[9, 12]]
    filled = read(gappy.to_csv(), gaps="fill")
    np.testing.assert_allclose(filled["T"][9:13], np.linspace(before, after, 4))
    assert filled.attrs["dropped"] == ["NA"]
    assert list(read(gappy.to_csv(), gaps="fill", prices=True)["T"][10:12]) == [before, before]
    assert read(gappy.to_csv(), gaps="fill", max_gap=1).attrs["dropped"] == ["NA", "T"]


def test_gaps_can_be_an_error(gappy, read):
    with pytest.raises(InputError, match="'NA' at 2024-01-02"):
        read(gappy.to_csv(), gaps="error")


def test_an_empty_row_costs_no_series(clean, read, same):
    table = clean.copy()
    table.iloc[[0, 7]] = np.nan
    same(read(table.to_csv()), expected=table[1:])
    same(read(table.to_csv(), gaps="drop"), expected=table.dropna())


def test_a_jump_in_time_is_flagged(clean, read):
    with pytest.warns(DataWarning, match="jump from 2024-01-15 to 2024-02-13"):
        read(clean.drop(clean.index[10:30]).to_csv())


def test_a_price_that_is_not_positive_is_named(clean, read):
    clean.iloc[2, 3] = 0
    with pytest.raises(InputError, match=r"row 4 \(2024-01-04\), column 'T'.*not positive"):
        read(clean.to_csv(), prices=True)
