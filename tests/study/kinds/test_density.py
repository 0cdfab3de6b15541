from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError, Law, simulate
from hdspectra.comparison.densities import LeastSquaresVar, ShrunkPeriodogram
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.process.simulation import random_basis
from hdspectra.study.kinds import density
from hdspectra.study.outputs.best_rival import over_best_rival
from hdspectra.study.outputs.render import write_figures, write_tables
from hdspectra.study.run.replay import replay
from tests.study.conftest import ROOT, files_of

LAW = Law(ar1=[-0.5, 0.6], ar2=[0.2, -0.3], variance=[1, 2])


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize("rival", [lambda x: LeastSquaresVar(x, 2), ShrunkPeriodogram])
def test_rivals_find_the_truth_in_a_long_narrow_panel(rival, complex_valued):
    basis = random_basis(4, 0, complex_valued=complex_valued)
    x = simulate(LAW, 1500, 4, 1, basis=basis, complex_valued=complex_valued)
    truth, estimate = known_density(LAW, basis), rival(x - x.mean(axis=0))
    for theta in (0.5, 2.0):
        assert np.linalg.norm(estimate.at(theta) - truth.at(theta)) < 0.25 * np.linalg.norm(
            truth.at(theta)
        )
    best = truth.forecasts(x)[10:]
    assert np.linalg.norm(estimate.forecasts(x)[10:] - best) < 0.25 * np.linalg.norm(best)


def test_white_noise_is_smoothed_widely_and_shrunk_to_its_level():
    x = simulate(Law(variance=3), 200, 50, 0)
    estimate = ShrunkPeriodogram(x - x.mean(axis=0))
    assert estimate.half_width > 0.5
    np.testing.assert_allclose(estimate.at(1.0), 3 * np.eye(50), atol=0.2)


def test_each_setting_changes_its_own_error(run, tmp_path):
    def errors(frequencies, forecasts):
        settings = f"{{frequencies: {frequencies}, forecasts: {forecasts}}}"
        study = {"studies.small.kind": "density", "studies.small.settings": settings}
        return run({**study, "replicates": "1"})[1][["error", "forecast_error"]]

    usual = errors(4, 30)
    assert (errors(6, 30) != usual).all().tolist() == [True, False]
    assert (errors(4, 50) != usual).all().tolist() == [False, True]


def test_a_study_can_keep_to_the_papers_estimator(run):
    changes = {"kind": "density", "settings": "{densities: [periodogram basis], forecasts: 5}"}
    _, rows = run({f"studies.small.{key}": value for key, value in changes.items()})
    assert rows["density"].tolist() == ["periodogram basis"] * 4
    assert rows["error"].between(0, 1).all()


OWN = """
import numpy as np
from hdspectra import Law, spectral_density

def h(theta, p): return np.eye(p) / abs(1 - 0.5 * np.exp(-1j * theta)) ** 2
def draw(p, n, rng): return rng.normal(size=(n, p)), lambda theta: h(theta, p)
def with_law(p, n, rng): return rng.normal(size=(n, p)), Law(variance=1)
def too_small(p, n, rng): return rng.normal(size=(n, p)), lambda theta: h(theta, 2)

def scaled(x, order, by):
    assert order is None
    return lambda theta: by * h(theta, x.shape[1])
def covariance(x, order): return np.eye(x.shape[1]) / 0.75
def singular(x, order): return np.outer(x[0], x[0])
def lopsided(x, order): return np.triu(np.cov(x.T))
def several(x, order):
    return {"near": scaled(x, order, 1.5), "far": scaled(x, order, 3), "flat": singular(x, order)}
def nothing(x, order): return None
def in_hertz(x, order): return spectral_density(x, sampling_rate=100, labelled=True)
"""


@pytest.fixture
def own(tmp_path):
    """Changes to the config for a study of one of the models above, with some of the estimators."""
    (tmp_path / "own.py").write_text(OWN)

    def changes(model, *names, **others):
        entries = {f"estimators.{k}": f"{{function: '{tmp_path}/own.py:{k}'}}" for k in names}
        if model:
            entries["models.two"] = f"{{function: '{tmp_path}/own.py:{model}'}}"
        study = {"kind": "density", "estimators": str(list(names)), "replicates": "2"} | others
        return entries | {f"studies.small.{key}": text for key, text in study.items()}

    return changes


