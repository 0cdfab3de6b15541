import math
import re
import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.signal

from hdspectra import DataWarning, InputError, covariance, estimate, logdet, remove_factors
from hdspectra.base import memory
from hdspectra.logdet.statistics.bulk import Bulk
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.panel.prepared import prepare
from hdspectra.panel.transforms import _memory_of_factors_gb

GB = "1000000000"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"memory.max": GB}, 1),
        ("0::/", {"memory.max": "max"}, math.inf),
        ("0::/job/step", {"job/memory.max": GB, "job/step/memory.max": "max"}, 1),
        ("5:cpu:/\n4:memory:/docker/1f", {"memory/memory.limit_in_bytes": GB}, 1),
        ("4:memory:/job\n0::/", {"memory/job/memory.limit_in_bytes": GB}, 1),
        ("0::/mine", {"other/memory.max": GB}, math.inf),
        (None, {}, math.inf),
    ],
)
def test_the_limit_of_either_version_of_cgroups_is_found(groups, files, expected, tmp_path):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory.container_gb(tmp_path) == expected


def test_a_panel_that_the_container_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "container_gb", lambda: 1e-4)
    with pytest.raises(InputError, match="this container or job"):
        covariance(np.ones((500, 50)), max_memory_gb=8)
    memory.refuse_over_limit(1, "it needs", math.inf)


def test_the_machines_refusals_are_both_input_errors_and_memory_errors():
    with pytest.raises(InputError, match="ran out of memory") as caught, memory.memory_limit(None):
        raise MemoryError
    assert isinstance(caught.value, MemoryError)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce this cap")
def test_work_that_a_cap_on_the_address_space_cannot_hold_is_refused_before_it_starts():
    program = """
import resource, numpy, hdspectra
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000, 1_500_000_000))
hdspectra.covariance(numpy.random.default_rng(0).standard_normal((300, 2200)), progress=print)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert re.search("300 times by 2200 series needs .* more than this process can get", run.stderr)
    assert run.stdout == ""


def test_a_long_panel_of_two_series_is_fitted_within_a_gigabyte():
    x = scipy.signal.lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(2, 650_000))).T
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        fit = estimate(x, max_memory_gb=1)
    assert fit.law.marginal("ar1").mean == pytest.approx(0.5, abs=0.05)


def test_the_memory_estimate_of_a_square_panel_covers_the_arrays_of_its_statistics():
    sample = prepare(np.random.default_rng(0).standard_normal((301, 300)))
    tracemalloc.start()
    Statistics.of(Bulk.of(sample, 0))
    peak_gb = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    estimate_gb = logdet.memory_gb(301, 300) - logdet.memory_gb(1, 1)
    assert estimate_gb / 2 < peak_gb < estimate_gb


@pytest.mark.parametrize("setting", ["8GB", "0", "nan"])
def test_a_memory_limit_that_is_no_positive_number_is_refused(setting, monkeypatch):
    monkeypatch.setenv(memory.MEMORY_VARIABLE, setting)
    with pytest.raises(InputError, match="must be positive numbers"):
        memory.limit_gb()


def test_the_memory_estimate_for_removing_factors_covers_its_arrays():
    x = np.random.default_rng(0).standard_normal((301, 300))
    tracemalloc.start()
    remove_factors(x, 2)
    peak_gb = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    estimate_gb = _memory_of_factors_gb(301, 300) - _memory_of_factors_gb(1, 1)
    assert estimate_gb / 2 < peak_gb < estimate_gb
