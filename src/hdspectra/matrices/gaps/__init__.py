"""Panels with gaps: a fit to the observed values, and the complete rows that the models need."""
