"""Processes with a common eigenbasis, against the formulas of a vector autoregression."""

import numpy as np
import pytest

from hdspectra import Law
from hdspectra.process.eigenbasis import EigenbasisProcess
from hdspectra.process.simulation import random_basis


@pytest.mark.parametrize("complex_valued", [False, True])
def test_a_law_of_order_one_in_a_basis_is_the_vector_autoregression(complex_valued):
    law = Law(ar1=[-0.5, 0.2, 0.8], variance=[1, 2, 3])
    basis = random_basis(3, 0, complex_valued=complex_valued)
    process = EigenbasisProcess(basis, np.eye(3), law)
    a, sigma = (basis @ np.diag(column) @ basis.conj().T for column in law.atoms.T)
    transfer = np.linalg.inv(np.eye(3) - a * np.exp(0.7j))
    assert np.allclose(process.at(0.7), transfer @ sigma @ transfer.conj().T)
    assert np.allclose(process.covariance, sigma)
    assert np.allclose(process.autocovariance(1), a @ np.linalg.solve(np.eye(3) - a @ a, sigma))
    rows = np.random.default_rng(0).standard_normal((5, 3))
    assert np.allclose(process.forecasts(rows), rows @ a.T)
