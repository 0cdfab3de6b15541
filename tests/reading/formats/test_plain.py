import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError
from hdspectra.reading.formats import text as delimited
from tests.reading.test_panel import SAME_TABLE, SAME_VALUES, inserted

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")

FORMS = SAME_TABLE | SAME_VALUES
LONG_ENOUGH = pd.DataFrame(
    np.random.default_rng(0).lognormal(3, 1, (100, 4)).round(3),
    pd.bdate_range("2024-01-02", periods=100, name="date"),
    ["Nestlé", "NA", "C corp", "T"],
)
PLAIN = ["plain", "bom", "crlf", "quoted", "decimal commas", "title", "units", "text column"]
PLAIN += ["long", "long, dates and ids", "no time", "no time, no header", "ids"]


@pytest.fixture
def compare(read, monkeypatch):
    """Assert that Arrow changes no outcome, and return whether it read the file."""

    def outcome(text):
        try:
            panel = read(text)
        except InputError as error:
            return str(error)
        return panel.to_dict("split"), panel.attrs

    def check(text):
        tables, read_plain = [], delimited._read_plain
        monkeypatch.setattr(
            delimited, "_read_plain", lambda *a: tables.append(read_plain(*a)) or tables[0]
        )
        quick = outcome(text)
        monkeypatch.setattr(delimited, "_read_plain", lambda *a: None)
        assert quick == outcome(text)
        return tables[0] is not None

    return check


@pytest.mark.parametrize("form", PLAIN)
def test_arrow_reads_a_plain_file_as_the_usual_steps_do(form, compare):
    assert compare(FORMS[form](LONG_ENOUGH))


@pytest.mark.parametrize("form", ["plain", "no time", "default labels, no index"])
@pytest.mark.parametrize(
    "line", ["", ",,,,", ",,,", "# note,1,2,3,4", "Part 2,,,,", "0,1,2,3", "2024-01-06,1,inf,2,3"]
)
def test_a_line_that_the_first_and_last_do_not_show_changes_nothing(form, line, compare):
    compare(inserted(FORMS[form](LONG_ENOUGH), 85, line))


def test_a_late_point_in_whole_numbers_still_draws_a_question(read):
    text = LONG_ENOUGH.astype(int).to_csv(sep=";")
    with pytest.raises(InputError, match="could be"):
        read(inserted(text, 85, "2024-01-06;1;1.192;2;3"))


def test_a_last_row_of_sums_is_still_left_out(read, same):
    table = LONG_ENOUGH.reset_index(drop=True)
    same(read(table.to_csv() + "," + ",".join(map(str, table.sum()))), expected=table)
