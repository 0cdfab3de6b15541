"""The Stieltjes estimator, which is that of Namdari, Aue and Paul (arXiv:2504.10257, section 3).

It chooses weights ω on a grid of atoms so that the limiting Stieltjes transforms of several
weighted periodograms come closest to the sample's:

    minimise  Σ_g Σ_z |Ŝ_g(z) − S_g(z | ω)|^κ   over the simplex.

``estimator`` runs the steps. ``sample_transforms`` takes Ŝ and K̂ from the sample, and ``starts``
gives a grid. ``model_transforms`` computes S_g(z | ω), ``weights`` parametrises ω, and
``optimiser`` minimises. The windows g, the points z and the periodograms are in ``theory``.
"""

from hdspectra.stieltjes.estimator import fit, memory_gb

__all__ = ["fit", "memory_gb"]
