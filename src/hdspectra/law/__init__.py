"""Estimators of the joint law. :mod:`hdspectra.law.table` lists them."""
