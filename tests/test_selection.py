import warnings

import numpy as np
import pytest

from hdspectra import DataWarning, InputError, Law, load_fit, seasonal_ar, select_model, simulate
from hdspectra.law.result import Fit
from hdspectra.selection import Selection, bootstrap_losses

LAW = Law.product(ar1=[-0.5, 0.8], variance=1)


def as_fit(law, x, **extra):
    n, p = x.shape
    return Fit(law=law, method="logdet", n=n, p=p, loss=0, converged=True, iterations=1, **extra)


def literal_eigenvalues(x, lag):
    x = x - x.mean(axis=0)
    lagged = sum(np.outer(x[t + lag], x[t].conj()) for t in range(len(x) - lag)) / len(x)
    return np.linalg.eigvalsh((lagged + lagged.conj().T) / 2)


@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize("p", [10, 40, 70])
def test_losses_are_the_papers(p, complex_valued):
    law = LAW.scaled(1e-30)
    x = simulate(law, 40, p, 0, complex_valued=complex_valued)
    stream = np.random.SeedSequence(7, spawn_key=(1, 0, 3))
    drawn = simulate(law, 40, p, stream, complex_valued=complex_valued)
    gaps = np.array([literal_eigenvalues(drawn, k) - literal_eigenvalues(x, k) for k in range(6)])
    expected = (gaps**2).sum(axis=1) / x.var(axis=0).mean() ** 2
    np.testing.assert_allclose(bootstrap_losses(x, as_fit(law, x), [3], 7)[0], expected, rtol=1e-3)


def test_losses_do_not_depend_on_batching():
    x = simulate(LAW, 60, 12, 0)
    batches = [bootstrap_losses(x, as_fit(LAW, x), batch, 1) for batch in ([0, 1], [2], [3, 4])]
    assert np.array_equal(np.vstack(batches), bootstrap_losses(x, as_fit(LAW, x), range(5), 1))


def test_a_factor_set_aside_does_not_drown_the_comparison():
    x = simulate(Law(ar1=0.5, variance=[1, 1e4], weight=[39 / 40, 1 / 40]), 300, 40, 0)
    true, false = (
        bootstrap_losses(x, as_fit(law, x, factor_variances=(1e4,)), range(10), 0).sum(axis=1)
        for law in (Law(ar1=0.5, variance=1), Law(variance=4 / 3))
    )
    assert true.max() < false.min() / 3


def test_tables_and_choice_follow_from_the_losses():
    losses = {(0, 0): np.array([[1, 9], [3, 9.0]]), (1, 0): np.array([[2, 1], [4, 1.0]])}
    losses[(0, 0)][1, 0] = 5
    selection = Selection({}, losses, (0, 1))
    assert selection.best == (1, 0)
    assert selection.mean_loss.T.to_dict("list") == {"independent": [3, 9], "AR(1)": [3, 1]}
    assert selection.orderings.T.to_dict("list") == {
        "AR(1) < independent": [50, 100],
        "independent < AR(1)": [50, 0],
    }
    assert selection.summary().startswith("Chosen: AR(1), on 2 bootstrap samples")


@pytest.mark.parametrize("options", [{}, {"method": "stieltjes", "product": True}])
def test_the_choice_contains_the_truth(options):
    x = simulate(Law(ar1=0.5, ar2=-0.8, variance=1), 240, 40, 0)
    done = []
    selection = select_model(x, [(0, 0), (1, 0), (2, 0)], 10, progress=done.append, **options)
    assert selection.best == (2, 0)
    assert done == list(selection.fits) == [(0, 0), (1, 0), (2, 0)]
    np.testing.assert_allclose(selection.orderings.sum(), 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orders": []}, "at least one"),
        ({"orders": (1, 0)}, "two non-negative integers"),
        ({"n_boot": 0}, "n_boot"),
        ({"seed": -1}, "seed"),
        ({"lags": [30]}, "from 0 to 29"),
        ({"method": "other"}, "method must be"),
    ],
)
def test_bad_settings_are_refused_before_any_fit(options, message):
    with pytest.raises(InputError, match=message):
        select_model(simulate(LAW, 60, 8, 0), **options)


def test_the_fits_describe_and_save_themselves_and_each_warning_comes_once(tmp_path):
    x = simulate(Law(ar1=0.5, variance=1), n=100, p=25, seed=0)
    with pytest.warns(DataWarning, match="rank") as caught:
        selection = select_model(x[:, [0, *range(25)]], [(0, 0), (1, 0)], n_boot=2)
    assert len({str(each.message) for each in caught}) == len(caught)
    assert {each.filename for each in caught} == {__file__}
    assert "AR(1)" in selection.fits[1, 0].summary()
    selection.fits[1, 0].save(tmp_path / "fit.json")
    assert load_fit(tmp_path / "fit.json").law == selection.fits[1, 0].law


def test_the_fits_are_of_the_model_that_the_bootstrap_draws_from():
    x = simulate(Law(variance=1), n=200, p=30, seed=0) * np.repeat([1, 3], 100)[:, None]
    with warnings.catch_warnings(action="ignore"):
        fit = select_model(x, [(0, 0)], n_boot=1).fits[0, 0]
    assert fit.volatility is None
    with pytest.raises(InputError, match="volatility must be None"):
        select_model(x, volatility="auto")


def test_the_best_order_has_the_least_loss_over_all_lags_together():
    losses = {(0, 0): [[0, 9]], (1, 0): [[3, 3]], (2, 0): [[9, 0]]}
    selection = Selection({}, {order: np.array(each) for order, each in losses.items()}, (0, 1))
    assert selection.best == (1, 0)


@pytest.mark.parametrize(
    ("scores", "fields", "phrase"),
    [
        ({(0, 1): 0, (1, 0): 1}, {}, "chose MA(1), but cannot tell it from AR(1)"),
        ({(0, 1): 0, (1, 0): 900}, {"volatility": np.ones(9)}, "takes the common volatility"),
    ],
)
def test_the_summary_explains_a_choice_that_is_not_the_fits(scores, fields, phrase):
    x = np.zeros((9, 2))
    given = as_fit(Law(ma1=0.1, variance=1), x, order_scores=scores, **fields)
    losses = {(0, 1): np.array([[2.0]]), (1, 0): np.array([[1.0]])}
    selection = Selection({(1, 0): as_fit(LAW, x)}, losses, (0,), given)
    assert phrase in " ".join(selection.summary().split())


@pytest.mark.filterwarnings("ignore")
def test_a_family_joins_the_orders_and_leaves_their_losses_alone():
    weekly = seasonal_ar(7, with_ar1=True)
    x = simulate(Law(family=weekly, ar1=0, seasonal=0.7, variance=1), 210, 10, seed=0)
    grid = {"ar1": [0, 0.3], "seasonal": [0, 0.7], "variance": [1, 2]}
    options = {"n_boot": 3, "method": "stieltjes", "grid": grid}
    both = select_model(x, [(1, 0), weekly], **options)
    assert (both.best, both.lags) == (weekly, (0, 1, 2, 3, 4, 5, 7))
    alone = select_model(x, [(1, 0)], **options)
    assert both.losses[1, 0][:, :6] == pytest.approx(alone.losses[1, 0], rel=1e-4)
    assert "Chosen: AR(1) × seasonal AR(7)" in both.summary()
