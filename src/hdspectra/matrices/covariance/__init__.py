"""One covariance matrix from dependent rows: candidate matrices, and their held-out blend."""
