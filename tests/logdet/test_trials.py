"""The law of a panel in segments, against dense covariance matrices and simulation."""

import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from hdspectra import DataWarning, InputError, Law, Segments, estimate
from hdspectra.logdet import quick_law
from hdspectra.logdet.common_scale import has_common_scale
from hdspectra.logdet.moments.corrections import Corrections, Kurtosis
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent, FrequencyRule
from hdspectra.logdet.search import Criterion
from hdspectra.logdet.statistics.bulk import Bulk
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.panel.prepared import prepare
from hdspectra.study.kinds.robustness.models import draw

PARAMETERS = {"ar1": [-0.4, 0.8], "variance": [1, 2]}
LAW = Law(**PARAMETERS)


def trials(p=60, count=40, seed=0, scale="constant"):
    """Trials of 20 to 30 times, each with a mean of its own."""
    rng = np.random.default_rng(seed)
    x, _ = draw(p, 70 * count, rng, law=PARAMETERS, scale=scale)
    return [part[: rng.integers(20, 31)] + rng.normal(0, 3, p) for part in np.split(x, count)]


def stacked(parts):
    return np.vstack(parts), tuple(map(len, parts))


def at_the_truth(parts):
    sample = prepare(*stacked(parts))
    statistics = Statistics.of(Bulk.of(sample, 0))
    return statistics, Equivalent.solve(LAW.scaled(1 / sample.power), statistics)


def test_the_mean_and_covariance_are_those_of_dense_covariance_matrices(monkeypatch):
    monkeypatch.setattr(Kurtosis, "estimate", lambda *_: Kurtosis(0, 0, 0, False))
    statistics, limit = at_the_truth([part[:20] for part in trials()])
    pilot, law, c = statistics.windows.pilot, limit.law, statistics.ratio
    whitening = scipy.linalg.convolution_matrix(pilot.polynomial, 20, "valid")
    rows = scipy.fft.dct(whitening / np.sqrt(pilot.variance), norm="ortho", axis=0)[1:]
    blocks = np.array([rows @ scipy.linalg.toeplitz(a) @ rows.T for a in law.autocovariances(19)])
    chosen, share = [8, 15, 40, 80], 40 / statistics.n
    g, kernel = statistics.windows.levels_by_row()[chosen, ::40, None], limit.kernel[chosen]
    for _ in range(30):
        system = np.eye(18) + g * np.tensordot(c * law.weight / (1 + kernel), blocks, 1)
        products = np.linalg.solve(system, g * np.eye(18))[:, None] @ blocks
        kernel = share * np.einsum("gjaa->gj", products)
    mean = statistics.p * (np.log1p(kernel) - kernel / (1 + kernel)) @ law.weight
    mean += 40 * np.linalg.slogdet(system)[1]
    a = np.einsum("gjab,hkba,gj,hj->ghjk", products, products, *[1 / (1 + kernel)] * 2)
    covariance = -2 * np.linalg.slogdet(np.eye(2) - share * c * law.weight[:, None] * a)[1]

    terms = Corrections.of(limit, statistics)
    expected = mean - covariance.diagonal() / 4
    errors = np.sqrt(covariance.diagonal())
    assert np.abs((limit.logdets[chosen] - expected) / errors).max() > 2
    assert np.abs(((limit.logdets + terms.bias)[chosen] - expected) / errors).max() < 0.15
    difference = terms.covariance[np.ix_(chosen, chosen)] - covariance
    assert np.abs(difference / np.outer(errors, errors)).max() < 0.006


def test_the_true_law_has_a_chi_squared_loss_and_gaussian_tails():
    ratios, kurtoses = [], []
    for seed in range(10):
        statistics, limit = at_the_truth(trials(seed=seed))
        criterion = Criterion.at(limit, statistics)
        ratios.append(criterion.loss(limit) / criterion.dimensions)
        kurtoses.append(criterion.kurtosis.along_eigenvectors)
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)
    assert np.mean(kurtoses) == pytest.approx(0, abs=0.25)


