"""The joint eigenvalue law of high-dimensional ARMA time series.

Start with :func:`estimate`, which fits the law to a panel whose rows are times and whose columns
are series, and :func:`spectral_density`, which gives the p × p matrices.

The Stieltjes estimator, which is that of Namdari, Aue and Paul, is in ``stieltjes``. The
log-determinant estimator is in ``logdet``.
"""

import lazy_loader

from hdspectra.version import __version__ as __version__

# The exports are listed in __init__.pyi. They load on first use, so that a Snakefile, which is
# evaluated in every job, does not wait for SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
