"""ARMA processes, laws of their eigenvalues, and simulation."""
