"""The log-determinant estimator: a generalised method of moments for the law of a panel.

The statistics are L_g = log det(I + S_g), where S_g is the sample covariance with each frequency
weighted by a window g. The limit theorem of Namdari, Aue and Paul at z = −1 gives their mean, and
the central limit theorem for Gram matrices their covariance C. The estimate minimises
(L − E L)ᵀ C⁻¹ (L − E L) plus a complexity penalty, and the minimum is a χ² test of fit (Hansen,
Econometrica 50, 1982). docs/development/logdet-derivation.md has the formulas.

:mod:`estimator` joins the steps.
Each tuning constant stands at the top of the module that uses it, with its unit and its reason.
"Set by trial" refers to the simulations named under "What is proved" in the derivation.
"""

from hdspectra.logdet.estimator import fit, memory_gb, quick_law

TAKES_SEGMENTS = True

__all__ = ["fit", "memory_gb", "quick_law"]
