"""The search for periods, and the shrinkage of their harmonics."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hdspectra.panel.panel import standardised
from hdspectra.panel.periods import find_periods, fit_cycles


def test_a_weak_cycle_is_shrunk_by_wieners_factor():
    n, signal_to_noise = 480, 4
    # In white noise the two coefficients of a harmonic have a variance of 4/n together.
    amplitude, times = np.sqrt(signal_to_noise * 4 / n), np.arange(n)
    wave = np.cos(2 * np.pi * times / 24)
    x = amplitude * wave[:, None] + np.random.default_rng(0).standard_normal((n, 200))
    cycles, _ = fit_cycles(standardised(x)[0], times, (24.0,))
    kept = np.mean(wave @ cycles.levels(times)) / (amplitude * wave @ wave)
    assert kept == pytest.approx(signal_to_noise / (1 + signal_to_noise), abs=0.06)


def test_a_higher_peak_that_is_no_line_does_not_end_the_search():
    n, rng = 960, np.random.default_rng(0)
    rhythm = [1, -2 * 0.985 * np.cos(2.0), 0.985**2]
    x = 0.3 * lfilter([1], rhythm, rng.standard_normal((2 * n, 60)), axis=0)[n:]
    x += rng.standard_normal(x.shape) + 0.14 * np.cos(2 * np.pi * np.arange(n) / 24)[:, None]
    assert find_periods(standardised(x)[0]) == (24,)


@pytest.mark.parametrize("bins_apart", [1, 2])
def test_two_periods_that_the_sample_just_resolves_are_both_fitted(bins_apart):
    n, times = 480, np.arange(480)
    periods = (n / 40, n / (40 + bins_apart))
    waves = sum(np.cos(2 * np.pi * times / period) for period in periods)
    x = waves[:, None] + 0.1 * np.random.default_rng(0).standard_normal((n, 3))
    cycles, _ = fit_cycles(x, times, periods)
    assert np.mean((cycles.levels(times) - waves[:, None]) ** 2) < 0.01
