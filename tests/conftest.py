import os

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
