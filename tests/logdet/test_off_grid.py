"""The parts of the search with no grid, against finite differences and general optimisers."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.cluster.hierarchy
import scipy.optimize
import scipy.special
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import Law, estimate, simulate
from hdspectra.logdet.atoms import AtomResiduals
from hdspectra.logdet.coordinates import to_atoms
from hdspectra.logdet.mixtures import Mixture
from hdspectra.logdet.off_grid import FreeCandidates
from hdspectra.logdet.search import Criterion, Support
from hdspectra.logdet.smooth import fit_smooth, tilt, with_edges
from hdspectra.logdet.structure import Clusters
from hdspectra.process import arma
from hdspectra.process.arma_family import Arma, padded


@given(st.integers(0, 6), st.integers(0, 6), st.integers(0, 2**32 - 1), st.floats(0.1, 5))
def test_every_point_is_an_admissible_atom_and_stays_it_in_a_larger_order(ar, ma, seed, scale):
    points = scale * np.random.default_rng(seed).standard_normal((20, ar + ma + 1))
    atoms, larger = to_atoms(points, Arma((ar, ma))), Arma((ar + 1, ma + 2))
    assert arma.is_admissible(atoms[:, :ar], atoms[:, ar:-1]).all()
    moved = to_atoms(padded(points, Arma((ar, ma)), larger), larger)
    np.testing.assert_allclose(moved, padded(atoms, Arma((ar, ma)), larger))


def test_the_scattered_candidates_span_the_samples_eigenvalues_and_little_more(at_truth):
    statistics = at_truth(Law(variance=[1, 50]), 200, 40)[1]
    variances = to_atoms(FreeCandidates(statistics, Arma((0, 0))).scatter, Arma((0, 0)))
    assert 0.1 < variances.min() / statistics.eigenvalues.min() < 1
    assert 1 < variances.max() / statistics.eigenvalues.max() < 2


def test_the_jacobian_of_atoms_equals_finite_differences(at_truth):
    _, statistics, limit = at_truth(Law(ar1=0.4, ma1=0.3, variance=[1, 2]), 200, 40)
    form = Criterion.at(limit, statistics, 1e-5).linear_form(limit)
    points = np.array([[0.4, -0.2, -1.0], [-0.3, 0.1, 0.2]])
    residuals = AtomResiduals(form, Mixture.of_atoms(Arma((1, 1)), points, np.array([0.6, 0.4])))
    x = residuals.start
    differences = [(residuals(x + e) - residuals(x - e)) / 2e-5 for e in 1e-5 * np.eye(len(x))]
    np.testing.assert_allclose(residuals.jacobian(x), np.transpose(differences), atol=1e-3)


@pytest.mark.parametrize("concentration", [0.5, 30])
def test_the_tilt_minimises_the_loss_plus_the_divergence(concentration):
    rng = np.random.default_rng(0)
    deviations = 10 * rng.standard_normal((3, 12)) + 3
    prior = scipy.special.softmax(rng.standard_normal(12))

    def objective(weights):
        divergence = scipy.special.rel_entr(weights, prior).sum()
        return np.sum((deviations @ weights) ** 2) + 2 * concentration * divergence

    best = scipy.optimize.minimize(
        lambda logs: objective(scipy.special.softmax(logs)), np.zeros(12)
    )
    weights = tilt(deviations, np.log(prior), concentration)
    assert objective(weights) == pytest.approx(best.fun, abs=0.02)


@pytest.mark.parametrize("flat", [False, True])
def test_a_smooth_component_finds_the_width_and_the_coordinate_that_has_none(at_truth, flat):
    logs = np.linspace(-0.8, 0.8, 100)
    sample, statistics, limit = at_truth(Law(ar1=0.5, variance=np.exp(logs)), 400, 100)
    form = Criterion.at(limit, statistics).linear_form(limit)
    # With the truth's own statistics for a target, the fit has no sampling error.
    form = replace(form, target=form.features(limit.law.atoms) @ limit.law.weight)
    points = np.array([[0.3, -1.0], [0.3, 0.5]])
    start = Mixture(
        Arma((1, 0)), points, np.full(2, 0.5), np.zeros(2, int), np.array([[False, True]])
    )
    law = (
        fit_smooth(form, with_edges(start) if flat else start, 1.0, rounds=8)
        .law()
        .scaled(sample.power)
    )
    np.testing.assert_allclose(law.ar, 0.5, atol=2e-3)
    assert np.sqrt(np.cov(np.log(law.variance), aweights=law.weight, ddof=0)) == pytest.approx(
        logs.std(), rel=0.03
    )


def test_each_kind_of_complexity_is_penalised():
    def penalty(*wide, roughness=0.0):
        count = len(wide)
        atoms = Mixture.of_atoms(Arma((1, 0)), np.zeros((count, 2)), np.full(count, 1 / count))
        return replace(atoms, wide=np.array(wide, bool), roughness=roughness).penalty

    atom, line, area = (0, 0), (0, 1), (1, 1)
    assert (penalty(atom), penalty(line), penalty(area)) == (18, 18 + 8, 18 + 16 + 3)
    assert (penalty(atom, atom), penalty(line, atom)) == (36, 36 + 8 + 25)
    assert penalty(line, roughness=5) == penalty(line) + 5


@pytest.mark.parametrize(
    ("law", "has_one_value"),
    [
        (Law(ar1=0.5, variance=np.exp(np.linspace(-1, 1, 100))), "ar1"),
        (Law(ar1=np.linspace(-0.5, 0.7, 100), variance=1), "variance"),
    ],
)
def test_a_width_that_the_data_do_not_show_is_dropped(law, has_one_value):
    fit = estimate(simulate(law, 400, 100, seed=0))
    assert len(fit.law) > 100
    assert len(fit.law.marginal(has_one_value).values) == 1
    assert fit.loss_of(fit.law) == pytest.approx(fit.loss)


def test_clusters_of_equal_atoms_are_those_of_wards_method(at_truth):
    _, statistics, limit = at_truth(Law(variance=1), 100, 20)
    points = np.random.default_rng(0).standard_normal((30, 1))
    form = Criterion.at(limit, statistics).linear_form(limit)
    clusters = Clusters(form, Support(points, np.full(30, 1 / 30)))
    tree = scipy.cluster.hierarchy.ward(points)
    for count in range(2, 8):
        labels = scipy.cluster.hierarchy.fcluster(tree, count, "maxclust")
        centres = sorted(points[labels == label].mean() for label in set(labels))
        np.testing.assert_allclose(np.sort(clusters.atoms(count).points[:, 0]), centres)
