import pandas as pd
import pytest

from hdspectra import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def test_rows_as_series_on_request(clean, read, same):
    turned = clean.reset_index(drop=True).T
    same(read(turned.to_csv(), transpose=True), times=False)
    same(read(turned.to_csv(header=False), transpose=True), times=False)
    same(read(turned.to_csv(header=False, index=False), transpose=True), names=False, times=False)


def test_a_long_table_with_two_measures_names_the_option(clean, read, same):
    text = pd.concat({"rain": clean.stack(), "wind": clean.stack() + 1}, axis=1).to_csv()
    with pytest.raises(InputError, match="--value-column"):
        read(text)
    same(read(text, value_column="Rain"))
