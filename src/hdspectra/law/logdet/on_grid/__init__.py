"""The fit when the atoms must lie on a given grid: choosing a subset of its points."""
