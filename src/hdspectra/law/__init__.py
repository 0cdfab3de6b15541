"""A fitted law, whichever estimator gave it: the result, its verdict and what follows from it."""
