"""The χ² test of a fit, and the factor by which a misfit raises variances.

At the true law the loss is χ² with one degree of freedom for each dimension of C. Each fitted
parameter takes one away (Hansen, Econometrica 50, 1982).
"""

import numpy as np
import scipy.special

from hdspectra.law.result import GoodnessOfFit
from hdspectra.logdet.search import Criterion

# A loss within this many standard deviations above its χ² mean is put down to chance, and gives a
# dispersion of 1. A true model exceeds that bound about 3% of the time, and then only slightly.
_CHANCE_DEVIATIONS = 2
# Removing common volatility adds noise of about 0.45 standard errors to an estimate, and so
# multiplies its variance by 1 + 0.45².
_VOLATILITY_VARIANCE_FACTOR = 1.2


def chi_squared_test(criterion: Criterion, statistic: float, dof: float) -> GoodnessOfFit:
    """Refer a minimised loss to the χ² distribution with its mean, ``dof``."""
    dof = max(dof, 1.0)
    pvalue = float(scipy.special.chdtrc(dof, statistic))
    return GoodnessOfFit(statistic, dof, pvalue, criterion.kurtosis.along_eigenvectors)


def variance_factor(criterion: Criterion, loss: float, dimensions: float) -> float:
    """What the parameters' covariance is multiplied by, for misfit and for removed volatility."""
    for_volatility = _VOLATILITY_VARIANCE_FACTOR if criterion.statistics.level_error else 1.0
    return for_volatility * dispersion(loss, dimensions)


def dispersion(loss: float, dimensions: float) -> float:
    """The factor by which a loss exceeds what chance allows; 1 for a model that fits.

    Penalties and variances grow by it, as in quasi-likelihood, so that a wrong model neither adds
    atoms to explain its misfit nor claims a precision that it lacks.
    """
    return max(1.0, loss / (dimensions + _CHANCE_DEVIATIONS * np.sqrt(2 * dimensions)))
