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


@pytest.mark.parametrize("top", ["3,1,4,2\n", "a,b,c,d\n5,5,2,1\n"])
def test_small_whole_numbers_above_noise_are_labels(top, read, same):
    noise = pd.DataFrame(np.random.default_rng(2).standard_normal((40, 4)))
    same(read(top + noise.to_csv(index=False, header=False)), expected=noise, names=False)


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
