"""The limits, and their table in the manual."""

import itertools
import re
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import hdspectra
from hdspectra import InputError, Law
from hdspectra.base import limits

TABLE = Path(__file__).parents[2] / "docs" / "limits.md"


def test_the_manual_states_every_limit_and_no_other():
    rows = re.findall(r"^\| ([^|]+) \| ([\d,]+) \|", TABLE.read_text(), re.MULTILINE)
    in_code = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert sorted(rows) == sorted((each.things, f"{each.most:,}") for each in in_code)


def test_a_limit_is_the_largest_count_that_passes():
    limit = limits.Limit("things", 3)
    limit.check(3, "it")
    assert limit.take(iter("abc"), "it") == ["a", "b", "c"]
    with pytest.raises(InputError, match="it has 4 things, and the limit is 3"):
        limit.check(4, "it")
    with pytest.raises(InputError, match="it has more things than the limit of 3"):
        limit.take(itertools.count(), "it")


X = np.random.default_rng(0).standard_normal((200, 20))
LAW = Law(ar1=0.5, variance=1.0)
HUGE = range(10**9)
HUNDRED = np.linspace(0.001, 0.1, 100)
FIVE_AXES = dict.fromkeys(["ar1", "ar2", "ma1", "ma2", "variance"], HUNDRED)
MANY_ATOMS = Law(ar1=np.linspace(-0.5, 0.5, 10_000), variance=1.0)
paper = partial(hdspectra.estimate, X, method="stieltjes")


@cache
def model():
    return hdspectra.spectral_density(X, LAW)


# Each call, and the things whose limit it is over.
OVER_A_LIMIT = [
    (lambda: hdspectra.estimate(X, order=(30, 0), max_memory_gb=0.5), limits.ORDER),
    (lambda: hdspectra.estimate([HUGE] * 30), limits.CELLS),
    (lambda: paper(order=(250, 250)), limits.ORDER),
    (lambda: hdspectra.estimate(X, order="auto", max_order=10**9), limits.ORDER),
    (lambda: paper(splines=1000), limits.WINDOWS),
    (lambda: paper(windows=itertools.repeat(np.ones_like)), limits.WINDOWS),
    (lambda: paper(points=np.full(10**5, 1j)), limits.POINTS),
    (lambda: paper(iterations=10**8), limits.ITERATIONS),
    (lambda: paper(order=(2, 2), grid=FIVE_AXES), limits.GRID_ATOMS),
    (lambda: paper(grid={"ar1": [0.5], "variance": HUGE}), limits.GRID_ATOMS),
    (lambda: paper(grid={"ar1": HUNDRED, "variance": range(1, 500)}), limits.FREE_WEIGHTS),
    (lambda: hdspectra.estimate(X).band("ar1", HUGE), limits.EVALUATIONS),
    (lambda: hdspectra.select_model(X, lags=range(10**8)), limits.LAGS),
    (lambda: hdspectra.select_model(X, n_boot=10**9), limits.DRAWS),
    (lambda: hdspectra.select_model(X, orders=itertools.repeat((1, 0))), limits.ORDERS),
    (lambda: hdspectra.sign_flip_control(X, n_flips=10**9), limits.DRAWS),
    (lambda: hdspectra.sign_flip_control(X, level=1e-320), limits.DRAWS),
    (lambda: hdspectra.sign_flip_control(X, lags=itertools.count(1)), limits.LAGS),
    (lambda: hdspectra.Segments(itertools.repeat(X)), limits.SEGMENTS),
    (lambda: Law.product(**FIVE_AXES), limits.LAW_ATOMS),
    (lambda: Law(variance=HUGE), limits.LAW_ATOMS),
    (lambda: Law(variance=1, weight=HUGE), limits.LAW_ATOMS),
    (lambda: Law(variance=1, **{f"ma{k}": 0 for k in range(1, 5000)}), limits.LAW_ORDER),
    (lambda: Law(variance=range(1, 10**5), **{f"ma{k}": 0 for k in range(1, 400)}), limits.CELLS),
    (lambda: Law.from_atoms((10**9, 0), np.ones((1, 2))), limits.LAW_ORDER),
    (lambda: LAW.autocovariances(10**9), limits.TIME_STEPS),
    (lambda: LAW.spectra(HUGE), limits.EVALUATIONS),
    (lambda: MANY_ATOMS.autocovariances(10**5), limits.CELLS),
    (lambda: MANY_ATOMS.spectra(np.zeros(10**5)), limits.CELLS),
    (lambda: hdspectra.Marginal(HUGE), limits.LAW_ATOMS),
    (lambda: LAW.marginal("ar1").cdf([HUGE]), limits.EVALUATIONS),
    (lambda: hdspectra.simulate(LAW, 10**6, 10**6, max_memory_gb=np.inf), limits.CELLS),
    (lambda: hdspectra.limiting_density(LAW, 0.5, HUGE), limits.EVALUATIONS),
    (lambda: hdspectra.limiting_transform(MANY_ATOMS, 0.5, np.full(10**5, 1j)), limits.CELLS),
    (lambda: hdspectra.identifiability(MANY_ATOMS, 0.5), limits.DIAGNOSED_ATOMS),
    (lambda: hdspectra.spectral_density(X, periods=HUGE), limits.PERIODS),
    (lambda: model().autocovariance(-(10**9)), limits.TIME_STEPS),
    (lambda: model().forecast(X, steps=10**9), limits.TIME_STEPS),
    (lambda: model().forecast_intervals(X, steps=10**9), limits.TIME_STEPS),
    (lambda: model().impulse_responses(10**9), limits.TIME_STEPS),
    (lambda: model().simulate(10**9), limits.CELLS),
    (lambda: model().eigenvalues(HUGE), limits.EVALUATIONS),
    (lambda: model().coherence(np.zeros(10**6)), limits.CELLS),
]


@pytest.mark.parametrize(("call", "limit"), OVER_A_LIMIT)
def test_a_call_over_a_limit_is_refused_by_that_limit(call, limit):
    with pytest.raises(InputError, match=f"{limit.things}.* limit (is|of) {limit.most:,}"):
        call()


def test_options_that_are_too_much_only_together_are_refused_for_their_memory():
    with pytest.raises(InputError, match="grid, windows, points and iterations needs about"):
        paper(splines=100, points=1j + np.arange(1000), iterations=1000)


def test_the_harmonics_of_a_long_period_count_towards_the_memory():
    x = np.random.default_rng(0).standard_normal((3000, 2))
    with pytest.raises(InputError, match="periods of up to 3000 rows needs about"):
        hdspectra.spectral_density(x, periods=[3000], max_memory_gb=0.5)


def test_a_density_given_a_law_of_many_atoms_holds_no_square_table_of_them():
    law = Law(ar1=np.linspace(-0.1, 0.1, 100_000), variance=1.0)
    assert hdspectra.spectral_density(X, law).mixture.shape == (20, 100_000)
