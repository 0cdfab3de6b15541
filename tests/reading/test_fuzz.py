import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the caps on time and memory need Linux")
def test_damaged_files_end_in_a_panel_or_an_input_error():
    command = [sys.executable, "-m", "tests.reading.fuzz", "200"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "'panel'" in run.stdout
    assert "'InputError'" in run.stdout
