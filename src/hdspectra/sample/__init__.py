"""Checks, transformations and statistics of an observed panel."""
