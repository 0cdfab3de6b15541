"""The diagnosis of a cycle."""

import re
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from hdspectra import DataWarning, Law, Segments, estimate, simulate
from hdspectra.panel.diagnoses import accept_panel


def seasonal(n, p, period, coefficient, root=0.0):
    noise = np.random.default_rng(0).standard_normal((n + 10 * period, p))
    polynomial = np.convolve([1, -root], np.r_[1, np.zeros(period - 1), -coefficient])
    return lfilter([1], polynomial, noise, axis=0)[-n:]


def cycle(x):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        notes = accept_panel(x, cycles=True, gaps="keep", segments=True).notes
    return next((note for note in notes if note.code == "cycle"), "")


def test_estimate_names_a_weekly_autoregression_in_hourly_data():
    with pytest.warns(DataWarning) as caught:
        fit = estimate(seasonal(600, 20, 168, 0.7), order=(0, 0))
    assert "period of 168 rows" in str(caught[0].message)
    assert fit.notes[0].code == "cycle"


@pytest.mark.parametrize(
    ("period", "coefficient", "root"), [(168, 0.7, 0.8), (24, 0.3, 0.5), (12, -0.5, 0), (4, 0.6, 0)]
)
def test_the_period_is_exact_beside_short_dynamics(period, coefficient, root):
    assert f"of {period} rows" in cycle(seasonal(800, 30, period, coefficient, root))


@pytest.mark.parametrize("period", [24, 52.18])
def test_a_fixed_cycle_is_named(period):
    x = simulate(Law(ar1=0.5, variance=1), 800, 20, seed=0)
    x += np.sin(2 * np.pi * np.arange(800)[:, None] / period + np.arange(20))
    named = re.search(r"period of ([\d.]+) rows", cycle(x))
    assert float(named[1]) == pytest.approx(period, rel=0.005)


def test_a_slight_seasonal_term_is_no_fault_however_significant():
    assert not cycle(seasonal(2000, 50, 24, 0.1))


def test_a_season_is_found_within_segments_and_not_across_them():
    x = seasonal(1200, 20, 30, 0.7)
    assert "of 30 rows" in cycle(Segments(np.split(x, 10)))
    assert not cycle(Segments(np.split(x, 40)))
    x[100::100] = np.nan
    assert "of 30 rows" in cycle(x)


@pytest.mark.parametrize(
    "law",
    [
        Law(ar1=[-0.5, 0.8], variance=[1, 2]),
        Law(ar1=0.5, ar2=-0.8, variance=1),
        Law(ar1=-0.35, ma1=0.65, variance=[1, 2]),
        Law(ar1=1.6, ar2=-0.85, variance=1),
        Law(ma1=0.0, ma2=-0.9, variance=1),
    ],
)
@pytest.mark.parametrize(("n", "p"), [(40, 2), (200, 100), (800, 20)])
def test_a_short_arma_law_raises_no_alarm(law, n, p):
    for seed in range(2):
        x = simulate(law, n, p, seed)
        volatility = np.exp(np.random.default_rng(seed).standard_normal((n, 1)))
        assert not any(map(cycle, [x, x * volatility, x + 3 * x[:, :1]]))
