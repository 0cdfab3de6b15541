"""The log-determinant estimator: moments weighted by their known covariance.

The statistics are L_g = log det(I + S_g) for many windows g. The limit theorem at z = −1 gives
their mean, and the central limit theorem for Gram matrices their covariance C. The estimate
minimises (L − E L)ᵀ C⁻¹ (L − E L) plus a price for each parameter.
"""

from hdspectra.estimators.logdet.estimator import fit

__all__ = ["fit"]