@pytest.mark.parametrize("scale", ["constant", "log-normal", "t4"])
def test_the_law_of_short_trials_is_recovered_and_graded_fairly(scale):
    fit = estimate(Segments(trials(scale=scale)))
    assert fit.law.marginal("ar1").wasserstein_distance(LAW.marginal("ar1")) < 0.03
    assert fit.law.marginal("variance").mean == pytest.approx(1.5, rel=0.1)
    assert (fit.volatility is None) == (scale == "constant")
    assert fit.verdict.misfit < 0.02


def test_a_wrong_order_and_a_lead_within_trials_are_found():
    assert not estimate(Segments(trials(p=30)), order=(0, 0)).describes_panel
    noise = np.random.default_rng(0).standard_normal((40, 26, 20))
    led = Segments(list(noise[:, 1:] + 0.3 * np.roll(noise[:, :-1], 1, axis=2)))
    assert "lead_lag" in estimate(led, order=(0, 0)).verdict.reservations


def test_a_band_and_a_factor_are_taken_trial_by_trial():
    rng = np.random.default_rng(1)
    parts = [part + 2 * rng.standard_normal((len(part), 1)) for part in trials()]
    with pytest.warns(DataWarning, match="Set aside 1 large factor"):
        fit = estimate(Segments(parts), band=(0.3, 2.5))
    assert fit.law.marginal("ar1").mean == pytest.approx(0.2, abs=0.06)
    assert fit.verdict.grade == "fits"


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 40), max_size=8), st.sampled_from([12, 300]), st.randoms())
def test_no_statistic_depends_on_the_order_of_the_segments_or_on_their_means(lengths, p, random):
    rng = np.random.default_rng(0)
    parts = [rng.standard_normal((n, p)).cumsum(axis=0) for n in (60, *lengths)]
    moved = [part + rng.standard_normal(p) for part in random.sample(parts, len(parts))]
    first, second = (Statistics.of(Bulk.of(prepare(*stacked(each)), 0)) for each in (parts, moved))
    np.testing.assert_allclose(first.logdets, second.logdets, rtol=1e-7)

    rule, theta = FrequencyRule.for_law(LAW, first.windows), first.windows.theta
    exact = LAW.spectra(theta).sum(axis=1) / first.n
    np.testing.assert_allclose(LAW.spectra(rule.theta) @ rule.weights, exact, rtol=1e-5)


@pytest.mark.parametrize("lengths", [(2,) * 100 + (200,), (3,) * 40 + (6,) * 30 + (100,)])
def test_short_segments_do_not_look_calm_even_among_very_many_series(lengths):
    x = np.random.default_rng(2).standard_normal((400, 1500))
    assert not has_common_scale(Bulk.of(prepare(x, lengths)))


def test_segments_of_very_unequal_lengths_do_not_look_volatile():
    rng = np.random.default_rng(2)
    lengths = (2, 3) * 40 + (100, 100)
    assert not has_common_scale(Bulk.of(prepare(rng.standard_normal((400, 300)), lengths)))


def test_rows_that_are_wholly_missing_split_the_panel():
    parts = trials(p=20, count=10)
    gappy = np.vstack([np.pad(part, ((0, 1), (0, 0)), constant_values=np.nan) for part in parts])
    assert estimate(gappy, gaps="keep").law == estimate(Segments(parts)).law


def test_the_quick_law_takes_segments():
    found = quick_law(*stacked(trials()))
    assert found.law.order == (1, 0)
    assert found.law.marginal("ar1").mean == pytest.approx(0.2, abs=0.015)


def test_segments_of_a_few_times_are_refused():
    parts = [part[:3] for part in trials(p=10)]
    with pytest.raises(InputError, match="segments of 5 times or more"):
        estimate(Segments(parts))
    assert quick_law(*stacked(parts)) is None
