"""The default grid, and the weights from which the search starts."""

import numpy as np
import pytest

from hdspectra import Law, estimate, simulate
from hdspectra.panel.prepared import prepare
from hdspectra.process.arma_family import Arma
from hdspectra.process.grid import Grid
from hdspectra.stieltjes.starts import PooledSpectrum, default_grids


def test_the_exact_mean_spectrum_of_a_law_starts_the_search_at_that_law():
    law = Law(ar1=[-0.5, 0.8], variance=1.5, weight=[0.4, 0.6])
    spectrum = law.weight @ law.spectra(2 * np.pi * np.arange(200) / 200)
    grid = Grid.of(law.family, {"ar1": [-0.5, 0.0, 0.4, 0.8], "variance": [1, 2, 4]})
    pooled = PooledSpectrum.from_periodogram(spectrum, centred=True)
    mixture = pooled.starts(grid, grid.variances)[1]
    # The variance 1.5 lies halfway between two of the grid's.
    np.testing.assert_allclose(mixture, np.outer([0.4, 0, 0, 0.6], [0.5, 0.5, 0]), atol=1e-8)


@pytest.mark.parametrize(("n", "p"), [(2000, 20), (200, 50), (50, 200)])
def test_the_default_variances_reach_well_past_the_true_ones_and_not_much_further(n, p):
    x = simulate(Law(ar1=0.5, variance=[3, 6]), n, p, seed=0)
    variances = next(default_grids(prepare(x), Arma((1, 0)), product=True)).axes[-1]
    # They start at a quarter of the mean variance or below, and end at the sample's largest
    # eigenvalue, which is at most the edge of the Marchenko–Pastur law.
    assert 0.1 < variances[0] < 1.05 * 4.5 / 4
    assert 6 < variances[-1] < 6 * (1 + np.sqrt(p / n)) ** 2


@pytest.mark.parametrize("order", [(3, 0), (2, 2), (5, 0)])
def test_a_local_grid_is_as_large_as_its_limit_of_800_shapes_allows(order):
    x = simulate(Law(variance=1.0), 400, 20, seed=0)
    finest = next(default_grids(prepare(x), Arma(order), product=True))
    sizes = [len(axis) for axis in finest.axes[:-1]]
    assert max(sizes) - min(sizes) <= 1
    assert np.prod(sizes) <= 800 < np.prod(sizes) * (1 + 1 / max(sizes))


def test_atoms_of_three_coefficients_are_found_although_they_lie_far_apart():
    law = Law(ar1=[0.9, -0.7], ar2=[-0.3, 0.1], ar3=[0.2, 0.3], variance=1)
    fit = estimate(simulate(law, 400, 100, seed=3), order=(3, 0), method="stieltjes")
    assert fit.describes_panel
    # No grid within 0.4 of the pooled coefficient could come closer than 0.4.
    assert fit.law.marginal("ar1").wasserstein_distance(law.marginal("ar1")) < 0.3