def test_the_three_errors_follow_their_definitions():
    rng, theta = np.random.default_rng(0), np.linspace(0, np.pi, 33)

    def moving_average(b):
        transfer = lambda t: np.eye(5) + b * np.exp(-1j * t)  # noqa: E731
        return lambda t: transfer(t) @ transfer(t).conj().T

    estimate, truth = map(moving_average, 0.2 * rng.standard_normal((2, 5, 5)))
    h, true = (np.array([each(t) for t in theta]) for each in (estimate, truth))
    ratio = np.linalg.inv(h) @ true
    whittle = np.mean(np.einsum("tii->t", ratio) - np.log(np.linalg.det(ratio))).real / 5 - 1
    squares = [np.sum(abs(h - true)[k] ** 2) / np.sum(abs(true[k]) ** 2) for k in (..., 0)]
    row = density.errors(estimate, truth)
    assert [row["whittle"], row["frobenius"], row["long_run"]] == pytest.approx([whittle, *squares])


def test_own_estimators_on_an_own_process_have_their_known_errors(own, plan, run, tmp_path):
    outputs = "[errors, paired, bias, precision, timing, comparison]"
    changes = own("draw", "scaled", "covariance", "singular", outputs=outputs)
    changes["estimators.scaled.sweep"] = "{by: [1, 1.5]}"
    plan(changes)
    _, rows = run(changes)
    rows = rows.groupby("estimator").first()
    names = ["whittle", "frobenius", "long_run", "covariance", "variance_deviation"]
    assert list(rows.loc["scaled[by=1]", names]) == pytest.approx([0] * 5, abs=1e-9)
    known = [1 / 1.5 + np.log(1.5) - 1, 0.25, 0.25, 0.25, 0.5]
    assert list(rows.loc["scaled[by=1.5]", names]) == pytest.approx(known)
    # The true covariance is 4/3, and the true long-run variance 4.
    assert list(rows.loc["covariance", names[2:]]) == pytest.approx([(2 / 3) ** 2, 0, 0], abs=1e-9)
    assert rows.loc["singular", "whittle"] == np.inf

    write_tables(*files_of(tmp_path))
    write_figures(*files_of(tmp_path))
    assert pd.read_csv(tmp_path / "small/errors.csv")["whittle"].iloc[-1] == np.inf
    assert "∞" in (tmp_path / "small/errors.md").read_text()
    again = replay(tmp_path / "small", 1, None, None, "singular")
    assert again.record == again.stored


def test_an_estimator_is_set_against_the_best_of_several_named_estimates(own, run, tmp_path):
    changes = own("draw", "scaled", "several", baseline="several", outputs="[best-rival]")
    changes["estimators.scaled.options"] = "{by: 2}"
    assert set(run(changes)[1]["density"].dropna()) == {"near", "far", "flat"}
    write_tables(*files_of(tmp_path))
    table = pd.read_csv(tmp_path / "small/best-rival.csv", index_col="model")
    # A multiple c of the truth has the divergence 1/c + log c − 1, and the error (c − 1)².
    whittle = (1 / 2 + np.log(2) - 1) / (1 / 1.5 + np.log(1.5) - 1)
    assert table.index.tolist() == ["two", "All"]
    assert table["whittle"].tolist() == pytest.approx([whittle] * 2)
    assert table.loc["two", "whittle_rival"] == "near"


