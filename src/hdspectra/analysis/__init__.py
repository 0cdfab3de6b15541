"""What builds on a fit: the spectral density matrix, model selection, and its control."""
