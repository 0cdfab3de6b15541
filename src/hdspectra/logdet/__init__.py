"""The log-determinant estimator: a generalised method of moments for the law of a panel.

The statistics are L_g = log det(I + S_g), where S_g is the sample covariance with each frequency
weighted by a window g. The limit theorem of Namdari, Aue and Paul at z = −1 gives their mean, and
the central limit theorem for Gram matrices their covariance C. The estimate minimises
(L − E L)ᵀ C⁻¹ (L − E L) plus a complexity penalty, and the minimum is a χ² test of fit (Hansen,
Econometrica 50, 1982). docs/development/logdet-derivation.md has the formulas.

:mod:`estimator` joins the steps. These words recur in the package:

- The *loss* is that quadratic form. Losses and penalties are "in χ²": on the scale of the test.
- The *dimensions* are the combinations of the statistics that C can resolve, about 85.
- The *linear form* is the approximation of the residual that is linear in the law.
- The *unpenalised fit* is the law of least loss, on as many atoms as it takes.
- A constant that was "set by trial" rests on the simulations that the derivation names under
  "What is proved".
"""

from hdspectra.logdet.estimator import fit, memory_gb, quick_law

# This tells hdspectra.estimate() that the estimator can fit a panel made of several separate
# stretches of time (segments).
TAKES_SEGMENTS = True

__all__ = ["fit", "memory_gb", "quick_law"]
