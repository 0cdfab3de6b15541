import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdspectra.base.arrays import fourier_frequencies
from hdspectra.theory import periodogram as module
from hdspectra.theory.periodogram import Periodogram, weighted_periodogram
from hdspectra.theory.windows_and_points import spline_windows, window_values

Z = np.array([0.1 + 0.2j, 0.5 + 2j, 3 + 0.01j])
SIZES = [(24, 7), (25, 7), (12, 12), (13, 13), (10, 23), (11, 23)]
WINDOWS = {
    "flat": None,
    "even": spline_windows(8)[0],
    "one-sided": spline_windows(8)[2],
    "clamped": spline_windows(5, "clamped")[0],
    "band": lambda theta: np.abs(theta - 2) < 1,
}


def panel(n, p, complex_valued, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, n, p))
    return real + 1j * imaginary if complex_valued else real


def spectrum(theta):
    return 1 / (1.64 - 1.6 * np.cos(theta))


def literal_factor(x, weights):
    """The paper's X̃ W / √n, p × n, with the DFT written out."""
    n = len(x)
    fourier = np.exp(-2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n) / np.sqrt(n)
    return x.T @ fourier @ np.diag(np.sqrt(weights / n))


def assert_literal(x, window):
    n = len(x)
    theta = fourier_frequencies(n)
    weights = window_values(window, theta)
    factor = literal_factor(x, weights)
    resolvents = [np.linalg.inv(factor.conj().T @ factor - z * np.eye(n)) for z in Z]
    kernel = [np.trace(r @ np.diag(weights * spectrum(theta))) / n for r in resolvents]

    fast = Periodogram(x).stieltjes(weights, Z)
    assert np.allclose(fast.transform, [np.trace(r) / n for r in resolvents], rtol=1e-9, atol=0)
    assert np.allclose(spectrum(fast.nodes) @ fast.measure, kernel, rtol=1e-9, atol=0)
    assert np.allclose(weighted_periodogram(x, window), factor @ factor.conj().T, atol=1e-12)


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(("n", "p"), SIZES)
def test_statistics_equal_the_literal_formulas(n, p, window, complex_valued):
    assert_literal(panel(n, p, complex_valued), WINDOWS[window])


@given(st.integers(4, 40), st.integers(2, 40), st.booleans(), st.integers(0, 5))
def test_statistics_equal_the_literal_formulas_at_any_size(n, p, complex_valued, index):
    assert_literal(panel(n, p, complex_valued, seed=n * p), spline_windows(6)[index])


@pytest.mark.parametrize("complex_valued", [False, True])
def test_working_in_blocks_changes_nothing(monkeypatch, complex_valued):
    monkeypatch.setattr(module, "_BLOCK_ENTRIES", 20)
    assert_literal(panel(41, 6, complex_valued), WINDOWS["one-sided"])


def test_the_kernel_of_a_long_series_is_interpolated_closely(monkeypatch):
    x = panel(20_001, 3, False)
    weights = WINDOWS["one-sided"](fourier_frequencies(len(x)))
    short = Periodogram(x).stieltjes(weights, Z)
    monkeypatch.setattr(module, "_MAX_KERNEL_INTERVALS", len(x))
    exact = Periodogram(x).stieltjes(weights, Z)
    assert len(short.nodes) < len(exact.nodes)
    assert np.allclose(short.nodes, fourier_frequencies(8192)[:4097])
    kernels = [spectrum(each.nodes) @ each.measure for each in (short, exact)]
    assert np.allclose(*kernels, rtol=1e-5, atol=0)


def test_the_flat_window_gives_the_real_sample_covariance():
    x = panel(30, 4, False)
    assert np.allclose(weighted_periodogram(x), x.T @ x / 30)
    assert weighted_periodogram(x, WINDOWS["even"]).dtype == float


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize(("n", "p"), SIZES)
def test_pooled_periodogram_and_eigenvalues(n, p, complex_valued):
    x = panel(n, p, complex_valued)
    periodogram, weights = Periodogram(x), WINDOWS["one-sided"](fourier_frequencies(n))
    assert np.allclose(periodogram.pooled, (abs(np.fft.fft(x, axis=0)) ** 2).mean(axis=1) / n)
    singular = np.linalg.svd(literal_factor(x, weights), compute_uv=False)
    assert np.allclose(periodogram.eigenvalues(weights), singular[::-1] ** 2)
