import pytest

from hdspectra import simulate
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.logdet.statistics.bulk import Bulk
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.panel.prepared import prepare


@pytest.fixture(scope="session")
def at_truth():
    """Draws a sample, and gives it with its statistics and the true law's equivalent."""

    def draw(law, n, p, seed=0, **options):
        sample = prepare(simulate(law, n, p, seed, **options))
        statistics = Statistics.of(Bulk.of(sample, 0))
        return sample, statistics, Equivalent.solve(law.scaled(1 / sample.power), statistics)

    return draw
