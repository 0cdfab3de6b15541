"""A number that the manual gives as the text of a link to a reference table is in that table.

The link's title, such as "wasserstein; ar1", narrows the table down: a term that heads a column
picks that column, and any other picks the rows that have it as a cell, or else within one. Where
estimators go across, it may pick some of them, and what all cells share stands in the caption. A
range "a to b" must then run from the least of those cells to the greatest.
"""

import re
from pathlib import Path

import pytest

from hdspectra.study.kinds import KINDS, TITLES
from hdspectra.study.outputs.labels import parameter_label

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
LINK = re.compile(r'\[([^][]*)\]\(([^)\s]*results/reference/[^)\s]+/[^)\s]+\.md)(?:\s+"(.*?)")?\)')
NUMBER = re.compile(r"(?<![\w.])([-−]?\d+(?:\.(\d+))?(?:e-\d+)?)(%?)")


def numbers(text):
    """Each number, with half a unit of its last digit."""
    for whole, decimals, percent in NUMBER.findall(text):
        unit = 0.01 if percent else 1
        yield unit * float(whole.replace("−", "-")), unit * 0.5001 * 10 ** -len(decimals)


def spellings(term):
    """The term, and the words that a study's tables have for it."""
    name = term.replace(" ", "_")
    titles = [TITLES, *(kind.errors for kind in KINDS.values())]
    words = [term, parameter_label(name), *(each[name] for each in titles if name in each)]
    return {each.casefold() for each in words}


def picked(table, title):
    table = table.casefold()
    lines = [line.strip("|").split("|") for line in table.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line] for line in lines)
    sizes = [k for k, name in enumerate(header) if name in ("p", "n")]
    columns, estimators = [], range(max(sizes, default=-1) + 1, len(header))
    for term in title.split("; "):
        words, text = spellings(term), term.casefold()
        if named := [k for k, name in enumerate(header) if name in words]:
            columns += named
        elif found := [r for r in rows if words & set(r)] or [r for r in rows if text in str(r)]:
            rows = found
        elif not any(word in table.splitlines()[0] for word in words) or table.startswith("|"):
            estimators = [k for k in estimators if text in header[k]]
            rows = rows if estimators else []
    cells = [row[k] for row in rows for k in columns or estimators]
    return [next(numbers(cell))[0] for cell in cells if NUMBER.match(cell)]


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


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("wasserstein; ar1", [0.3, 0.4]),
        ("l2; Mine; Case 1", [0.2]),
        ("l2; Other", []),
    ],
)
def test_terms_pick_from_a_table_whose_estimators_go_across(title, values):
    table = """Errors. Model: Case 1.

| Statistic | Parameter | p | n | Paper | Mine, a = 1 |
| :-- | :-- | --: | --: | --: | --: |
| L² distance | AR₁ | 5 | 9 | 0.1 (0.01) | 0.2 (0.01) |
| Wasserstein distance | AR₁ | 5 | 9 | 0.3 (0.01) | 0.4 (0.01) |
| Wasserstein distance | variance | 5 | 9 | 0.5 (0.01) | 0.6 (0.01) |"""
    assert picked(table, title) == values
