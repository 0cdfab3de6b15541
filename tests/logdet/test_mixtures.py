"""Mixtures and their least squares, against finite differences and ordinary regression."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import Law
from hdspectra.logdet.least_squares import (
    Linearisation,
    MixtureResiduals,
    refine,
)
from hdspectra.logdet.mixtures import (
    EXPONENTS,
    Axis,
    Mixture,
    Term,
    to_atoms,
)
from hdspectra.logdet.search import Criterion
from hdspectra.process import arma


def test_jacobian_equals_finite_differences(at_truth):
    _, statistics, limit = at_truth(Law(ar1=0.4, ma1=0.3, variance=[1, 2]), 200, 40)
    form = Criterion.at(limit, statistics, 1e-5).linear_form(limit)
    mixture = Mixture(
        order=(1, 1),
        floor=0.01,
        logits=np.array([0.3, -0.2]),
        centres=np.array([[0.4, -0.2, -1.0], [-0.3, 0.1, 0.2]]),
        terms={Term(0, 0, (1, 0, 0)): 0.1, Term(0, 2, (0, 0, 1)): 0.2, Term(0, 2, (1, 0, 2)): 0.03},
        exponents={Axis(0, 0): 0, Axis(0, 2): 20},
    )
    residuals, x = MixtureResiduals(form, mixture), mixture.parameters
    differences = [(residuals(x + e) - residuals(x - e)) / 2e-5 for e in 1e-5 * np.eye(len(x))]
    np.testing.assert_allclose(residuals.jacobian(x), np.transpose(differences), atol=1e-3)


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_both_sets_of_nodes_give_a_component_the_same_moments(exponent):
    smooth = Mixture((0, 0), 0.01, np.zeros(1), np.zeros((1, 1)), {Term(0, 0, (1,)): 0.3})
    smooth = dataclasses.replace(smooth, exponents={Axis(0, 0): exponent})
    for nodes in (smooth.gauss_nodes(), smooth.even_nodes(256)):
        points, weights = smooth.points(nodes)[:, 0], smooth.node_weights(nodes)
        assert weights @ points == pytest.approx(0, abs=1e-12)
        assert weights @ points**2 == pytest.approx(0.09)


@given(st.integers(0, 4), st.integers(0, 4), st.integers(0, 2**32 - 1), st.floats(0.1, 3))
def test_every_point_is_an_admissible_atom(ar, ma, seed, scale):
    points = scale * np.random.default_rng(seed).standard_normal((20, ar + ma + 1))
    atoms = to_atoms(points, (ar, ma))
    assert arma.is_admissible(atoms[:, :ar], atoms[:, ar:-1]).all()


def test_score_and_wald_statistics_are_changes_in_the_residual_sum_of_squares(at_truth):
    _, statistics, limit = at_truth(Law(variance=np.linspace(1, 3, 40)), 200, 40)
    form = Criterion.at(limit, statistics).linear_form(limit)
    width, skew = Term(0, 0, (1,)), Term(0, 0, (2,))
    start = Mixture((0, 0), 0.01, np.zeros(1), np.zeros((1, 1)), {width: 0.3}, {Axis(0, 0): 0})
    richer = refine(form, start).mixture.adding([skew])

    def squares(mixture, columns):
        residuals = MixtureResiduals(form, mixture)
        jacobian = residuals.jacobian(mixture.parameters)[:, columns]
        return np.linalg.lstsq(jacobian, residuals(mixture.parameters))[1][0]

    gain = squares(richer, slice(-1)) - squares(richer, slice(None))
    assert Linearisation(form, richer).gains(1)[0] == pytest.approx(gain, rel=1e-6)
    full = refine(form, richer).mixture
    jacobian = MixtureResiduals(form, full).jacobian(full.parameters)
    wald = full.terms[skew] ** 2 / np.linalg.inv(jacobian.T @ jacobian)[-1, -1]
    assert Linearisation(form, full).wald([-1]) == pytest.approx(wald)
