import numpy as np
import scipy.linalg
import scipy.optimize

from hdspectra import Law, simulate
from hdspectra.base.arrays import fourier_frequencies
from hdspectra.matrices.given_law.basis import likelihood_basis


def test_a_general_optimiser_finds_no_better_rotation():
    law, n, p = Law(ar1=[-0.5, 0.2, 0.2, 0.7], variance=[1, 1, 4, 2]), 200, 8
    x = simulate(law, n, p, seed=0)
    basis = likelihood_basis(x, law)
    dft, spectra = np.fft.fft(x, axis=0, norm="ortho"), law.spectra(fourier_frequencies(n))

    def deviance(angles):
        generator = np.zeros((p, p))
        generator[np.triu_indices(p, 1)] = angles
        rotated = basis.vectors @ scipy.linalg.expm(generator - generator.T)
        return (np.abs(dft @ rotated) ** 2 / spectra[basis.atom].T).sum()

    start = np.zeros(p * (p - 1) // 2)
    assert basis.converged
    assert deviance(start) - scipy.optimize.minimize(deviance, start).fun < 0.02
