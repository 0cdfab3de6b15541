"""What readers see of a study's tables and figures."""

import csv
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from hdspectra.study.kinds import density
from hdspectra.study.outputs import curves
from hdspectra.study.outputs.captions import definitions
from hdspectra.study.outputs.labels import as_plain_text, for_figure, with_formulas
from hdspectra.study.outputs.latex import for_latex
from hdspectra.study.outputs.page import page_figure, set_log_scale
from hdspectra.study.outputs.render import write_figures, write_tables
from hdspectra.study.paper.distances import write_distances
from tests.study.conftest import files_of

OWN = """
import warnings
from hdspectra import Law

def fit(x, order, text=""):
    warnings.warn("=SUM(2)")
    if text == "fails" and x[0, 0] > 0:
        raise ValueError
    return Law(ar1=-0.1 * len(text), variance=x.var())
"""


@pytest.fixture
def tables(run, tmp_path):
    """Run a study of the estimator above, and write its tables."""
    (tmp_path / "own.py").write_text(OWN)

    def build(**changes):
        function = f"{{function: '{tmp_path}/own.py:fit'}}"
        changes = {key.replace("__", "."): text for key, text in changes.items()}
        result = run({"estimators.paper": function, "estimators.other": function, **changes})
        write_tables(*files_of(tmp_path))
        return result

    return build


def read(path):
    caption, _, header, _, *rows = path.read_text().splitlines()
    return caption, *([cell.strip() for cell in row.split("|")[1:-1]] for row in (header, *rows))


def test_sizes_go_down_and_estimators_across(tables, tmp_path):
    tables(
        estimators__paper__sweep="{text: [a, bb]}",
        estimators__other__label="Other",
        studies__small__estimators="[paper, other]",
        studies__small__sizes="[[12, 96], [12, 48]]",
    )
    caption, header, *rows = read(tmp_path / "small/distances.md")
    assert "The model is two. Throughout, p = 12. Each cell has 4 replicates." in caption
    assert header[3:] == ["paper, text = a", "paper, text = bb", "Other"]
    assert [row[:3] for row in rows] == [
        [measure, parameter, n]
        for measure in ("L² distance", "Wasserstein distance")
        for parameter in ("AR₁", "variance")
        for n in ("96", "48")
    ]
    stored = pd.read_csv(tmp_path / "small/distances.csv").query("parameter == 'ar1' and n == 48")
    assert stored["estimator"].tolist() == ["paper", "paper", "other"]
    shown = [float(cell.split()[0]) for cell in rows[5][3:]]
    assert shown == pytest.approx(stored["wasserstein"].tolist(), abs=5e-4)
    latex = (tmp_path / "small/distances.tex").read_text()
    assert r"\multicolumn{2}{c}{paper, by text}" in latex
    assert latex.count(r"\emph{Wasserstein distance}") == 1


def test_with_one_estimator_the_measures_go_across(tables, tmp_path):
    tables()
    caption, header, *_ = read(tmp_path / "small/distances.md")
    assert "The estimator is paper." in caption
    assert header == ["Parameter", "L² distance", "Wasserstein distance"]


def test_a_rival_and_a_sweep_of_five_make_one_table(tables, tmp_path):
    (tmp_path / "own.py").write_text(OWN.replace("-0.1 * len", "0.8 + x[0, 0] / 99 * len"))
    tables(
        estimators__paper__label="Bartlett-Priestley",
        estimators__paper__sweep="{text: [a, bb, ccc, dddd, eeeee]}",
        studies__small__estimators="[other, paper]",
        studies__small__baseline="other",
        studies__small__sizes="[[12, 48], [12, 96]]",
        studies__small__outputs="[distances, paired, rates]",
    )
    for name in ("distances", "paired", "rates"):
        assert (tmp_path / f"small/{name}.tex").read_text().count(r"\begin{table}") == 1
    assert "The baseline is other." in read(tmp_path / "small/paired.md")[0]


def test_a_paired_table_counts_its_wins_and_explains_only_what_it_shows(tables, tmp_path):
    tables(
        estimators__other__options="{text: aaaaaaaaa}",
        studies__small__estimators="[other, paper]",
        studies__small__outputs="[paired]",
    )
    caption, header, ar1, variance = read(tmp_path / "small/paired.md")
    assert header == ["Parameter", "Ratio", "Wins"]
    assert (ar1[-1], variance[-1]) == ("4/4", "2/4")
    assert "Difference" not in caption
    assert "∞" not in caption
    assert pd.read_csv(tmp_path / "small/paired.csv")["difference"].notna().all()
    assert "$p = 12$" in (tmp_path / "small/paired.tex").read_text()


def test_a_density_caption_defines_its_own_measures_with_their_frequencies(plan):
    study = plan({"studies.small.kind": "density", "studies.small.settings": "{frequencies: 7}"})
    whittle, error = (" ".join(definitions([name], study)) for name in ("whittle", "error"))
    assert f"{len(density._FREQUENCIES)} equally spaced" in whittle
    assert "(tr R−log det R)/p−1" in " ".join(as_plain_text(whittle).split())
    assert "7 equal parts" in error
    assert "Whittle" not in error


def test_a_matplotlibrc_sets_a_figures_width_and_colours(tables, tmp_path, monkeypatch):
    study, replicates = tables()
    monkeypatch.chdir(tmp_path)
    settings = "figure.figsize: 4.8, 3\naxes.prop_cycle: cycler(color=['r', 'g'])"
    (tmp_path / "matplotlibrc").write_text(settings)
    figure = curves.by_cell(replicates, study)
    assert figure.get_figwidth() == pytest.approx(4.8)
    assert figure.axes[0].lines[0].get_color() == (1, 0, 0)


