import re

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from hdspectra import InputError, Law, identifiability
from hdspectra.theory.windows_and_points import natural_unit, paper_points, spline_windows

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=1.0, weight=[0.25, 0.75])


@given(st.lists(st.tuples(st.floats(-0.98, 0.98), st.floats(0.1, 10)), min_size=1, max_size=4))
def test_gram_matrix_equals_its_ar1_closed_form(atoms):
    a, variance = np.array(atoms).T
    gamma, product = variance / (1 - a**2), np.outer(a, a)
    result = identifiability(Law(ar1=a, variance=variance), 0.5, windows=[None])
    assert np.allclose(
        result.gram, np.outer(gamma, gamma) * (1 + product) / (1 - product), rtol=1e-6
    )


def test_information_is_the_literal_matrix_of_the_theorem():
    c, theta = 0.4, 2 * np.pi * np.arange(512) / 512
    weights = np.array([0.25, 0, 0.75])
    h = Law(ar1=[-0.5, 0.2, 0.8], variance=1.0).spectra(theta)
    h /= natural_unit(weights @ h)
    z, vectors = paper_points()[:, None], []
    for window in spline_windows(4):
        gh, kernel = window(theta) * h, np.zeros((60, 3))
        for _ in range(150):
            resolvent = 1 / (c * (weights / (1 + kernel)) @ gh - z)
            kernel = resolvent @ gh.T / 512
        vectors.append(resolvent**2 @ gh.T / 512 / (1 + kernel))
    stacked, b = np.vstack(vectors), scipy.linalg.helmert(3).T
    literal = b.T @ (stacked.T @ stacked.conj()).real @ b / len(stacked)

    result = identifiability(TWO_ROOTS, c, {"ar1": [-0.5, 0.2, 0.8], "variance": [1]}, splines=4)
    assert np.allclose(result.information, literal, rtol=1e-4)
    assert np.allclose(result.information_eigenvalues, np.linalg.eigvalsh(literal), rtol=1e-4)
    assert result.identifiable
    assert result.summary().startswith("Identifiable")


def test_cancelling_arma_factors_cannot_be_identified():
    grid = {"ar1": [-0.5, 0.5], "ma1": [-0.5, 0.5], "variance": [1]}
    result = identifiability(Law(ar1=0.5, ma1=0.5, variance=1.0), 0.25, grid)
    assert (result.identifiable, result.rank, result.free, result.gram_rank) == (False, 2, 3, 3)
    assert np.allclose(result.atoms["weakest"].abs(), [0, 0.5**0.5, 0.5**0.5, 0], atol=1e-6)
    assert result.summary().startswith("Not identifiable")


def test_the_sign_of_a_coefficient_needs_more_than_the_flat_window():
    law = Law(ar1=[-0.5, 0.5], variance=1.0)
    assert not identifiability(law, 0.25, windows=[None]).identifiable
    assert identifiability(law, 0.25).identifiable


def test_variances_are_identified_although_their_spectra_are_proportional():
    result = identifiability(Law(variance=[1, 2, 4]), 0.5, windows=[None])
    assert (result.identifiable, result.gram_rank) == (True, 1)


def test_the_information_does_not_depend_on_units():
    results = [identifiability(TWO_ROOTS.scaled(factor), 2.0) for factor in (1, 1e-12)]
    assert np.allclose(results[0].information, results[1].information, rtol=1e-8, atol=0)


def test_one_atom_is_identified():
    assert "one atom" in identifiability(Law(variance=1.0), 1.0).summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"variance": [1]}}, "ar1, variance"),
        ({"grid": {"ar1": [1.5], "variance": [1]}}, "causal"),
        ({"grid": {"ar1": [0], "variance": np.arange(1, 3000)}}, "the limit is 2,000"),
        ({"windows": []}, "at least one"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        identifiability(TWO_ROOTS, 0.5, **options)


def test_the_summary_gives_how_far_the_transforms_move_and_the_times_that_show_it():
    law, c, points = Law(variance=[1, 3]), 0.5, np.array([1 + 1j, 2 + 0.5j, 4 + 1j])
    result = identifiability(law, c, points=points, windows=[np.ones_like])
    move, times = map(float, re.findall(r"about (\S+?e[+-]\d+)", result.summary()))
    # Sampling noise is of the order of 1/n.
    assert times == pytest.approx(1 / move, rel=0.35)
    assert move == pytest.approx(0.1 * c * result.information_eigenvalues[0] ** 0.5, rel=0.05)


def test_with_more_atoms_than_transforms_the_weakest_change_moves_no_transform():
    grid = {"variance": [1, 2, 3, 4, 5]}
    result = identifiability(Law(variance=2), 0.5, grid, windows=[np.ones_like], points=[1 + 1j])
    step = scipy.linalg.helmert(5) @ result.atoms["weakest"]
    assert np.linalg.norm(step) == pytest.approx(1)
    assert step @ result.information @ step == pytest.approx(0, abs=1e-15)
