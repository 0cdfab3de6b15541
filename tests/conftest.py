import json
import os
import re
from pathlib import Path

# The tests run in parallel processes, and their matrices are too small to gain from threads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def at_command_line():
    """Messages name flags, as they do inside a command."""
    from hdspectra.base.messages import AT_COMMAND_LINE

    token = AT_COMMAND_LINE.set(True)
    yield
    AT_COMMAND_LINE.reset(token)


def pytest_addoption(parser):
    parser.addoption("--record", action="store_true", help="renew tests/recorded/results")


@pytest.fixture
def as_recorded(request):
    """Check a result against the digest that is stored under the test's name."""
    from tests.recorded.digest import differences, digest

    name = re.sub(r"\W+", "-", request.node.name.removeprefix("test_")).strip("-")
    path = Path(__file__).parent / "recorded" / "results" / f"{name}.json"

    def check(result, tolerance=3e-4):
        found = digest(result)
        if request.config.getoption("--record"):
            lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
            path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        moved = differences(json.loads(path.read_text()), found, tolerance)
        assert not moved, f"{len(moved)} results moved. If that is meant, see contributing.md."

    return check
