import re
import subprocess
import sys
from collections import Counter


def snakemake(folder, *arguments, succeeds=True):
    """All that Snakemake prints when it runs in this folder."""
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *map(str, arguments)]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert (run.returncode == 0) == succeeds, run.stdout + run.stderr
    return run.stdout + run.stderr


def jobs_in(output):
    """The number of jobs of each rule that Snakemake printed."""
    return Counter(re.findall(r"^(?:local)?rule (?!all:)([\w-]+):", output, re.M))
