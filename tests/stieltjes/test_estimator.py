import json

import numpy as np
import pytest
import scipy.optimize

from hdspectra import ConvergenceWarning, DataWarning, InputError, Law, estimate, load_fit, simulate
from hdspectra.process.arma_family import Arma
from hdspectra.process.grid import Grid
from hdspectra.process.simulation import random_basis
from hdspectra.stieltjes import estimator, optimiser
from hdspectra.stieltjes.model_transforms import TransformModel
from hdspectra.stieltjes.optimiser import Norm
from hdspectra.stieltjes.sample_transforms import gather
from hdspectra.stieltjes.weights import ProductWeights, Weights
from hdspectra.theory.windows_and_points import paper_points, spline_windows

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=1.0, weight=[0.25, 0.75])
AR2 = Law.product(ar1=0.5, ar2=-0.8, variance=[1, 2])
ARMA = Law.product(ar1=-0.3, ma1=0.7, variance=[1, 2])
TENTHS = np.arange(-9, 10) / 10
COARSE = {"ar1": [-0.5, 0.0, 0.4, 0.8], "variance": [0.5, 1.0, 2.0]}


def fit(x, order=(1, 0), grid=COARSE, **options):
    return estimate(x, order, "stieltjes", grid, **options)


def statistics_of(x, **options):
    return gather(x, spline_windows(4), paper_points(), centred=False, **options)


def fine_grid(law):
    return {**dict.fromkeys(law.names[:-1], TENTHS), "variance": np.arange(2, 11) / 4}


def errors(result, law):
    return [result.law.marginal(k).wasserstein_distance(law.marginal(k)) for k in law.names]


def literal_loss(x, law, unit, iterations, kappa, center, windows=None, points=None):
    """The printed algorithm, with n × n inverses and 4 splines. Centring sets g(0) = 0."""
    n, p = x.shape
    theta = 2 * np.pi * np.arange(n) / n
    dft, h = np.fft.fft(x, axis=0) / np.sqrt(n * unit), law.spectra(theta) / unit
    if points is None:
        points = np.linspace(0.1, 0.5, 5)[:, None] + 1j * np.linspace(-2, 2, 25)[13:]
    total = 0
    for g in (1.0 * window(theta) for window in windows or spline_windows(4)):
        g[0] *= not center
        dual = np.sqrt(np.outer(g, g)) * (dft.conj() @ dft.T) / n
        for z in points.ravel():
            resolvent = diagonal = np.linalg.inv(dual - z * np.eye(n)).diagonal()
            for _ in range(iterations + 1):
                kernel = (g * h * resolvent).mean(axis=1)
                resolvent = 1 / (p / n * g * ((law.weight / (1 + kernel)) @ h) - z)
            total += abs(diagonal.mean() - resolvent.mean()) ** kappa
    return total


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize(
    ("iterations", "kappa", "center"), [(4, 1, True), (4, 1, False), (0, 2, True), (1, 3.5, False)]
)
@pytest.mark.parametrize(
    ("n", "p", "complex_valued"), [(32, 8, False), (25, 25, True), (21, 40, False)]
)
def test_the_loss_is_the_papers(n, p, complex_valued, iterations, kappa, center):
    x = simulate(TWO_ROOTS, n, p, seed=0, complex_valued=complex_valued)
    result = fit(x, splines=4, iterations=iterations, kappa=kappa, center=center)
    for law, loss in ((result.law, result.loss), (AR2, result.loss_of(AR2))):
        literal = literal_loss(x, law, result.settings["unit"], iterations, kappa, center)
        assert loss == pytest.approx(literal, rel=1e-8)


@pytest.mark.parametrize("iterations", [0, 4])
@pytest.mark.parametrize("form", [Weights, ProductWeights])
def test_the_jacobian_equals_finite_differences(form, iterations):
    # Some of these shapes are not causal, so the product is renormalised.
    axes = {"ar1": [-0.6, 0.1, 0.7], "ar2": [-0.5, 0.2, 0.6], "variance": [0.5, 1, 3]}
    statistics = statistics_of(simulate(AR2, 60, 20, 0))
    weights = form(TransformModel(statistics, iterations, 32), Grid.of(Arma((2, 0)), axes), 1.3)
    point = np.random.default_rng(0).random(len(weights.block))
    point[1::4] = 0
    point /= np.bincount(weights.block, point)[weights.block]

    at = weights.evaluate(point)
    steps = 1e-7 * np.eye(len(point))
    differences = [(weights.evaluate(point + step).residual - at.residual) / 1e-7 for step in steps]
    assert np.allclose(
        statistics.at_all_points(weights.jacobian(point, at)), differences, atol=1e-5
    )


