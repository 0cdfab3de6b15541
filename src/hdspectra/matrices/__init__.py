"""A panel's matrices: its covariance, its spectral density matrix, and the forecasts they give."""
