"""The test of fit, and the draws from which intervals and bands are read."""