@pytest.mark.parametrize("kappa", [1, 2, 4])
def test_a_general_optimiser_finds_no_lower_loss(kappa):
    atoms = COARSE["ar1"]
    result = fit(
        simulate(TWO_ROOTS, 160, 40, 1),
        grid={"ar1": atoms, "variance": [1]},
        kappa=kappa,
        splines=4,
    )

    def ratio(w):
        law = Law(ar1=atoms, variance=1.0, weight=w / w.sum())
        return (result.loss_of(law) / result.loss) ** (1 / kappa)

    other = scipy.optimize.minimize(ratio, np.full(4, 0.25), bounds=[(1e-12, 1)] * 4)
    assert 1 - 1e-4 < other.fun < 1.02


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(("law", "product"), [(TWO_ROOTS, False), (AR2, True), (ARMA, True)])
def test_the_fit_is_near_the_truth_and_has_a_lower_loss(law, product, seed):
    result = fit(simulate(law, 600, 120, seed), law.order, fine_grid(law), product=product)
    assert result.converged
    assert result.loss <= result.loss_of(law)
    assert np.all(np.less(errors(result, law), [0.06] * sum(law.order) + [0.3]))


@pytest.mark.parametrize(
    ("n", "p", "options"),
    [
        (120, 120, {}),
        (120, 200, {"spline_kind": "interior"}),
        (120, 200, {}),
        (301, 80, {"spline_kind": "clamped"}),
    ],
)
@pytest.mark.parametrize("complex_valued", [False, True])
def test_any_shape_of_real_or_complex_panel_is_fitted(n, p, options, complex_valued):
    x = simulate(TWO_ROOTS, n, p, 0, complex_valued=complex_valued) + 50
    assert max(errors(fit(x, **options), TWO_ROOTS)) < 0.15


def test_the_product_form_is_a_product_of_its_admissible_points():
    axes = {"ar1": [-0.6, 0.1, 0.7], "ar2": [-0.5, 0.6], "variance": [1, 2]}
    truth = Law(ar1=[0.7, 0.1, 0.1], ar2=[-0.5, -0.5, 0.6], variance=1.0)
    law = fit(simulate(truth, 600, 120, 0), (2, 0), axes, product=True).law
    table = law.to_frame().pivot_table("weight", ["ar1", "ar2"], "variance", fill_value=0)
    assert np.linalg.matrix_rank(table, tol=1e-10) == 1
    assert np.allclose(table.sum(axis=1)[[(0.7, -0.5), (0.1, -0.5), (0.1, 0.6)]], 1 / 3, atol=0.06)


@pytest.mark.parametrize("grid", [COARSE, None])
@pytest.mark.parametrize("factor", [1e-12, 3e11])
def test_units_and_basis_do_not_matter(factor, grid):
    x = simulate(TWO_ROOTS, 160, 40, 0)
    moved = grid and {**grid, "variance": np.multiply(grid["variance"], factor**2)}
    first = fit(x, grid=grid, splines=4)
    second = fit(factor * x @ random_basis(40, 1), grid=moved, splines=4)
    assert np.allclose(second.law.scaled(factor**-2).to_frame(), first.law.to_frame(), atol=1e-6)
    assert second.loss == pytest.approx(first.loss, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "product"),
    [
        (Law(variance=[1e-4, 5e-4]), False),
        (Law(variance=[1e-4, 5e-4]), True),
        (Law(ar1=[-0.33, 0.72], variance=2e-4), False),
        (Law(ma1=0.62, variance=40.0), False),
        (Law(ar1=1.27, ar2=-0.61, variance=3.0), True),
        (Law(ar1=0.4, ar2=-0.5, ma1=0.6, variance=3.0), True),
    ],
)
def test_a_grid_is_chosen_from_the_data(law, product):
    result = fit(simulate(law, 500, 100, 0), law.order, None, product=product)
    *coefficients, variance = errors(result, law)
    assert result.converged
    assert max(coefficients, default=0) < 0.08
    assert variance < 0.2 * law.variance.mean()
    assert set(json.loads(json.dumps(result.settings))["grid"]) == set(law.names)


