"""An estimator: the eigenvalues of Ledoit and Wolf's shrunk covariance matrix, for real panels.

It ignores serial dependence, and needs scikit-learn: pip install scikit-learn.
"""

import numpy as np
from sklearn.covariance import LedoitWolf

from hdspectra import Law


def fit(x: np.ndarray, order: tuple[int, int]) -> Law:
    covariance = LedoitWolf(store_precision=False).fit(x).covariance_
    return Law(variance=np.linalg.eigvalsh(covariance))
