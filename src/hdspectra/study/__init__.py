"""Simulation studies, as the Snakemake workflow runs them.

A study passes through ``design``, ``generate``, ``run`` and ``outputs``, in that order. What a
replicate records, and which tables follow from it, is up to the study's folder in ``kinds``.
``stocks`` analyses a file of prices, and ``scaffold`` is the work of ``hdspectra init``.

A *cell* is one model at one size under one estimator. A *replicate* is one sample of a cell with
its fit, and a *batch* is the range of replicates that one job computes.
"""

OUTDATED = (
    "this folder's workflow is from an earlier hdspectra. In the folder, run "
    "`hdspectra init . --update`, which keeps your configs and results."
)


def __getattr__(name: str) -> object:
    # The rules that the first release laid out begin with `from hdspectra.study import record`.
    if name == "record":
        raise ImportError(OUTDATED)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
