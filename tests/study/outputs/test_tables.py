import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from hdspectra.study.outputs.latex import for_latex
from hdspectra.study.outputs.tables import cell_texts, markdown_table, number_text, write_table

LABELS = {"a": "Case 1.1", "b": "日本 & Çà_Σ", "logdet": "Log-determinant estimator, no grid"}


def large_table(names="abcdef"):
    rng = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product([["a", "b"], range(100, 140), ["logdet"]])
    table = keys.to_frame(index=False, name=["model", "p", "estimator"])
    for name in names:
        table[f"mean_of_{name}"], table[f"mean_of_{name}_se"] = rng.random((2, len(table)))
    return table.assign(failed=0)


def visible(path):
    return re.sub(r"\\phantom\{.*?\}", "", path.read_text())


def test_numbers_of_one_sort_share_their_decimals_unless_their_sizes_are_far_apart():
    values = {"x": [4.936, 0.0162, 1, 2e-9], "x_se": [0.137, 0.0003, 0.1, 1e-10]}
    cells = cell_texts(pd.DataFrame(values).assign(sort=list("aabb")), "x", ["sort"])
    assert cells == ["4.9360 (0.1370)", "0.0162 (0.0003)", "1.00 (0.10)", "2.00e-09 (1.0e-10)"]


def test_decimal_points_lie_under_each_other(tmp_path):
    write_table(pd.DataFrame({"x": ["0.125", "12.5", "3"]}), tmp_path / "x", "X.")
    rows = (tmp_path / "x.tex").read_text().split("\\midrule\n")[1].splitlines()[:3]
    assert [row[:-3] for row in rows] == ["0.125", r"12.5\phantom{00}", r"3\phantom{.000}"]


def test_a_table_in_several_floats_has_one_label(tmp_path):
    write_table(large_table(), tmp_path / "study/errors", "Errors.")
    latex = (tmp_path / "study/errors.tex").read_text()
    assert "Continued" in latex
    assert latex.count(r"\label{tab:study-errors}") == 1


@pytest.mark.parametrize("unit", [1e-30, 1e-10, 1e-4, 1e-2, 1, 1e4, 1e12])
def test_numbers_keep_their_significant_digits_in_any_units(unit):
    for value, error in [(0.6, 0.0123), (1.4, 0.0123), (-1.00134, 0.00012)]:
        shown, shown_error = number_text(value * unit, error * unit).replace(")", "").split(" (")
        assert float(shown) == pytest.approx(value * unit, abs=error * unit / 2, rel=0)
        assert float(shown_error) == pytest.approx(error * unit, rel=0.2, abs=0)
        assert float(number_text(value * unit)) == pytest.approx(value * unit, rel=0.01, abs=0)


def test_latex_commands_become_text():
    assert for_latex("S&P_5 \\input{x}\n9%") == r"S\&P\_5 {\textbackslash}input\{x\} 9\%"


@pytest.mark.parametrize("rows", [0, 2])
def test_markdown_shows_each_cell_as_it_was_given(rows):
    table = pd.DataFrame({"a|b": ["x|*y*", "007"], "size": [0.5, 0.25]}).head(rows)
    tokens = MarkdownIt("js-default").parse(markdown_table(table, "Caption."))
    shown = ["".join(part.content for part in each.children) for each in tokens if each.children]
    assert shown == ["Caption.", "a|b", "size", "x|*y*", "0.5000", "007", "0.2500"][: 3 + 2 * rows]


def test_a_table_that_is_cut_up_keeps_every_number_once_beside_its_row_label(tmp_path):
    table = large_table("abcdefghijklmnop")
    write_table(table.drop(columns=["estimator", "failed"]), tmp_path / "errors", "Errors.")
    rows = re.findall(r"^(\w) & (\d+) & (.*) \\\\$", visible(tmp_path / "errors.tex"), re.M)
    assert len(rows) > len(table)
    for _, row in table.iterrows():
        found = [cells for *key, cells in rows if key == [row["model"], str(row["p"])]]
        pairs = row.iloc[3:-1].to_numpy().reshape(-1, 2)
        assert " & ".join(found) == " & ".join(number_text(a, b) for a, b in pairs)


def test_standard_errors_go_under_their_values_before_a_table_is_cut_up(tmp_path):
    write_table(large_table().drop(columns="estimator").head(3), tmp_path / "errors", "Errors.")
    latex = visible(tmp_path / "errors.tex")
    assert "Continued" not in latex
    assert r"0.64\\(0.76)" in latex


def test_rows_whose_labels_would_fill_the_page_are_numbered_in_every_block(tmp_path):
    table = pd.DataFrame({name: ["a rather long label"] * 2 for name in "abcd"})
    write_table(table.assign(e=["first", "second"], score=[7, 9]), tmp_path / "wide", "Wide.")
    assert re.search(r"^2 & .*second & 9 ", (tmp_path / "wide.tex").read_text(), re.M)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_awkward_tables_compile_and_stay_on_the_page(tmp_path):
    notes = pd.DataFrame(
        {"series": ["日本", "[x]*", "ð\u200b😀"], "note": "A long note, 5%. " * 20}
    )
    codes = [*range(0x20, 0x460), *range(0x2000, 0x2300)]
    signs = pd.DataFrame(np.reshape([f"a{chr(code)}" for code in codes], (-1, 32)))
    tables = {
        "large": large_table(),
        "cut": large_table("abcdefghijklmnop"),
        "notes": notes,
        "empty": notes.head(0),
        "signs": signs,
    }
    for name, table in tables.items():
        write_table(table.replace(LABELS), tmp_path / name, "On 日本, L² ≤ 5%.")
    inputs = "".join(rf"\input{{{name}}}" for name in tables)
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}"
    (tmp_path / "main.tex").write_text(source + r"\end{document}")
    command = ["pdflatex", "-interaction=nonstopmode", "main"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert not re.search(b"Overfull|Float too large|Missing character", log)


def test_the_columns_of_a_narrow_table_stand_about_as_far_apart_as_latex_sets_them(tmp_path):
    write_table(pd.DataFrame({"p": [10], "error": [0.5]}), tmp_path / "narrow", "Errors.")
    [points] = re.findall(r"tabcolsep\}\{([\d.]+)pt", (tmp_path / "narrow.tex").read_text())
    assert 6 <= float(points) <= 9