def test_readers_see_only_the_errors_that_a_study_chooses(tables, tmp_path):
    tables(studies__small__metrics="[wasserstein]")
    caption, header, *_ = read(tmp_path / "small/distances.md")
    assert "Measure: Wasserstein distance." in caption
    assert "L²" not in caption
    assert header[1:] == ["Wasserstein distance"]
    assert "l2" in pd.read_csv(tmp_path / "small/distances.csv")


def test_failures_show_where_there_are_any(tables, tmp_path):
    _, replicates = tables(estimators__paper__sweep="{text: [a, fails]}")
    failed = (replicates["status"] == "failed").sum()
    assert 0 < failed < 4
    rows = read(tmp_path / "small/distances.md")[2:]
    assert {tuple(row[-2:]) for row in rows if row[0] == "Failed"} == {("0", str(failed))}


def test_estimators_with_one_label_are_told_apart(tables, tmp_path):
    labels = {f"estimators__{name}__label": "Same" for name in ("paper", "other")}
    tables(**labels, studies__small__estimators="[paper, other]")
    assert read(tmp_path / "small/distances.md")[1][-2:] == ["Same (paper)", "Same (other)"]


def test_the_papers_table_tells_apart_two_estimators_with_as_many_splines(run, tmp_path):
    changes = {"models.two.published_case": "'1.5'", "studies.small.estimators": "[a, b]"}
    for name, kind in {"a": "interior", "b": "periodic"}.items():
        options = f"{{splines: 6, spline_kind: {kind}}}"
        changes[f"estimators.{name}"] = (
            f"{{method: stieltjes, grid: few, options: {options}, label: Six {kind}}}"
        )
    run(changes)
    write_distances(*files_of(tmp_path), tmp_path / "table2.md")
    assert pd.read_csv(tmp_path / "table2.csv")["estimator"].tolist() == ["a", "b"]
    for suffix in ("md", "tex"):
        text = (tmp_path / f"table2.{suffix}").read_text()
        assert "interior" in text
        assert "periodic" in text


def test_at_a_size_that_the_paper_lacks_nothing_is_called_published(tables, tmp_path):
    tables(models__two__published_case="'1.3'", studies__small__outputs="[published]")
    assert read(tmp_path / "small/published-ar1.md")[1] == ["Mean", "Median", "SD"]
    stored = pd.read_csv(tmp_path / "small/published-ar1.csv")
    assert stored[["published_mean", "published_splines"]].isna().all(axis=None)


def test_a_swept_value_and_a_warning_stay_text_in_a_spreadsheet(tables, tmp_path):
    tables(estimators__paper__sweep="{text: ['=SUM(1)']}")
    row = next(csv.DictReader((tmp_path / "small/replicates.csv").read_text().splitlines()))
    assert (row["text"], row["notes"], row["values"]) == ("'=SUM(1)", "'=SUM(2)", "-0.7")


def test_a_label_holds_mathematics_and_a_swept_value_does_not(tables, tmp_path):
    study, replicates = tables(
        estimators__paper__label=r"'Mine, $\kappa=1$'",
        estimators__paper__sweep="{text: [$a$, b]}",
        studies__small__outputs="[distances, paired, bias, precision, timing, comparison]",
    )
    write_figures(*files_of(tmp_path))
    assert read(tmp_path / "small/distances.md")[1][-2] == r"Mine, κ=1, text = \$a\$"
    latex = (tmp_path / "small/distances.tex").read_text()
    assert r"Mine, $\kappa=1$" in latex
    assert r"{\$a\$}" in latex
    [legend] = curves.by_cell(replicates, study).legends
    assert legend.get_texts()[0].get_text() == r"Mine, $\kappa=1$, text = \$a\$"
    if shutil.which("pdflatex"):
        inputs = "".join(rf"\input{{small/{each.stem}}}" for each in study.tables)
        inputs += r"\input{small/comparison-figure}"
        source = (
            rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{inputs}"
        )
        (tmp_path / "main.tex").write_text(source + r"\end{document}")
        command = ["pdflatex", "-interaction=nonstopmode", "main"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
        assert not re.search(b"Overfull|Float too large|Missing character", log)


@pytest.mark.parametrize("label", ["From $5 to $6", r"$\input{x}$", r"$\frac{a$", "$5%$", "$a"])
def test_what_is_no_formula_stays_text(label):
    for spell in (for_latex, for_figure):
        assert spell(with_formulas(label)).count(r"\$") == label.count("$")


@pytest.mark.parametrize("ends", [(0.002, 0.6), (0.008, 12), (0.011, 0.019), (1e-9, 1e3)])
def test_the_numbers_on_a_narrow_logarithmic_axis_do_not_touch(ends):
    figure, panels = page_figure(3, 3)
    panels[0].set_yticks([0], ["The long label of a model and its size"])
    for axes in panels:
        axes.set_xlim(ends)
        set_log_scale(axes.xaxis)
    figure.draw_without_rendering()
    edges = [label.get_window_extent().intervalx for label in panels[0].get_xticklabels()]
    assert len(edges) >= 2
    assert (np.diff(np.ravel(edges)) > 0).all()


@pytest.mark.parametrize("columns", [2, 3])
@pytest.mark.parametrize("count", [1, 2, 7, 15, 50])
def test_panels_fit_a_page_or_if_too_many_keep_its_proportions(count, columns):
    figure, panels = page_figure(count, columns)
    width, height = figure.get_size_inches()
    assert len(panels) == count
    assert height <= 7.51 * max(1, width / 6.4)
    assert width <= 6.41 or count > 15
    assert height / panels[0].get_gridspec().nrows >= 1.5