def test_the_best_rival_is_picked_for_each_model_and_the_ratios_are_pooled(own, plan):
    study = plan(own("draw", "covariance", "singular", baseline="singular"))
    errors = {
        ("a", "covariance", None): [2, 8],
        ("a", "singular", "first"): [1, 1],
        ("a", "singular", "second"): [4, 4],
        ("b", "covariance", None): [1, 1],
        ("b", "singular", "first"): [8, 8],
        ("b", "singular", "second"): [4, 4],
    }
    rows = [(*key, *each) for key, values in errors.items() for each in enumerate(values)]
    rows = pd.DataFrame(rows, columns=["model", "estimator", "density", "replicate", "whittle"])
    table = over_best_rival(rows.assign(p=12, n=48), study)
    assert table["whittle_rival"].tolist() == ["first", "second", ""]
    log = np.log(2)
    expected = [[4, 4 * log, 8, 2], [1 / 4, 0, 1 / 4, 2], [1, log / 2, 8, 4]]
    np.testing.assert_allclose(table[["whittle", "whittle_se", "worst", "pairs"]], expected)


def test_an_estimator_with_no_rival_gets_an_empty_table(own, run, tmp_path):
    run(own("draw", "covariance", outputs="[best-rival]"))
    write_tables(*files_of(tmp_path))
    assert pd.read_csv(tmp_path / "small/best-rival.csv").empty


def test_a_density_of_ones_own_is_paired_with_each_that_follows_from_a_law(own, run, tmp_path):
    changes = own("", "covariance", estimators="[covariance, paper]", outputs="[paired, timing]")
    changes["studies.small.settings"] = "{densities: [periodogram basis, least-squares VAR]}"
    _, rows = run(changes)
    write_tables(*files_of(tmp_path))
    table = pd.read_csv(tmp_path / "small/paired.csv").query("metric == 'frobenius'")
    means = rows.fillna({"density": ""}).groupby("density")["frobenius"].mean()
    found = dict(zip(table["density"], table["ratio"], strict=True))
    assert found == pytest.approx(dict(means.drop("") / means[""]))
    assert "| paper, periodogram basis |" in " ".join(
        (tmp_path / "small/paired.md").read_text().split()
    )
    assert (pd.read_csv(tmp_path / "small/timing.csv")["median_seconds"] > 0).tolist() == [True] * 3


@pytest.mark.parametrize("model", ["draw", ""])
def test_a_spectral_density_is_judged_in_radians_whatever_its_sampling_rate(own, run, model):
    changes = own(model, "in_hertz", estimators="[in_hertz, default]", replicates="1")
    changes["estimators.default"] = f"{{function: '{ROOT}/workflow/examples/matrices.py:default'}}"
    in_hertz, default = run(changes)[1][["whittle", "frobenius", "covariance"]].to_numpy()
    assert in_hertz == pytest.approx(default)
    assert (default > 0).all()


def test_an_estimator_of_the_law_chooses_its_order_on_an_own_process(own, plan, run):
    changes = own("draw", estimators="[paper]", replicates="1")
    changes["estimators.paper"] = "{method: logdet}"
    plan(changes)
    _, rows = run(changes)
    assert rows["frobenius"].notna().tolist() == [True] * 4


@pytest.mark.parametrize(
    ("name", "cause"), [("lopsided", "conjugate transpose"), ("nothing", "must return a function")]
)
def test_what_is_no_density_fails_its_replicate(own, run, name, cause):
    assert run(own("draw", name))[1]["cause"].str.contains(cause).tolist() == [True, True]


@pytest.mark.parametrize(
    ("model", "kind", "message"),
    [
        ("with_law", "density", "return the panel and its H"),
        ("draw", "estimation", "needs kind: density"),
        ("too_small", "density", r"12 × 12 matrix of numbers, not \(2, 2\)"),
    ],
)
def test_a_truth_that_does_not_suit_the_study_is_refused_before_the_run(
    own, plan, model, kind, message
):
    with pytest.raises(InputError, match=message):
        plan(own(model, "covariance", kind=kind))


@pytest.mark.parametrize("root", [0.5, 0.5j])
def test_the_sum_over_the_frequencies_is_the_variance_of_a_real_or_a_complex_process(root):
    def spectrum(theta):
        return np.eye(2) / abs(1 - root * np.exp(-1j * theta)) ** 2

    trial = SimpleNamespace(x=np.full((5, 2), root), settings={"frequencies": 16})
    error, covariance = density._at_midpoints(spectrum, spectrum, trial)
    assert error == 0
    assert covariance == pytest.approx(np.eye(2) / 0.75)
