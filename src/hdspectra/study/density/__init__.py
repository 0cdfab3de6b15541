"""The study that compares estimators of the spectral density matrix."""
