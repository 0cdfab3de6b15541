"""The loss's linear form, and the steps that lower the loss."""

import numpy as np
import pytest

from hdspectra import Law
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.logdet.search import Criterion, Support, line_search

TWO_ROOTS = Law(ar1=[-0.5, 0.8], variance=[1, 2])


def test_linear_form_is_the_tangent_of_the_exact_residual(at_truth):
    _, statistics, limit = at_truth(TWO_ROOTS, 200, 40)
    criterion = Criterion.at(limit, statistics, 1e-5)
    form = criterion.linear_form(limit)
    atoms = np.vstack([limit.law.atoms, [0.1, 0.7]])
    moved = Law.from_atoms((1, 0), atoms, [0.4999, 0.5, 0.0001])
    exact = criterion.residual(Equivalent.solve(moved, statistics))
    change = np.linalg.norm(exact - criterion.residual(limit))
    assert np.linalg.norm(form.target - form.features(atoms) @ moved.weight - exact) < 0.01 * change


def test_the_line_search_shortens_a_step_that_overshoots_and_refuses_one_that_climbs(at_truth):
    _, statistics, truth = at_truth(TWO_ROOTS, 200, 40)
    criterion = Criterion.at(truth, statistics, 1e-5)

    def law_of(support):
        return Law.from_atoms((1, 0), truth.law.atoms, support.weights)

    def searched(start, proposal):
        start, proposal = (Support(np.arange(2), np.array([w, 1 - w])) for w in (start, proposal))
        limit = Equivalent.solve(law_of(start), statistics)
        return line_search(start, limit, proposal, law_of, criterion)[0].weights[0]

    assert searched(0.4, 0.9) == pytest.approx(0.5, abs=0.05)
    assert searched(0.4, 0.1) == 0.4
