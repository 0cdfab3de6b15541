"""A model: AR(1) components whose variance grows with their memory, with Laplace innovations."""

import numpy as np
from scipy.fft import idct

from hdspectra import Law

BURN_IN = 200


def draw(p: int, n: int, rng: np.random.Generator, memory: float = 0.3) -> tuple[np.ndarray, Law]:
    """``memory`` is the mean of the AR coefficients, which follow a beta distribution."""
    ar1 = rng.beta(8 * memory, 8 * (1 - memory), size=p)
    variance = 1 + 2 * ar1
    components = rng.laplace(scale=np.sqrt(variance / 2), size=(BURN_IN + n, p))
    for t in range(1, len(components)):
        components[t] += ar1 * components[t - 1]
    # Any orthogonal matrix may mix the components: it leaves their law as it is.
    x = idct(components[BURN_IN:], axis=1, norm="ortho")
    return x, Law(ar1=ar1, variance=variance)
