"""Each awkward panel gives the right law, or a message that names the cause, with every method."""

import functools
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, Law, estimate, simulate
from hdspectra.estimators import ESTIMATORS
from hdspectra.process.simulation import random_basis

pytestmark = [
    pytest.mark.parametrize("method", ESTIMATORS),
    pytest.mark.filterwarnings("ignore::hdspectra.DataWarning", "error::RuntimeWarning"),
]

LAW = Law(ar1=0.5, variance=[1.0, 3.0])
X = simulate(LAW, n=240, p=60, seed=1)
X.flags.writeable = False
GRID = {"ar1": [-0.5, 0.0, 0.25, 0.5, 0.75], "variance": [0.5, 1.0, 2.0, 3.0, 4.0]}


@functools.cache
def plain_law(method):
    return estimate(X, method=method).law


def assert_near(law, expected, tolerance):
    """Wasserstein distances, the variance's relative to its mean."""
    for name in expected.names:
        truth = expected.marginal(name)
        unit = truth.mean if name == "variance" else 1
        assert law.marginal(name).wasserstein_distance(truth) < tolerance * unit, name


def assert_sound(law):
    """What panels this small can resolve: the means, and the spread of the variances."""
    ar, variance = law.marginal("ar1"), law.marginal("variance")
    assert ar.wasserstein_distance(LAW.marginal("ar1")) < 0.1
    assert (variance.mean, variance.std) == pytest.approx((2, 1), abs=0.25)


def with_cell(value):
    frame = pd.DataFrame(X.copy()).add_prefix("s")
    frame.iloc[7, 3] = value
    return frame


SOUND = {
    "plain": lambda: X,
    "p = n": lambda: simulate(LAW, n=100, p=100, seed=2),
    "p = n - 1": lambda: simulate(LAW, n=101, p=100, seed=2),
    "p > n": lambda: simulate(LAW, n=100, p=160, seed=3),
    "p > n, duplicate": lambda: simulate(LAW, n=100, p=160, seed=3)[:, [0, *range(160)]],
    "complex": lambda: simulate(LAW, n=160, p=50, seed=4, complex_valued=True),
}
SAME = {
    "a mean": (lambda: X + np.linspace(-1e3, 1e3, 60), 1),
    "tiny": (lambda: X * 1e-12, 1e-24),
    "huge": (lambda: X * 1e12, 1e24),
    "float32": (lambda: X.astype(np.float32), 1),
    "huge float32": (lambda: (X * 1e25).astype(np.float32), 1e50),
    "int16": (lambda: np.round(X * 3000).astype(np.int16), 9e6),
    "uint16": (lambda: np.round(X * 3000 + 32768).astype(np.uint16), 9e6),
    "complex with no imaginary part": (lambda: X + 0j, 1),
    "nullable frame": (lambda: pd.DataFrame(X).astype("Float64"), 1),
    "another basis": (lambda: X @ random_basis(60, seed=5), 1),
}
SHORT_OF_RANK = {
    "duplicate column": lambda: np.column_stack([X, X[:, 0]]),
    "collinear column": lambda: np.column_stack([X, (X[:, 0] - X[:, 1]) / 2]),
    "average reference": lambda: X - X.mean(axis=1, keepdims=True),
    "average reference, float32": lambda: (X - X.mean(axis=1, keepdims=True)).astype(np.float32),
    "average reference, as text": lambda: (X - X.mean(axis=1, keepdims=True)).round(3),
    "components removed": lambda: X @ (kept := random_basis(60, seed=6)[:, :57]) @ kept.T,
}
REFUSED = {
    "constant": (lambda: pd.DataFrame(X).assign(flat=7.0), "constant column 'flat'"),
    "all collinear": (lambda: np.outer(X[:, 0], np.arange(1, 9)), "collinear"),
    "nan": (lambda: with_cell(np.nan), r"missing value \(NaN\) in row 7, column 's3'"),
    "infinity": (lambda: with_cell(-np.inf), "infinite value in row 7, column 's3'"),
    "masked": (lambda: np.ma.masked_greater(X, 4), "masked"),
    "one series": (lambda: X[:, 0], "one series"),
    "one column": (lambda: X[:, :1], "one series"),
    "few rows": (lambda: X[:10, :5], "too few rows: 10"),
    "few rows, many columns": (lambda: X.T[:10], "too few rows.*transpose"),
    "three dimensions": (lambda: X.reshape(40, 6, 60), "2 dimensions"),
    "one date": (lambda: pd.DataFrame(X).assign(day=pd.Timestamp(0)), "1970-01-01"),
    "text": (lambda: pd.DataFrame(X).assign(unit="mV"), "'unit' is not numeric"),
    "too large to square": (lambda: X * 1e200, "rescale"),
}


@pytest.mark.parametrize("case", SOUND)
def test_the_truth_is_recovered(case, method):
    x = SOUND[case]()
    fit = estimate(x, method=method)
    assert (fit.n, fit.p, fit.method, fit.converged) == (*x.shape, method, True)
    assert_sound(fit.law)


@pytest.mark.parametrize("case", SAME)
def test_means_units_types_and_basis_change_nothing(case, method):
    make, scale = SAME[case]
    assert_near(estimate(make(), method=method).law, plain_law(method).scaled(scale), 0.003)


@pytest.mark.parametrize("case", SHORT_OF_RANK)
def test_lost_rank_does_not_become_an_atom_at_zero(case, method):
    x = SHORT_OF_RANK[case]()
    fit = estimate(x, method=method)
    assert any("rank" in note for note in fit.notes)
    assert fit.law.marginal("variance").cdf(0.1) < 0.005
    assert_sound(fit.law)


@pytest.mark.parametrize("case", REFUSED)
def test_the_cause_is_named(case, method):
    make, message = REFUSED[case]
    with pytest.raises(ValueError, match=message):
        estimate(make(), method=method)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_atoms_stay_on_a_grid_in_the_datas_units(scale, method):
    grid = {"ar1": GRID["ar1"], "variance": np.multiply(GRID["variance"], scale**2)}
    fit = estimate(X * scale, method=method, grid=grid)
    atoms = fit.law.to_frame()
    assert list(atoms.columns) == ["ar1", "variance", "weight"]
    assert all(atoms[name].isin(values).all() for name, values in grid.items())
    assert fit.loss_of(fit.law) == pytest.approx(fit.loss, rel=0.01)
    assert_near(fit.law, LAW.scaled(scale**2), 0.1)


def test_a_transposed_panel_gets_a_hint(method):
    with pytest.warns(DataWarning, match="transposed"):
        estimate(X.T, order=(0, 0), method=method)
    times = pd.date_range("2024", periods=60)
    with pytest.raises(InputError, match="labelled with times"):
        estimate(pd.DataFrame(X, columns=times), order=(0, 0), method=method)


def test_too_large_a_panel_is_refused_before_any_allocation(method):
    vast = np.broadcast_to(np.float32(1), (20_000, 12_000))
    plain_law(method)  # Loads the estimator's modules.
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"limit of 8 GB; raise max_memory_gb"):
        estimate(vast, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_the_memory_limit_can_be_raised(method, monkeypatch):
    monkeypatch.setenv("HDSPECTRA_MAX_MEMORY_GB", "0.001")
    with pytest.raises(ValueError, match=r"limit of 0\.001 GB"):
        estimate(X, method=method)
    assert estimate(X, method=method, max_memory_gb=1).law == plain_law(method)
