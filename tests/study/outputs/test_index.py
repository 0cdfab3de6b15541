"""A run's report, its distance from the reference, and what `make reference` keeps of it."""

import base64
import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import yaml

from docs.site.reference import publish
from hdspectra import InputError, estimate
from hdspectra.base.writing import write_atomically
from hdspectra.study.generate.panels import population
from hdspectra.study.outputs.index import write_index
from hdspectra.study.outputs.summary import read_timed_replicates
from hdspectra.study.outputs.tables import write_table
from hdspectra.study.paper import distances, reference, report
from hdspectra.study.paper.page import write_item
from hdspectra.study.run.record import mark_outdated
from hdspectra.theory.windows_and_points import SHIFT, natural_unit, paper_points
from tests.study.conftest import ROOT

TABLE = pd.DataFrame({"series": ["<script>"], "error": [0.25]})
CASE = {
    "models.two": "{marginals: {ar1: [-0.5, 0.5], variance: [1, 2]}, published_case: '1.5'}",
    "models.two.label": "'<b>Two</b>'",
    "estimators.paper.options.spline_kind": "interior",
}


def reproduce(run, folder, changes=None):
    """A small run with Table 2, a table of its own, and the page."""
    run(CASE | (changes or {}), folder)
    shutil.move(folder / "small", folder / "case1")
    files = folder / "case1/plan.json", folder / "case1/replicates.csv"
    distances.write_distances(*files, folder / "table2.md")
    write_table(TABLE, folder / "case1/fits", "The fits.")
    return files


def page_of(folder):
    files = [*folder.glob("*.md"), *folder.glob("case1/*.*")]
    write_index(files, folder.parent / "reference", folder / "index.html")
    return " ".join((folder / "index.html").read_text().split())


@pytest.fixture
def results(run, tmp_path):
    reproduce(run, tmp_path / "paper")
    for name in ("paper/small/published-ar1", "mine/first/fits"):
        write_table(TABLE, tmp_path / name, f"The caption of {name}.")
    for name in ("paper/case1/more.png", "paper/stocks/a/work/prices.md", "stocks/figure7.png"):
        write_atomically(tmp_path / name, name)
    write_item(tmp_path / "stocks/figure7.md", ("Differs", "By much."), "The scree.")
    for name in ("mine", "stocks"):
        shutil.copy(tmp_path / "paper/run.json", tmp_path / name)
    return tmp_path


def test_the_reference_keeps_just_what_its_reports_show(results):
    write_atomically(results / "reference/paper/outdated.md", "x")
    publish(results, ["mine", "stocks", "paper"])
    kept = results / "reference"
    linked = re.findall(r"\]\((case1/.+?)\)", (kept / "paper/README.md").read_text())
    assert linked == ["case1/fits.md", "case1/more.png"]
    files = {path.relative_to(kept / "paper").as_posix() for path in kept.glob("paper/**/*.*")}
    assert files == {*linked, "README.md", "means.csv", "origin.json"}
    contents = (kept / "README.md").read_text()
    rows = re.findall(r"\((\w+)/README.md#.+\| `(\w+)` \| (.+) \|", contents)
    assert rows == [("paper", "table2", "Not comparable"), ("stocks", "figure7", "Differs")]
    assert "(mine/README.md)" in contents


def test_publishing_one_run_leaves_the_others_as_they_were(results):
    def kept():
        return {file: file.read_bytes() for file in results.glob("reference/**/*.*")}

    publish(results, ["paper", "mine"])
    before = kept()
    (results / "paper/table2.md").unlink()
    publish(results, ["mine"])
    with pytest.raises(InputError, match="not a run"):
        publish(results, ["paper", "reference"])
    assert kept() == before


def test_what_an_earlier_config_made_is_marked_and_not_published(results):
    run = results / "paper"
    current = [run / name for name in ("table2.csv", "case1/replicates.csv", "case1/fits.md")]
    current.append(run / "small/published-ar1.md")
    assert mark_outdated(run, current) == [run / "case1/OUTDATED.txt"]
    assert (run / "case1/OUTDATED.txt").read_text().splitlines()[1:] == ["more"]
    publish(results, ["paper"])
    assert [path.name for path in results.glob("reference/paper/case1/*")] == ["fits.md"]
    assert mark_outdated(run, [*current, run / "case1/more.png"]) == []
    assert not list(run.rglob("OUTDATED.txt"))


