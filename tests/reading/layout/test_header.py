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
