"""An estimator: the eigenvalues of the sample covariance matrix. It ignores serial dependence."""

import numpy as np

from hdspectra import Law


def fit(x: np.ndarray, order: tuple[int, int]) -> Law:
    eigenvalues = np.linalg.eigvalsh(np.cov(x, rowvar=False))
    # With p >= n some eigenvalues are zero, and a law's variances must be positive.
    return Law(variance=np.maximum(eigenvalues, 1e-12 * eigenvalues.max()))