def test_the_page_stands_on_its_own_and_keeps_text_as_text(results):
    publish(results, ["stocks"])
    page = page_of(run := results / "paper")
    facts = ["arXiv:2504.10257", "seed 3", f"pandas {pd.__version__}", "AR: −0.5, 0, 0.5."]
    facts += ["are interior cubic splines", "was not kept", "&lt;b&gt;Two", "&lt;script&gt;"]
    assert [fact for fact in facts if fact not in page] == []
    assert "same as" not in page
    assert "<details><summary>The same figures" in page
    order = [
        'id="table-2',
        "did not compute these items",
        "The scree.",
        "Our comparisons",
        "The fits",
    ]
    assert sorted(order, key=page.index) == order
    images = [base64.b64decode(each) for each in re.findall(r'src="data:.*?,(.*?)"', page)]
    assert images == [b"stocks/figure7.png", b"paper/case1/more.png"]
    links = [unquote(each) for each in re.findall(r'href="(?!https)(.*?)"', page)]
    assert len(links) >= 4
    for link in links:
        assert f'id="{link[1:]}"' in page if link[0] == "#" else (run / link).is_file()
    assert "index.html" in (run / "README.txt").read_text()


def test_the_summary_sets_the_held_out_size_apart(results, monkeypatch):
    rows = [[400, "1.5", 1], [400, "1.5", 2], [600, "1.1", 4], [600, "1.5", 2], [600, "1.5", 1]]
    cells = pd.DataFrame(rows, columns=["p", "case", "ratio"]).assign(
        n=lambda c: 4 * c["p"],
        mean=lambda c: c["ratio"],
        mean_se=lambda c: 0.1 * c["ratio"],
        apart=lambda c: c["ratio"] > 1,
        published_mean=1,
        published_sd=0,
    )
    monkeypatch.setattr(report, "all_published_cells", lambda *_: cells)
    page = page_of(results / "paper")
    # Case 1.5 has two cells on the same samples: 2 · √(0.1² + 0.2²) / 3 is 0.15.
    facts = ["held-out size (600, 2400), 1 of 3", "are 2.00 ± 0.15 times", "all sizes, 2 of 5"]
    facts += ["Case 1.5 has 2 of the 3 that differ", "are ±40% of the published mean"]
    assert [fact for fact in facts if fact not in page] == []


def test_the_page_shows_the_stored_study_of_other_readings_with_its_true_design(results):
    assert "Error over published" not in page_of(results / "paper")
    name = "reference/other-readings"
    shutil.copytree(ROOT / "results" / name, results / name)
    page, rows = page_of(results / "paper"), reference.readings(results / "reference")
    config = yaml.safe_load((ROOT / "config/studies/other-readings.yaml").read_text())
    for name, study in config["studies"].items():
        assert (len(study["models"]), study["sizes"], study["replicates"]) == (5, [[400, 1600]], 20)
        assert [row["count"] for row in rows[name]] == [10] * len(study["estimators"])
    assert "models of Case 1 at (400, 1600), with 20 samples each" in page
    assert config["studies"]["settings"]["estimators"][0] == "interior8"
    coarse = rows["settings"][-1]
    assert f'steps of 0.5</td> <td style="text-align:right">{coarse["ratio"]:.2f}<' in page
    assert "8 periodic splines</td>" in page
    assert f"its errors are {rows['no-grid'][0]['ratio']:.1f} times" in page


def test_the_figures_in_the_pages_account_of_the_method_are_those_of_the_code(results):
    page, points = page_of(results / "paper"), paper_points()
    assert f"on [0, 2π], plus {SHIFT}," in page
    assert f"the {len(points)} points z" in page
    assert "x = 0.1, 0.2, …, 0.5 and y = 1/6, 2/6, …, 2" in page
    assert np.unique(points.real) == pytest.approx(np.arange(1, 6) / 10)
    assert np.unique(points.imag) == pytest.approx(np.arange(1, 13) / 6)
    assert "update it four times" in page
    x = np.random.default_rng(0).standard_normal((40, 8))
    assert estimate(x, (0, 0), method="stieltjes").settings["iterations"] == 4

    variance = 1 / natural_unit(np.ones(8))
    assert (
        f"is {variance:g}. That is the mean innovation variance in four of the paper's seven"
        in page
    )
    models = yaml.safe_load((ROOT / "config/definitions.yaml").read_text())["models"].values()
    means = [population(model, 8).marginal("variance").mean for model in models]
    assert (np.isclose(means, variance).sum(), len(means)) == (4, 7)


