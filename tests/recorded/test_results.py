"""The same data and seed give the results that this version recorded.

The other tests say that a result is right to within sampling error. These say that it has not moved
at all, so that results/reference and the changelog cannot fall behind the source unnoticed.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.signal
from matplotlib.figure import Figure

import hdspectra
from hdspectra import Family, Law, estimate, seasonal_ar, simulate, spectral_density
from hdspectra.comparison.held_out import against_best_rival, score_windows, summarise
from hdspectra.comparison.rivals import SIMPLE_RIVALS
from hdspectra.comparison.spectra import score_spectra
from hdspectra.comparison.windows import split_into_halves, split_into_windows
from hdspectra.panel.checks import check_panel
from hdspectra.panel.diagnoses import diagnose
from hdspectra.panel.levels import own_levels
from hdspectra.panel.passband import find_passband
from hdspectra.panel.periods import find_periods
from hdspectra.panel.seasonal import seasonal_lag
from hdspectra.panel.trends import find_trends
from hdspectra.panel.volatility import check_volatility
from hdspectra.report import density_charts
from hdspectra.report.density_tables import density_tables
from hdspectra.study.kinds.robustness.models import filtered
from tests.matrices.panels import noise, own_ar1, standardised
from tests.recorded import panels
from tests.recorded.panels import TWO_ATOMS, plain, trials, with_factors

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
GRID = {"ar1": [-0.6, -0.3, 0, 0.3, 0.6], "variance": [0.5, 1, 2, 3]}
SLOPES = Family(
    spectrum=lambda theta, slope: np.exp(slope * np.cos(theta)), parameters={"slope": (-2, 2)}
)
AR1, STIELTJES = {"order": (1, 0)}, {"method": "stieltjes"}
LAWS = {
    "two atoms": (plain, AR1),
    "on a grid": (plain, {**AR1, "grid": GRID}),
    "any order": (lambda: simulate(Law(ma1=[0.2, 0.6], variance=1), 200, 30, 1), {"order": "auto"}),
    "smooth": (lambda: simulate(Law(ar1=np.linspace(0, 0.8, 60), variance=1), 300, 60, 1), AR1),
    "slow": (
        lambda: simulate(Law(ar1=[0.2] * 29 + [0.995], variance=1), 150, 30, 1),
        {"factors": 0},
    ),
    "factors": (with_factors, AR1),
    "wide": (lambda: plain(40, 70), AR1),
    "complex": (lambda: plain(120, 24, complex_valued=True), AR1),
    "heavy tails": (lambda: plain(df=5), AR1),
    "trials": (lambda: trials(plain(240, 24), 10), AR1),
    "confounds": (lambda: scipy.signal.detrend(plain(60, 70), axis=0), AR1),
    "volatile": (panels.volatile, AR1),
    "volatile trials": (lambda: trials(panels.volatile("t4"), 4), AR1),
    "band-passed": (lambda: panels.band_passed("butterworth"), AR1),
    "notched": (lambda: panels.band_passed("notch"), AR1),
    "family": (
        lambda: simulate(Law(family=SLOPES, slope=[-1, 1], variance=1), 160, 30, 1),
        {"family": SLOPES},
    ),
    "seasonal": (lambda: plain(120, 20), {"family": seasonal_ar(4, with_ar1=True)}),
    "the paper's": (plain, {**STIELTJES, **AR1}),
    "the paper's product": (plain, {**STIELTJES, "order": (1, 1), "product": True}),
    "the paper's theorem": (with_factors, {**STIELTJES, "grid": GRID, "kappa": 2, "iterations": 0}),
}
MATRICES = {
    "the paper's model": lambda: plain(300, 12),
    "factors": with_factors,
    "links": panels.linked,
    "groups": panels.in_groups,
    "cycles": panels.hourly,
    "gaps": panels.with_gaps,
    "volatile": lambda: panels.volatile("garch", 300, 12),
    "trials": lambda: trials(with_factors(240, 8), 8),
    "wide": lambda: with_factors(60, 40),
    "complex": lambda: plain(120, 6, complex_valued=True),
    "trending": lambda: np.c_[with_factors(200, 7), noise(200, 1).cumsum()],
}


@pytest.mark.parametrize("name", LAWS)
def test_law(name, as_recorded):
    draw, options = LAWS[name]
    fit = estimate(x := draw(), **options)
    found = {
        "loss": fit.loss,
        "test": fit.goodness_of_fit,
        "verdict": fit.verdict,
        "tables": fit.tables(x),
        "summary": fit.summary(),
    }
    if name == "smooth":
        # Rounding decides how many of its atoms coincide, and so how many rows this table has.
        del found["tables"]["bands"]
    if name in ("factors", "volatile", "band-passed"):
        found |= {"figures": fit.figures(x), "plot": fit.plot(x)}
    as_recorded(found)


def answers_of(model):
    return {
        "spectra": [model.at(theta) for theta in (0, 0.27, 2)],
        "partial coherence": model.partial_coherence(0.5),
        "band coherence": model.band_coherence(0.2, 0.6),
        "lag two": model.autocovariance(2),
        "simulated": model.simulate(20, seed=1),
        "lags": model.lags,
    }


@pytest.mark.parametrize("name", MATRICES)
def test_matrices(name, as_recorded):
    model = spectral_density(x := MATRICES[name]())
    found = answers_of(model) | {
        "scores": model.candidates["score"].to_numpy(),
        "weights": model.candidates["weight"].to_numpy(),
        "check": model.check(),
        "summary": model.summary(),
        "covariance": hdspectra.covariance(x),
    }
    if name not in ("trials", "complex"):
        found["intervals"] = model.forecast_intervals(x, 30)
        found["filled"] = np.asarray(model.fill(x))
    as_recorded(found)


@pytest.mark.parametrize(
    ("basis", "weight"),
    [("likelihood", None), ("periodogram", "select"), ("periodogram", "average")],
)
def test_matrices_given_a_law(basis, weight, as_recorded):
    x = plain(200, 16) + 2 * own_ar1([0.7], 200, 9)
    model = spectral_density(x, estimate(x, **AR1), basis, weight=weight)
    as_recorded(answers_of(model) | {"forecast": model.forecast(x, 3)})


def test_page_of_the_matrices(as_recorded):
    x = pd.DataFrame(panels.with_gaps(120, 6)).add_prefix("s")
    model = spectral_density(x, labelled=True)
    tables = density_tables(
        check_panel(x, gaps="keep"),
        model,
        hdspectra.covariance(x, labelled=True),
        (0.05, 0.2),
        4,
        0.8,
        [0.1],
    )
    figure = Figure()
    axes = figure.subplots(3)
    density_charts.draw_spectrum(tables, ["s0", "s3"], axes[0])
    density_charts.draw_forecast(tables, "s5", axes[1])
    density_charts.draw_check(tables.check.loc[tables.check.index[:1]], "", axes[2])
    frames = {name: each for name, each in vars(tables).items() if isinstance(each, pd.DataFrame)}
    as_recorded({"tables": frames, "figure": figure})


def test_rivals(as_recorded):
    x = with_factors(260, 6)
    windows = split_into_windows(x, 2, 15, 6)
    scores = score_windows(windows, windows, SIMPLE_RIVALS.told([5]), horizons=[3])
    spectra = score_spectra(split_into_halves(x))
    as_recorded([scores, against_best_rival(summarise(scores)), spectra])


def test_coherence(as_recorded):
    x, spiky = panels.linked(900, 8), noise(900, 8, 3) ** 3
    tests = [
        hdspectra.coherence_test(x, 0.2, 1.0),
        hdspectra.coherence_test(x + spiky, 0.0, 0.3),
        hdspectra.coherence_test(trials(x, 12), 0.5, 2.0),
        hdspectra.coherence_test(x, 0.2, 1.0, against=spiky),
        hdspectra.coherence_test(np.where(noise(900, 1) > 2.2, np.nan, x), 0.2, 1.0),
    ]
    as_recorded([each.to_frame() for each in tests])


def test_selection_and_theory(as_recorded):
    x, points = plain(100, 20), np.linspace(0.2, 6, 9)
    selection = hdspectra.select_model(x, [(0, 0), (1, 0)], n_boot=4)
    control = hdspectra.sign_flip_control(panels.volatile(), n_flips=19)
    identified = hdspectra.identifiability(TWO_ATOMS, 0.5, {"ar1": [-0.3, 0.6], "variance": [1, 2]})
    as_recorded(
        {
            "selection": [selection.mean_loss, selection.summary()],
            "control": [control.pvalue, control.table, control.verdict],
            "identifiability": [identified.gram, identified.information, identified.summary()],
            "density": hdspectra.limiting_density(TWO_ATOMS, 0.5, points),
            "transform": hdspectra.limiting_transform(TWO_ATOMS, 2, points + 0.1j),
        }
    )


# Each check below sees a feature grow from nothing to plain, so its decisions show its threshold.
STRENGTHS = np.geomspace(0.05, 5, 24)
SHAPES = [(60, 1), (150, 4), (400, 12)]


def growing():
    """Noise of several shapes, each with every strength."""
    for seed, ((n, p), strength) in enumerate(itertools.product(SHAPES, STRENGTHS)):
        yield own_ar1([0.4] * p, n, seed), np.arange(n)[:, None], strength


def test_where_cycles_are_found(as_recorded):
    periods, lags = [], []
    for x, t, strength in growing():
        cycle = np.cos(2 * np.pi * t / 7) + 0.3 * np.cos(2 * np.pi * t / 21) + 0.3 * (t % 7 == 0)
        periods.append(sum(find_periods(standardised(x + strength * cycle))))
        seasonal = scipy.signal.lfilter([1], [1, 0, 0, 0, 0, -strength / (1 + strength)], x, axis=0)
        lags.append(seasonal_lag(standardised(seasonal), ()) or 0)
    as_recorded([periods, lags])


def test_where_filters_are_found(as_recorded):
    found = []
    for x, _, strength in growing():
        for name, band in ("butterworth", (0.3, 1.8)), ("causal", (0, 1)), ("notch", (0.9, 1.2)):
            passband = find_passband(filtered(x, name, band) + 0.02 * strength * x[::-1])
            if passband is None:
                found += [0, 0]
            else:
                found += [
                    passband.roll_off.low,
                    passband.roll_off.high,
                    *np.ravel(passband.notches),
                ]
    # The search for a cut-off stops within about this share of it.
    as_recorded(found, 1e-2)


def test_where_faults_are_found(as_recorded):
    found = {name: [] for name in ("trends", "outliers", "levels", "volatility", "splits", "notes")}
    for x, t, strength in growing():
        n, p = x.shape
        drifting = standardised(x + strength * (t / n + x[::-1].cumsum(axis=0) / 10))
        found["trends"].append(find_trends(drifting, t[:, 0], positive=False).sum())
        spiked = x + 20 * strength * ((t == 20) + 0.5 * (t == 40) - 0.5 * (t == 41)) * np.eye(1, p)
        found["outliers"].append(hdspectra.repair_outliers(spiked)[1]["after"].abs().sum())
        shifted = trials(x + strength * np.cos(t // (n // 5)), 5)
        levels = own_levels(check_panel(shifted, min_series=1, segments=True))
        found["levels"].append(0 if levels is None else np.abs(levels).mean())
        returns = 0.01 * strength * x - np.log(2) * (t == 30) * np.eye(1, p)
        found["splits"].append(len(hdspectra.adjust_splits(returns)[1]))
        if p > 1:
            swinging = x * np.exp(0.2 * strength * np.sin(t / 9))
            found["volatility"].append(
                hdspectra.divide_volatility(swinging).to_numpy()[7, 0]
                + check_volatility(swinging).present
            )
            unequal = check_panel(x * (1 + 20 * strength * np.eye(1, p)))
            found["notes"].append(len(diagnose(unequal)))
    as_recorded({name: np.array(each) for name, each in found.items()})
