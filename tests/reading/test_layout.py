import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


@pytest.mark.parametrize("header", [True, False])
def test_counts_keep_their_first_row_and_every_column(header, read, same):
    counts = np.random.default_rng(1).poisson(4, (40, 5))
    counts = pd.DataFrame(counts, columns=["T", "DAY", "N", "ID", "X"])
    same(read(counts.to_csv(index=False, header=header)), expected=counts, names=header)


@pytest.mark.parametrize("top", ["3,1,4,2\n", "a,b,c,d\n10107,14593,93436,66093\n"])
def test_whole_numbers_above_noise_draw_a_question(top, read, same, advice):
    noise = pd.DataFrame(np.random.default_rng(2).standard_normal((40, 4)))
    text = top + noise.to_csv(index=False, header=False)
    with pytest.raises(InputError, match="names of the series or their first values") as error:
        read(text)
    assert "header=True" in str(error.value)
    same(read(text, header=True), expected=noise, names=False)


def test_an_ambiguous_first_row_names_the_option(clean, read, same):
    text = "12,1500,1,90\n" + clean.to_csv(index=False, header=False)
    with pytest.raises(InputError, match="header=False"):
        read(text)
    same(read(text, header=True), names=False, times=False)
    assert len(read(text, header=False)) == 41


SENTENCE = "Estimated data is marked with a * after each value, and missing data by dashes."
MONTHLY = pd.DataFrame(
    np.random.default_rng(0).uniform(1, 30, (40, 3)).round(1),
    pd.date_range("1990", periods=40, freq="MS"),
    ["tmax", "tmin", "rain"],
)
ROWS = [f"  {time:%Y %m} {a} {b} {c}" for time, a, b, c in MONTHLY.itertuples()]


@pytest.mark.parametrize(
    "above", [SENTENCE, "Monthly data for Oxford station", "Five more words stand here"]
)
@pytest.mark.parametrize("header", ["year month tmax tmin rain", "yyyy mm tmax tmin rain\nC C mm"])
def test_a_sentence_is_no_header(above, header, read, same):
    text = "\n".join(["Oxford", above, header, *ROWS]) + " Provisional"
    same(read(text), expected=MONTHLY)


def test_a_sentence_with_no_header_below_it_draws_a_question(read, same, advice):
    text = SENTENCE + "\n" + MONTHLY.to_csv(sep=" ", header=False)
    with pytest.raises(InputError, match="row 1 has 15 words") as error:
        read(text)
    same(read(text, **advice(error.value)[0]), expected=MONTHLY, names=False)


@pytest.mark.parametrize("row", [0, -1])
@pytest.mark.parametrize("form", ["undated", "long"])
def test_a_faulty_number_at_either_end_is_no_footnote(form, row, clean, read):
    table = (clean if form == "undated" else clean.stack().to_frame("value")).astype(object)
    table.iloc[row, 0] = "about 12.03"
    with pytest.raises(InputError, match=r"'about 12\.03' is not a number"):
        read(table.to_csv(index=form == "long"))


def test_sparse_counts_keep_a_last_row_that_equals_some_sums(read, same):
    counts = pd.DataFrame(np.zeros((40, 3)), columns=[*"abc"])
    counts.iloc[[7, 39], :2] = counts.iloc[[3, 9, 20], 2] = 1
    same(read(counts.to_csv(index=False)), expected=counts)
