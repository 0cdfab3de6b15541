"""The controls of Table 1 change what they say, and nothing else."""

from types import SimpleNamespace

import numpy as np
import pytest

from hdspectra import Law, simulate
from hdspectra.study.paper.page import say
from hdspectra.study.paper.stocks import PUBLISHED_ORDERINGS, summarise_control, winners
from hdspectra.study.run.checksummed import read_checksummed
from hdspectra.study.stocks import controls

STEPS = {"factors": 0, "divide_volatility": False}
RETURNS = simulate(Law(ar1=0.6, variance=[1, 4]), n=600, p=20, seed=0) / 100


def panel(control):
    return controls.control_panel(RETURNS, STEPS, control, np.random.default_rng(0))


def autocorrelation(x):
    return (x[1:] * x[:-1]).sum() / (x**2).sum()


def test_each_control_keeps_and_destroys_what_it_should():
    observed, reduced, flipped, independent = map(
        panel, ("observed", "reduced", "flipped", "independent")
    )
    assert observed == pytest.approx(100 * (RETURNS - RETURNS.mean(axis=0)))
    assert reduced.shape == (600, 19)
    assert np.isin(reduced[0].round(8), observed[0].round(8)).all()
    assert np.abs(flipped) == pytest.approx(np.abs(observed))
    assert independent.std(axis=0) == pytest.approx(observed.std(axis=0), rel=0.1)
    found = list(map(autocorrelation, (observed, reduced, flipped, independent)))
    assert found == pytest.approx([0.6, 0.6, 0, 0], abs=0.06)


def test_only_an_atom_that_the_panel_rules_out_is_stray():
    # The third has a variance that the panel allows, and the fourth has not.
    law = Law(ar1=[0.6, 0.6, 0.1, -0.95], variance=[1, 4, 3, 4], weight=[0.4, 0.4, 0.1, 0.1])
    assert (controls.excess(law, panel("observed")) > 1).tolist() == [False, False, False, True]
    strays = controls.describe_strays(law, panel("observed"))
    assert strays["weight"] == pytest.approx(0.1)
    assert strays["largest_variance"] == pytest.approx(4 / (1 - 0.95**2))


@pytest.mark.filterwarnings("ignore:.*factors nearly cancel")
def test_dynamics_win_on_the_panel_and_not_once_its_signs_are_flipped(tmp_path):
    np.save(file := tmp_path / "returns.npy", RETURNS)
    losses = {}
    for control, count in {"observed": 1, "flipped": 2}.items():
        controls.rank_controls(file, STEPS, control, "periodic", count, 0, tmp_path / "out.json")
        panels = read_checksummed(tmp_path / "out.json")
        losses[control] = [each["losses"]["independent"][1] for each in panels]
    assert len(set(losses["flipped"])) == 2
    assert max(losses["flipped"]) < losses["observed"][0] / 20


def won_by(*models):
    return summarise_control([{"orderings": {f"{m} < AR(1)": [100] * 6}} for m in models])


def test_a_finding_on_the_controls_names_the_splines_that_it_holds_for():
    arma, ind = "ARMA(1,1)", "independent"
    found = {}
    for kind, (prices, noise) in {"interior": (ind, arma), "periodic": (arma, ind)}.items():
        found |= {(kind, name): won_by(prices) for name in ("observed", "trimmed")}
        found |= {(kind, name): won_by(noise) for name in ("flipped", "independent")}
        found[kind, "reduced"] = won_by(prices, ind)
    facts = {"published": winners(PUBLISHED_ORDERINGS), "left_out": 0.01}
    text = " ".join(say("control_findings", controls=found, **facts).split())
    assert "with interior splines only, panels with no dynamics" in text
    assert "at 4 lags on average, the prices at 2" in text
    assert "at 2 lags on average, the prices at 4" in text
    assert "0 of the 6 lags with interior splines, and at 6 of the 6 lags with periodic" in text


@pytest.mark.parametrize("second", ["ARMA(1,1)", "independent"])
def test_the_verdict_says_if_flipped_panels_always_choose_one_model(second):
    found = {
        ("interior", "flipped"): won_by("ARMA(1,1)", second),
        ("periodic", "observed"): won_by("independent"),
    }
    facts = {"splines": "interior", "control_samples": 9, "fetch": {"column": "Close"}}
    text = say("orderings_caveats", controls=found, **facts)
    assert "periodic ones, in a control, the winner is the published one at 2 of 6" in text
    assert ("4 lags only by choosing ARMA(1,1)" in text) == (second == "ARMA(1,1)")
    assert "dividends" not in text


def test_a_controls_winners_are_counted_over_its_panels():
    published = {"orderings": PUBLISHED_ORDERINGS.T.to_dict("list")}
    white = {"orderings": {"independent < AR(1) < AR(2) < ARMA(1,1)": [100] * 6}}
    summary = SimpleNamespace(**summarise_control([published, white, white]))
    assert summary.same == [6, 2, 2]
    assert summary.winners[:2] == [[("independent", 2), ("ARMA(1,1)", 1)], [("independent", 3)]]
