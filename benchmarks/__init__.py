"""Benchmarks of both estimators, on one thread. Run them as ``python -m benchmarks.NAME``."""

import os

# Set before NumPy loads, and inherited by child processes.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
