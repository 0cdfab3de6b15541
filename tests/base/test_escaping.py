import pandas as pd
import pytest

from hdspectra.base import escaping


def test_markdown_keeps_table_cells_links_and_tags_inert():
    assert escaping.for_markdown("a|b <i> [x](y) _e_ a_b") == r"a\|b \<i\> \[x\](y) \_e\_ a_b"


@pytest.mark.parametrize("cell", ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =A1", "\tx"])
def test_formulas_are_quoted(cell):
    assert escaping.for_spreadsheet(cell) == "'" + cell


def test_a_table_keeps_its_numbers_and_quotes_its_labels_and_text():
    table = pd.DataFrame({"=a": [-1.5, 2.0], "name": ["@x", "-0.5"]}, index=["+r", "s"])
    assert escaping.spreadsheet_safe(table).to_csv().split() == [
        ",'=a,name",
        "'+r,-1.5,'@x",
        "s,2.0,-0.5",
    ]
    assert table.iloc[0, 1] == "@x"
