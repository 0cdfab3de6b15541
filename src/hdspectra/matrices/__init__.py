"""The matrices of a panel: its spectral density, covariance and forecasts."""
