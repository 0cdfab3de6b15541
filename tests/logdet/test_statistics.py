"""What the estimator keeps of a sample, against dense formulas and known panels."""

import numpy as np
import pytest
import scipy.cluster.hierarchy
import scipy.fft
import scipy.linalg
import scipy.signal
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import InputError, Law, simulate
from hdspectra.logdet.statistics import bulk
from hdspectra.logdet.statistics.pilot import Pilot
from hdspectra.logdet.statistics.windows import spread_points
from hdspectra.panel.prepared import prepare, sample_eigenvalues

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=[1, 2])


def count_factors(x):
    return len(bulk.Bulk.of(prepare(x)).factor_variances)


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize(("n", "p"), [(120, 30), (121, 31), (60, 60), (45, 100)])
def test_logdets_equal_the_dense_formula(at_truth, n, p, complex_valued):
    sample, statistics, _ = at_truth(TWO_ROOTS, n, p, complex_valued=complex_valued)
    pilot = statistics.windows.pilot
    errors = scipy.signal.lfilter(pilot.polynomial, np.sqrt(pilot.variance), sample.values, axis=0)
    errors = errors[pilot.ar.shape[1] :]
    m = len(errors)
    cosines = np.sqrt(2 / m) * np.cos(np.pi * np.outer(np.arange(1, m), np.arange(m) + 0.5) / m)
    rows = cosines @ errors
    dense = [
        np.linalg.slogdet(np.eye(p) + (rows.conj().T * g) @ rows / m)[1]
        for g in statistics.windows.levels_by_row()
    ]
    np.testing.assert_allclose(statistics.logdets, dense, rtol=1e-9)


def test_pilot_recovers_a_common_autoregression():
    pilot = Pilot.fit(simulate(Law(ar1=0.5, ar2=-0.8, variance=2), 2000, 50, seed=0), (2000,))
    np.testing.assert_allclose(pilot.ar, [[0.5, -0.8]], atol=0.01)
    assert pilot.variance == pytest.approx(2, rel=0.02)


def test_the_pilot_whitens_to_unit_variance_and_leaves_white_noise_alone():
    x = simulate(Law(ar1=0.9, variance=3), 500, 40, seed=0)
    assert Pilot.fit(x, (len(x),)).whiten(x, (len(x),))[0].var() == pytest.approx(1, rel=0.01)
    assert Pilot.fit(np.random.default_rng(0).standard_normal((200, 10)), (200,)).ar.size == 0


@pytest.mark.parametrize(("sizes", "count"), [([], 0), ([2.5], 0), ([60, 50, 8], 3)])
def test_factors_are_the_eigenvalues_above_the_last_wide_gap(sizes, count):
    scales = np.sqrt([*sizes, *[1] * (100 - len(sizes))])
    assert count_factors(np.random.default_rng(0).normal(0, scales, (400, 100))) == count


@pytest.mark.parametrize(("size", "most"), [(100, 5), (1000, 20)])
def test_at_most_one_eigenvalue_in_twenty_and_twenty_in_all_are_factors(size, most):
    assert bulk.count_above_gap(np.where(np.arange(size) < most, 50.0, 1)) == most
    assert bulk.count_above_gap(np.where(np.arange(size) <= most, 50.0, 1)) == 0


def test_a_few_persistent_series_are_not_factors():
    law = Law(ar1=[0.99, 0.9], variance=1, weight=[0.02, 0.98])
    x = simulate(law, 2000, 100, seed=0)
    eigenvalues = sample_eigenvalues(x)
    assert eigenvalues[1] > 2 * eigenvalues[2]
    assert count_factors(x) == 0


@pytest.mark.parametrize("shape", [(50, 20), (20, 50)])
def test_leading_directions_are_the_right_singular_vectors(shape):
    x = np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]
    overlaps = np.linalg.svd(x)[2][:3] @ bulk.leading_directions(x, 3)
    np.testing.assert_allclose(np.abs(overlaps), np.eye(3), atol=1e-8)


def test_bands_are_narrow_beside_a_peak(at_truth):
    widths = np.diff(at_truth(Law(ar1=0.95, variance=1), 800, 20)[1].windows.edges)
    assert widths[0] < widths[-1] / 3


@given(st.integers(2, 200), st.integers(1, 7))
def test_spread_points_are_a_latin_hypercube(count, dimensions):
    points = np.sort(spread_points(count, dimensions), axis=0)
    np.testing.assert_allclose(points.T * count, [np.arange(count) + 0.5] * dimensions)


@pytest.mark.parametrize(("n", "p", "most"), [(100, 10, 8), (41, 100, 18)])
def test_factors_must_leave_two_directions_within_half_the_rows(n, p, most):
    sample = prepare(simulate(Law(variance=1), n, p, seed=0))
    assert bulk.Bulk.of(sample, most).p == p - most
    with pytest.raises(InputError, match="too few directions"):
        bulk.Bulk.of(sample, most + 1)


def test_eigenvalues_that_rounding_would_spoil_are_raised_to_a_share_of_the_largest():
    x = simulate(Law(variance=[1, 1e-14], weight=[0.2, 0.8]), 200, 10, seed=0, basis="identity")
    eigenvalues = bulk.Bulk.of(prepare(x), 0).eigenvalues
    np.testing.assert_allclose(eigenvalues[2:] / eigenvalues[0], 1e-10)
