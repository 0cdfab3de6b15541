import numpy as np
import pandas as pd
import pytest
import scipy.signal

from hdspectra import DataWarning, InputError, Law, sign_flip_control, simulate


def volatile(ar, n, p, seed):
    """AR(1) series whose innovations share a persistent log-normal volatility."""
    rng = np.random.default_rng(seed)
    volatility = np.exp(scipy.signal.lfilter([0.15], [1, -0.95], rng.standard_normal(n)))
    shocks = volatility[:, None] * rng.standard_normal((n, p))
    return scipy.signal.lfilter([1], [1, -ar], shocks, axis=0)


@pytest.mark.parametrize(("n", "p"), [(200, 40), (40, 120)])
def test_quiet_on_white_noise_with_common_volatility(n, p):
    controls = [sign_flip_control(volatile(0, n, p, s), 39, s, lags=[1, 2]) for s in range(100)]
    assert sum(control.dependent for control in controls) <= 11
    assert 0.4 < np.mean([control.pvalue for control in controls]) < 0.62
    assert max(controls, key=lambda control: control.pvalue).verdict.startswith("No temporal")


@pytest.mark.parametrize("seed", range(5))
def test_fires_on_a_true_ar1_with_the_same_volatility(seed):
    control = sign_flip_control(volatile(0.15, 200, 40, seed), 39)
    assert control.dependent
    assert "clearest at lag 1: the mean" in control.verdict


def test_a_large_factor_does_not_hide_dependence_in_the_rest():
    market = 5 * volatile(0, 400, 1, 1)
    assert sign_flip_control(volatile(0.15, 400, 40, 0) + market, 39).dependent


def test_fires_on_coefficients_that_average_to_zero():
    x = np.hstack([volatile(0.4, 400, 40, 0)[:, :20], volatile(-0.4, 400, 40, 0)[:, 20:]])
    control = sign_flip_control(x, 39, lags=[1])
    assert control.dependent
    assert "the rms" in control.verdict


@pytest.mark.parametrize("p", [10, 70])
def test_observed_statistics_are_the_literal_ones(p):
    x = simulate(Law(ar1=0.5, variance=[1e-20, 3e-20]), 50, p, 0, complex_valued=True)
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    powers, axes = np.linalg.eigh(z.T @ z.conj() / 50)
    z = z @ axes.conj() / np.sqrt(powers + p / 50 * (1 + 2 * p / 50))
    z /= np.sqrt(np.mean(np.abs(z) ** 2))
    lagged = z[2:].T @ z[:-2].conj() / 50
    values = np.linalg.eigvalsh((lagged + lagged.conj().T) / 2)
    observed = sign_flip_control(x, 19, lags=[2]).table["observed"]
    np.testing.assert_allclose(observed, [values.mean(), np.sqrt(np.mean(values**2))], rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"n_flips": 18}, "at least 19"), ({"lags": [0]}, "from 1 to 24"), ({"level": 1}, "level")],
)
def test_settings_that_cannot_give_a_test_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sign_flip_control(volatile(0, 50, 5, 0), **options)


def test_empty_holiday_rows_are_left_out_but_other_gaps_are_refused():
    x = pd.DataFrame(volatile(0.3, 200, 10, 0), pd.bdate_range("2020-01-06", periods=200))
    x.iloc[[20, 75, 76, 140]] = np.nan
    closed = sign_flip_control(x.dropna().to_numpy(), 19)
    pd.testing.assert_frame_equal(sign_flip_control(x, 19).table, closed.table)
    x.iloc[30, 2] = np.nan
    with pytest.raises(InputError, match="only gaps that span all series"):
        sign_flip_control(x, 19)


def test_a_shift_of_level_across_a_long_gap_is_not_dependence():
    noise = np.random.default_rng(0).standard_normal((400, 10))
    x = pd.DataFrame(noise, pd.date_range("2020-01-01", periods=400))
    x.iloc[250:] += 3
    x = x.drop(x.index[150:250])
    with pytest.warns(DataWarning, match="level of their own|times jump"):
        assert not sign_flip_control(x, 39).dependent


def test_a_slight_negative_autocorrelation_counts_as_much_as_a_positive_one():
    x = simulate(Law(ar1=-0.04, variance=1), 200, 80, seed=0)
    assert sign_flip_control(x, n_flips=39, lags=[1]).dependent
