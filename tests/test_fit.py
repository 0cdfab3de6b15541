import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hdspectra import Fit, InputError, Law, estimate, load_fit, simulate
from hdspectra.law.draws import MarginalDraws
from hdspectra.storage import json_ready

FORMAT_1 = Path(__file__).parent / "data" / "fit-format-1.json"
X = simulate(Law(ar1=[-0.3, 0.6], variance=[1, 2]), n=200, p=40, seed=0)


@pytest.fixture(scope="module")
def fit():
    return estimate(X, order="auto", max_order=1)


def test_a_saved_fit_loads_back_whole(fit, tmp_path):
    scores = {**fit.order_scores, (3, 0): np.inf}
    full = dataclasses.replace(fit, notes=("é ∞",), factor_variances=(9.5,), order_scores=scores)
    path = np.linspace(0.5, 1.5, 200)
    full = dataclasses.replace(
        full, volatility=path, frequency_band=(0.1, 2.0), notches=((1.0, 1.1),)
    )
    full.save(tmp_path / "new" / "fit.json")
    loaded = load_fit(tmp_path / "new" / "fit.json")
    for field in dataclasses.fields(Fit):
        if field.name not in ("loss_of", "volatility", "deferred_verdict", "law_draws"):
            both = (json_ready(getattr(each, field.name)) for each in (loaded, full))
            assert next(both) == next(both), field.name
    np.testing.assert_array_equal(loaded.volatility, path)
    np.testing.assert_equal(vars(loaded.law_draws), vars(fit.law_draws))
    np.testing.assert_equal(dataclasses.asdict(loaded.verdict), dataclasses.asdict(fit.verdict))
    pd.testing.assert_frame_equal(loaded.intervals(), full.intervals(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.band("ar1"), fit.band("ar1"), check_exact=True)
    json.loads((tmp_path / "new" / "fit.json").read_text(), parse_constant=pytest.fail)


def test_a_fit_with_no_uncertainty_saves_and_shows(tmp_path):
    fit = estimate(X, order=(0, 0), method="stieltjes")
    fit.save(tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert (loaded.law, loaded.settings) == (fit.law, fit.settings)
    assert "no test of fit" in loaded.summary()
    assert len(loaded.plot().axes) == 3


def test_format_1_opens_in_every_release():
    fit = load_fit(FORMAT_1)
    assert isinstance(fit, Fit)
    assert fit.law == Law(ar1=[-0.25, 0.5], variance=[1, 2], weight=[0.75, 0.25])
    assert (fit.n, fit.p, fit.goodness_of_fit.pvalue, fit.order_scores[0, 0]) == (
        800,
        200,
        0.4,
        900,
    )
    assert fit.draws["variance"].means().tolist() == [1.25, 1.5]
    assert (fit.factor_variances, fit.notes) == ((40.0,), ("Set aside 1 large factor.",))
    assert (fit.volatility, fit.frequency_band, fit.notches, fit.verdict) == (None, None, (), None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 4', "format 4.*upgrade"),
        ('"format": 1', '"format": "one"', "damaged"),
        ("hdspectra fit", "something else", "not a saved fit"),
        ('"n": 800', '"n": "many"', "damaged: 'n'"),
        ('"loss"', '"lost"', "damaged: 'loss' is missing"),
        ('"weight": [0.75', '"weight": [0.5', "damaged: weight must sum to 1"),
        ("[[1.0, 2.0], [1.0, 2.0]]", "[[1.0, 2.0]]", "damaged.*draws"),
        ("\n}\n", "", "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_named(old, new, message, tmp_path):
    (tmp_path / "fit.json").write_text(FORMAT_1.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_fit(tmp_path / "fit.json")


def test_a_failed_save_leaves_the_old_file(fit, tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError("no space")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        fit.save(tmp_path / "fit.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_summary_gives_model_moments_and_test():
    text = load_fit(FORMAT_1).summary()
    assert text.index("mean of autocorrelation") < text.index("mean of ar1")
    assert repr(text) == text
    for part in ("AR(1)", "-0.0625", "75.0%", "does not reject the model (p = 0.4)", "Set aside"):
        assert part in text
    assert "DID NOT CONVERGE" in dataclasses.replace(load_fit(FORMAT_1), converged=False).summary()


def test_the_plot_sets_the_sample_beside_its_limit(fit):
    spectra, eigenvalues = fit.plot(X).axes[-2:]
    fitted, observed = (line.get_xydata().T for line in spectra.lines[-2:])
    assert np.mean(observed[1] / np.interp(observed[0], *fitted)) == pytest.approx(1, abs=0.05)
    counts, edges, _ = eigenvalues.patches[0].get_data()
    x, limit = eigenvalues.lines[0].get_xydata().T
    assert counts.sum() == 40
    assert np.trapezoid(limit, x) / edges[1] == pytest.approx(40, rel=0.03)


def test_the_plot_copes_with_a_wide_law_and_draws_out_of_range():
    law = Law(variance=np.geomspace(1e-2, 1e2, 50))
    draws = MarginalDraws(np.array([[-1.0, 1e9]]), np.array([[0.5, 0.5]]))
    fit = dataclasses.replace(load_fit(FORMAT_1), law=law, draws={"variance": draws})
    low, high = fit.plot().axes[0].get_xlim()
    assert 1e-3 < low < 1e-2 < 1e2 < high < 1e3


def test_the_notebook_view_keeps_notes_as_text(fit):
    view = dataclasses.replace(fit, notes=("<script>",))._repr_html_()
    assert view.count("<img") == 2
    assert "&lt;script&gt;" in view


def test_fitting_and_help_load_no_more_than_they_need():
    script = (
        "import sys, hdspectra.cli; assert not {'numpy', 'pandas'} & set(sys.modules);"
        f"hdspectra.load_fit({str(FORMAT_1)!r}).summary(); assert 'matplotlib' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("unit", [1e-260, 1e260])
def test_the_spread_of_extreme_variances_neither_overflows_nor_vanishes(unit):
    draws = MarginalDraws(unit * np.array([[1.0, 3.0]]), np.array([[0.5, 0.5]]))
    assert draws.stds() / unit == pytest.approx([1])


@pytest.mark.parametrize(
    "law", [Law(ar1=0.5, variance=1), Law(ma1=0.7, variance=1), Law(ar1=0.5, ar2=-0.4, variance=1)]
)
def test_with_no_order_the_law_has_the_lags_that_the_panel_needs(law):
    x = simulate(law, n=300, p=60, seed=0)
    assert estimate(x).order == law.order
    assert estimate(x, order=(1, 0)).order == estimate(x, method="stieltjes").order == (1, 0)
