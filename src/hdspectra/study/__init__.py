"""Simulation studies, as the Snakemake workflow runs them.

A study passes through ``design``, ``generate``, ``run`` and ``outputs``, in that order, and its
module in ``kinds`` says what a replicate measures. The rules call the commands in ``__main__``.
``paper`` makes the paper's numbered tables and figures, ``stocks`` analyses a file of prices, and
``real`` scores the matrices on real panels. ``scaffold`` is the work of ``hdspectra init``.

A *cell* is one model at one size under one estimator. A *replicate* is one sample of a cell with
its fit, and a *batch* is the range of replicates that one job computes.
"""
