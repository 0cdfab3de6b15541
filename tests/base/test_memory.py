import math

import numpy as np
import pytest

from hdspectra import InputError, covariance
from hdspectra.base import memory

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
