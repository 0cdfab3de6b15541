import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

from hdspectra import (
    ConvergenceWarning,
    InputError,
    Law,
    limiting_density,
    limiting_transform,
    simulate,
)
from hdspectra.theory import equations
from hdspectra.theory.periodogram import weighted_periodogram
from hdspectra.theory.windows_and_points import spline_windows

pytestmark = pytest.mark.filterwarnings("error")

MIXED = Law.product(ar1=[-0.5, 0.8], variance=[1, 2])
SPLINE = spline_windows(8)[1]


@pytest.mark.parametrize("variance", [1e-24, 1.0, 1e24])
@pytest.mark.parametrize("c", [0.01, 0.25, 1.0, 4.0, 100.0])
def test_white_noise_gives_the_marchenko_pastur_density(c, variance):
    low, high = (1 - c**0.5) ** 2, (1 + c**0.5) ** 2
    x = np.linspace(0.013, 1.3, 150) * high
    exact = np.sqrt(np.maximum((high - x) * (x - low), 0)) / (2 * np.pi * c * x)
    density = limiting_density(Law(variance=variance), c, x * variance) * variance
    assert np.allclose(density, exact, atol=1e-5 * exact.max())


@given(st.floats(0.01, 50), st.floats(-5, 60), st.floats(1e-4, 10))
def test_white_noise_gives_the_marchenko_pastur_transform(c, real, imaginary):
    z = complex(real, imaginary)
    roots = np.roots([z, z + 1 - c, 1])
    exact = roots[roots.imag.argmax()]
    assert limiting_transform(Law(variance=1.0), c, z) == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("window", [None, SPLINE, spline_windows(6, "clamped")[0]])
@pytest.mark.parametrize("c", [0.3, 3.0])
def test_the_transform_is_the_fixed_point_of_the_theorem(c, window):
    theta = 2 * np.pi * (np.arange(4000) + 0.5) / 4000
    weighted = MIXED.spectra(theta) * (1 if window is None else window(theta))
    z, kernel = 1.5 + 0.7j, np.zeros(len(MIXED))
    for _ in range(300):
        resolvent = 1 / (c * (MIXED.weight / (1 + kernel)) @ weighted - z)
        kernel = (weighted * resolvent).mean(axis=1)
    both = limiting_transform(MIXED, c, [z, z.conjugate()], window)
    assert both == pytest.approx([resolvent.mean(), resolvent.mean().conjugate()], rel=1e-5)


def wide_law():
    rng = np.random.default_rng(0)
    return Law(ar1=rng.uniform(-0.5, 0.95, 1000), variance=1e-9 * 10 ** rng.uniform(0, 4, 1000))


@pytest.mark.parametrize(
    ("law", "p", "n", "window"),
    [
        (MIXED, 200, 800, None),
        (MIXED, 200, 800, SPLINE),
        (MIXED, 200, 200, None),
        (Law(ar1=0.5, ar2=-0.8, ma1=0.4, variance=[1, 3]), 600, 200, SPLINE),
        (wide_law(), 1000, 400, None),
    ],
)
def test_the_density_describes_simulated_eigenvalues(law, p, n, window):
    x = simulate(law, n, p, seed=1, basis="identity")
    eigenvalues = np.linalg.eigvalsh(weighted_periodogram(x, window))[-min(p, n) :]
    points = np.geomspace(eigenvalues[0] / 2, 2 * eigenvalues[-1], 120)
    density = limiting_density(law, p / n, points, window) * max(1, p / n)
    cdf = cumulative_trapezoid(density * points, np.log(points), initial=0)
    empirical = np.searchsorted(eigenvalues, points) / len(eigenvalues)
    assert np.abs(cdf - empirical).max() < 0.025


def test_separate_variances_give_separate_lumps_of_the_right_mass():
    law = Law(variance=[1, 100, 1e4], weight=[0.5, 0.3, 0.2])
    for variance, weight in zip(law.variance, law.weight, strict=True):
        x = variance * np.linspace(0.2, 3, 600)
        assert np.trapezoid(limiting_density(law, 0.1, x), x) == pytest.approx(weight, abs=2e-3)


def test_results_keep_the_shape_of_the_points():
    assert limiting_density(MIXED, 0.5, [[-1, 0]]).tolist() == [[0, 0]]
    assert limiting_transform(MIXED, 0.5, np.full((2, 3), 1j)).shape == (2, 3)


def test_a_solver_that_runs_out_of_steps_warns(monkeypatch):
    monkeypatch.setattr(equations, "_MAX_STAGES", 2)
    with pytest.warns(ConvergenceWarning, match="at 1 of 1 points"):
        limiting_density(MIXED, 0.5, 1.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: limiting_density(MIXED, 0, 1.0), "ratio p/n"),
        (lambda: limiting_density("law", 1, 1.0), "must be a Law"),
        (lambda: limiting_density(MIXED, 1, np.nan), "real and finite"),
        (lambda: limiting_density(MIXED, 1, 1.0, lambda theta: 0), "zero at every"),
        (lambda: limiting_transform(MIXED, 1, 1.0), "off the real line"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
