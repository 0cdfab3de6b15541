"""Estimators of the joint law. :mod:`hdspectra.estimators.table` lists them."""