def test_white_noise_gets_a_note_that_arma_is_not_identified():
    with pytest.warns(DataWarning, match="do not identify the AR and MA marginals"):
        fit(simulate(Law(variance=1.0), 300, 60, 0), (1, 1), fine_grid(ARMA), product=True)
    assert not fit(simulate(ARMA, 300, 60, 0), (1, 1), fine_grid(ARMA), product=True).notes


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_grid_in_the_wrong_units_gets_a_note(factor):
    with pytest.warns(DataWarning, match="must be in the data's units"):
        fit(simulate(TWO_ROOTS, 100, 20, 0) * factor)


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(optimiser, "_TRIAL_STEPS", 1)
    monkeypatch.setattr(optimiser, "_MAX_STEPS", 0)
    with pytest.warns(ConvergenceWarning):
        assert not fit(simulate(TWO_ROOTS, 100, 20, 0)).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": "auto", "grid": None}, "select_model"),
        ({"splines": 3}, "splines"),
        ({"spline_kind": "natural"}, "spline_kind"),
        ({"windows": []}, "at least one function"),
        ({"windows": np.cos}, "list of"),
        ({"windows": ["low"]}, "must be a function"),
        ({"windows": [np.cos]}, "not negative"),
        ({"windows": [np.ones_like, np.zeros_like]}, r"windows\[1\] is zero"),
        ({"points": [0.3, 1j]}, "above the real line"),
        ({"points": []}, "at least one"),
        ({"points": ["near zero"]}, "complex numbers"),
        ({"kappa": 0.5}, "kappa"),
        ({"iterations": -1}, "iterations"),
        ({"product": "no"}, "product"),
        ({"grid": {"ar1": TENTHS, "variance": np.arange(1, 2000)}}, "or product=True"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit(simulate(TWO_ROOTS, 40, 4, 0), **options)


def test_the_defaults_are_the_papers():
    x = simulate(TWO_ROOTS, 32, 8, seed=0)
    result = fit(x, splines=4)
    assert result.loss == pytest.approx(
        literal_loss(x, result.law, result.settings["unit"], iterations=4, kappa=1, center=True)
    )
    assert fit(x).loss == fit(x, splines=8, spline_kind="periodic", product=False).loss


def test_a_value_whose_combinations_are_mostly_not_causal_stays_out_of_a_marginal():
    # (0.7, 0.6) is not causal. Sending the weights of 0.7 and of 0.6 to 1 would leave, after
    # renormalising, any mixture of the two true atoms, which is no product.
    truth = Law(ar1=[0.1, 0.7], ar2=[0.6, -0.5], variance=1.0, weight=[0.9, 0.1])
    grid = Grid.of(Arma((2, 0)), {"ar1": [0.1, 0.7], "ar2": [-0.5, 0.6], "variance": [1]})
    statistics = statistics_of(simulate(truth, 400, 80, 0))
    weights = ProductWeights(TransformModel(statistics, 4, 128), grid, statistics.unit)
    assert list(weights.movable(np.array([1, 0, 0.45, 0.55, 1]))) == [0, 2, 3, 4]
    assert list(weights.movable(np.array([1, 0, 0.55, 0.45, 1]))) == [0, 1, 2, 3, 4]

    norm = optimiser.Norm(1.0, statistics.multiplicity)
    best = optimiser.minimise(weights, norm, [np.array([1.0, 0, 0, 1, 1])])
    assert best.converged
    assert best.parameters[1] == 0


def test_the_search_follows_the_best_start_until_nothing_is_left_to_gain(monkeypatch):
    statistics = statistics_of(simulate(AR2, 200, 40, 0))
    grid = Grid.of(Arma((2, 0)), fine_grid(AR2))
    weights = ProductWeights(TransformModel(statistics, 4, 128), grid, statistics.unit)
    norm = optimiser.Norm(1.0, statistics.multiplicity)
    near, far = (
        weights.parameters((grid.atoms == atom).all(axis=1).reshape(-1, 9).astype(float))
        for atom in ([0.5, -0.8, 1.5], [-0.9, 0, 0.5])
    )
    best = optimiser.minimise(weights, norm, [near])
    monkeypatch.setattr(optimiser, "_TOLERANCE", 1e-7)
    assert best.norm < 1.0005 * optimiser.minimise(weights, norm, [best.parameters]).norm

    monkeypatch.setattr(optimiser, "_TRIAL_STEPS", 0)
    monkeypatch.setattr(optimiser, "_MAX_STEPS", 0)
    for starts in ([near, far], [far, near]):
        assert np.array_equal(optimiser.minimise(weights, norm, starts).parameters, near)


def test_the_product_form_also_starts_from_the_best_single_shape(monkeypatch):
    starts = []

    def minimise(weights, norm, given):
        starts.extend(np.count_nonzero(weights.table(each).sum(axis=1)) for each in given)
        return optimiser.minimise(weights, norm, given)

    monkeypatch.setattr(estimator, "minimise", minimise)
    fit(simulate(Law(ar1=[-0.5, 0.8], variance=1.0), 200, 40, 0), product=True, splines=4)
    assert starts == [1, 2]


def test_a_persistent_panel_gets_roots_near_one_and_enough_frequencies(monkeypatch):
    x = simulate(Law(ar1=[0.9, 0.98], variance=1.0), 1500, 20, 0)
    result = fit(x, grid=None, splines=4)
    assert {0.97, 0.98, 0.99} <= set(result.settings["grid"]["ar1"])
    monkeypatch.setattr(estimator, "_node_count", lambda grid, windows, n: n)
    exact = fit(x, grid={"ar1": [0.98], "variance": [1]}, splines=4).loss_of(result.law)
    assert result.loss == pytest.approx(exact, rel=0.003)


def test_a_window_may_jump_at_a_fourier_frequency():
    x = simulate(TWO_ROOTS, 60, 20, seed=0)
    windows = [lambda theta, k=k: np.floor(4 * theta / np.pi) == k for k in range(8)]
    result = fit(x, windows=windows, points=(points := np.array([1j, 0.5 + 0.5j])))
    literal = literal_loss(x, result.law, result.settings["unit"], 4, 1, True, windows, points)
    assert result.loss == pytest.approx(literal, rel=1e-8)


def test_the_users_windows_and_points_enter_the_papers_loss(tmp_path):
    def low_band(theta):
        return np.abs(theta - 1) < 0.9

    x = simulate(TWO_ROOTS, 150, 30, seed=0)
    windows, points = (
        [low_band, lambda theta: 1.1 - np.cos(theta)],
        np.array([1j, 2 + 0.5j, -1 + 1j]),
    )
    result = fit(x, windows=windows, points=points)
    literal = literal_loss(x, result.law, result.settings["unit"], 4, 1, True, windows, points)
    assert result.loss == pytest.approx(literal, rel=1e-8)
    assert result.loss < result.loss_of(TWO_ROOTS)

    result.save(tmp_path / "fit.json")
    saved = load_fit(tmp_path / "fit.json").settings
    assert saved["windows"] == ["low_band", "<lambda>"]
    assert fit(x, windows=windows, points=saved["points"]).loss == result.loss


@pytest.mark.parametrize(
    ("n", "p", "complex_valued"), [(400, 130, False), (260, 130, True), (130, 200, False)]
)
def test_single_precision_errs_by_far_less_than_sampling_does(n, p, complex_valued):
    x = simulate(TWO_ROOTS, n, p, 0, complex_valued=complex_valued)
    single, double = statistics_of(x), statistics_of(x, single=False)
    assert (single.single, double.single) == (True, False)
    transforms = [each.at_all_points(each.transform) for each in (single, double)]
    assert np.allclose(*transforms, rtol=0, atol=0.01 / n)
    kernels = [
        each.at_all_points(each.kernels(Arma((1, 0)), TWO_ROOTS.ar)) for each in (single, double)
    ]
    assert np.allclose(*kernels, rtol=0.01 / n, atol=0)


def test_a_dominant_factor_or_a_point_near_the_real_line_brings_back_double_precision():
    x = simulate(TWO_ROOTS, 400, 130, 0)
    assert not gather(x, [None], np.array([1 + 1e-4j]), centred=False).single
    x += 100 * x[:, :1]
    assert np.array_equal(statistics_of(x).transform, statistics_of(x, single=False).transform)


@pytest.mark.parametrize("parameters", [3, 40])
def test_the_linearised_problem_has_the_gradient_of_the_loss(parameters):
    rng = np.random.default_rng(0)
    to_all, residual, jacobian = (
        rng.standard_normal((rows, 2 * columns)).view(complex)
        for rows, columns in [(4, 9), (1, 18), (parameters, 8)]
    )
    norm = Norm(1.0, np.repeat([1, 2], 9))
    design, target = norm.least_squares(residual[0], jacobian, to_all)
    at_all_points = (jacobian.reshape(-1, 4) @ to_all).reshape(parameters, -1)
    slopes = [(norm(residual[0] + 1e-7 * row) - norm(residual[0])) / 1e-7 for row in at_all_points]
    assert np.allclose(-target @ design / np.abs(residual).max(), slopes, atol=1e-3)