def test_the_page_has_the_runs_date_and_times_and_lists_only_what_is_there(results):
    run = results / "paper"
    write_item(run / "conclusion.md", ("Agrees", "It does."), "")
    write_atomically(run / "case1/more-figure.md", "A figure of more. It has two sentences.")
    page = page_of(run)
    started = json.loads((run / "run.json").read_text())["started"]
    facts = [started[:10], "Its 4 simulated fits took", 'href="table2.tex"', "case1/ A study's"]
    facts += ["<summary>more. A figure of more</summary>", "It has two sentences."]
    assert [fact for fact in facts if fact not in page] == []
    assert "work/" not in page
    assert "checks.*" not in page


def test_times_count_a_shared_fit_once_and_are_given_for_each_number_of_splines(run, tmp_path):
    changes = {"estimators.paper": "{method: stieltjes, grid: few, sweep: {splines: [4, 6]}}"}
    _, table = reproduce(run, tmp_path, changes)
    shutil.copytree(tmp_path / "case1", tmp_path / "again")
    (tmp_path / "conclusion.md").touch()
    fits = read_timed_replicates(table).query("parameter == 'ar1'")
    found = report.timings(tmp_path, ["case1", "again"])
    assert (found["fits"], found["seconds"]) == (8, pytest.approx(fits["seconds"].sum()))
    assert found["by_splines"] == fits.groupby("splines")["seconds"].median().to_dict()


def test_a_run_of_ones_own_says_nothing_of_the_paper(results):
    publish(results, ["paper", "stocks"])
    run = results / "mine"
    write_index([run / "first/fits.md"], results / "reference", run / "index.html")
    page = (run / "index.html").read_text()
    assert "Results of the run mine" in page
    assert "seed 3" in page
    assert "paper" not in page


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "same means as our stored simulations"),
        ({}, "tests only whether the computation repeats"),
        ({"seed": "4"}, "within Monte Carlo error"),
        (
            {"grids.few": "[{ar1: [0.8, 0.9], variance: [5, 6]}]"},
            "differs from our stored simulations",
        ),
        ({"studies.small.sizes": "[[12, 50]]"}, "no mean in common"),
    ],
)
def test_the_page_says_how_far_the_run_lies_from_the_reference(changes, words, results, run):
    publish(results, ["paper"])
    reproduce(run, results / "again", changes)
    assert words in page_of(results / "again")


def test_a_distance_is_the_two_sample_t_statistic_and_exact_fits_have_none():
    ours, kept = pd.Series([0.1, 0.4, 0.2]), pd.Series([0.5, 0.3, 0.9, 0.6, 0.4])
    rows = [
        [ours.mean(), ours.std(), 3, kept.mean(), kept.std(), 5],
        [2e-8, 0, 20, 1e-8, 0, 20],
        [0.1, 0, 20, 0, 0, 20],
    ]
    both = pd.DataFrame(rows, columns=["mean", "sd", "count", "mean_kept", "sd_kept", "count_kept"])
    expected = [abs(scipy.stats.ttest_ind(ours, kept).statistic), 0, float("inf")]
    assert reference.distances(both).tolist() == pytest.approx(expected)


def test_table_2_has_the_papers_layout_and_names_what_its_labels_would_confuse(run, tmp_path):
    other = "{method: stieltjes, grid: few, label: Periodic, options: {splines: 4}}"
    changes = {"estimators.other": other, "studies.small.estimators": "[paper, other]"}
    reproduce(run, tmp_path, changes | {"studies.small.sizes": "[[12, 48], [14, 48], [16, 48]]"})
    lines = [line for line in (tmp_path / "table2.md").read_text().splitlines() if "|" in line]
    header, _, first, second = ([c.strip() for c in line.split("|")[1:-1]] for line in lines[:4])
    assert header[7:9] == ["(12, 48): paper", "(12, 48): Periodic"]
    assert first[:7] == ["**Case 1.5**", "−0.5", "0.5", "1", "0.5", "mean", "ours"]
    assert second[:7] == ["", "0.5", "0.5", "2", "0.5", "", "s.e."]
    table = pd.read_csv(tmp_path / "table2.csv")
    assert list(map(float, first[7:])) == pytest.approx(table["mean"].tolist(), abs=5e-5)
    assert table["estimator"].tolist() == ["paper", "other"] * 3

    if not shutil.which("pdflatex"):
        pytest.skip("the rest needs pdflatex")
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table2}"
    (tmp_path / "main.tex").write_text(document + r"\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "main"], cwd=tmp_path, check=True)
    assert "Overfull" not in (tmp_path / "main.log").read_text()
