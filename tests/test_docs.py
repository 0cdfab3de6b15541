"""The examples in the README and the manual run as they are written."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import hdspectra
from hdspectra.cli import app
from hdspectra.theory.windows_and_points import spline_windows

ROOT = Path(__file__).parents[1]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_blocks(page, languages):
    """Gives the Python blocks' variables, and what each command printed."""
    text = (ROOT / page).read_text(encoding="utf-8")
    variables, printed = {}, []
    for language, code in re.findall(rf"^```({languages})\n(.*?)^```", text, re.S | re.M):
        if language == "python":
            exec(code, variables)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line)
            result = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert (program, result.exit_code) == ("hdspectra", 0), result.output
            printed.append(result.output)
    return variables, printed


def test_the_readme_example_recovers_its_law():
    variables, _ = run_blocks("README.md", "python")
    fitted, true = variables["fit"].law, variables["law"]
    for name in true.names:
        assert fitted.marginal(name).wasserstein_distance(true.marginal(name)) < 0.05


def test_the_literal_method_in_the_manual_gives_the_loss_of_the_fast_one():
    page, _ = run_blocks("docs/study/method.md", "python")
    literal_loss, x, fit = page["loss"], page["x"], page["fit"]
    literal = literal_loss(x, fit.law, page["windows"], fit.settings["unit"])
    assert fit.loss == pytest.approx(literal, rel=1e-8)

    # The same holds for the paper's splines, and for a law that is not the fitted one.
    for options in ({}, {"iterations": 0, "kappa": 2}):
        fit = hdspectra.estimate(x, (1, 0), "stieltjes", **options)
        literal = literal_loss(x, page["law"], spline_windows(8), fit.settings["unit"], **options)
        assert fit.loss_of(page["law"]) == pytest.approx(literal, rel=1e-8)


def test_the_tutorial_shows_what_it_says():
    variables, (_, fitted, wrong, levels, _) = run_blocks("docs/study/tutorial.md", "python|sh")
    assert "Warning" not in fitted
    assert "The model is rejected" in wrong
    assert "look non-stationary" in levels
    assert variables["fit"].law.marginal("ar1").cdf(0) == pytest.approx(0.5, abs=0.03)
    truth = hdspectra.Law(ar1=[-0.3, 0.6], variance=[1, 2])
    for folder, scale in (("fit", 1), ("returns", 1e4)):
        law = hdspectra.load_fit(f"{folder}/fit.json").law.scaled(scale)
        assert law.order == (1, 0)
        for name in law.names:
            assert law.marginal(name).wasserstein_distance(truth.marginal(name)) < 0.05


def test_the_commands_in_their_manual_run_in_turn():
    _, printed = run_blocks("docs/cli.md", "sh")
    assert "H at 0.1 cycles per step is in spectral-density.csv" in printed[3]


def test_the_page_on_families_recovers_its_law():
    variables, _ = run_blocks("docs/study/families.md", "python")
    fitted, true = (law.marginal("slope") for law in (variables["fit"].law, variables["law"]))
    assert fitted.wasserstein_distance(true) < 0.15


def test_the_reference_names_all_that_is_exported():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in hdspectra.__all__ if f"`{name}" not in reference] == []


def test_the_page_on_coherence_finds_the_link_that_it_plants():
    variables, _ = run_blocks("docs/panel/coherence.md", "python")
    assert variables["table"][["first", "second"]].to_numpy().tolist() == [[0, 1]]
    assert not variables["change"].significant().any()


def test_the_index_leads_to_every_page():
    index = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in ROOT.glob("docs/**/*.md")}
    assert pages - set(re.findall(r"\]\((.+?)\)", index)) == {"README.md"}
