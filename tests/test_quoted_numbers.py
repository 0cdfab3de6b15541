"""A number that the manual gives as the text of a link to a reference table is in that table.

The link's title, such as "wasserstein; ar1", narrows the table down: a term that heads a column
picks that column, and any other picks the rows that have it as a cell, or else within one. A range
"a to b" must then run from the least of those cells to the greatest.
"""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
LINK = re.compile(r'\[([^][]*)\]\(([^)\s]*results/reference/[^)\s]+/[^)\s]+\.md)(?:\s+"(.*?)")?\)')
NUMBER = re.compile(r"(?<![\w.])([-−]?\d+(?:\.(\d+))?(?:e-\d+)?)(%?)")


def numbers(text):
    """Each number, with half a unit of its last digit."""
    for whole, decimals, percent in NUMBER.findall(text):
        unit = 0.01 if percent else 1
        yield unit * float(whole.replace("−", "-")), unit * 0.5001 * 10 ** -len(decimals)


def picked(table, title):
    lines = [line.strip("|").split("|") for line in table.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line] for line in lines)
    terms = title.split("; ")
    for term in set(terms) - set(header):
        rows = [row for row in rows if term in row] or [row for row in rows if term in str(row)]
    cells = [row[header.index(term)] for row in rows for term in terms if term in header]
    return [next(numbers(cell))[0] for cell in cells if cell]


def is_in(table, text, title):
    values = picked(table, title) if title else [value for value, _ in numbers(table)]
    quoted = list(numbers(text))
    if title and values and len(quoted) <= 2:
        ends = zip((quoted[0], quoted[-1]), (min(values), max(values)), strict=True)
        return all(abs(number - value) <= slack for (number, slack), value in ends)
    return all(any(abs(number - value) <= slack for value in values) for number, slack in quoted)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_each_quoted_number_is_in_its_table(page):
    stale = []
    for text, target, title in LINK.findall(page.read_text(encoding="utf-8")):
        table = (page.parent / target).read_text(encoding="utf-8")
        if not is_in(table, text, title):
            stale.append((text, target, picked(table, title) if title else None))
    assert stale == []


@pytest.mark.parametrize(
    ("text", "title", "holds"),
    [
        ("12% to 30%", "error", True),
        ("12% to 31%", "error", False),
        ("0.12", "error", False),
        ("0.12", "error; two", True),
        ("0.12", "error; three", False),
        ("about 0.3", "", True),
        ("about 0.4", "", False),
    ],
)
def test_a_stale_number_is_noticed(text, title, holds):
    table = "| model | error |\n| :-- | --: |\n| one | 0.301 (0.01) |\n| two | 0.118 (0.02) |"
    assert is_in(table, text, title) == holds
