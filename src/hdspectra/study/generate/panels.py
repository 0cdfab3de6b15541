"""Draw a panel from a model in the config, which may break the estimators' assumptions."""

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.process import arma
from hdspectra.process.law import Law
from hdspectra.process.simulation import random_basis, simulate
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.population import distribution

_DEFAULT_PERSISTENCE = 0.9


def draw_panel(
    model: Spec, truth: Law, p: int, n: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The panel (n, p), and the basis whose columns are the coefficient matrices' eigenvectors."""
    if model.get("volatility") or model.get("noncommuting"):
        x = _disturbed_coordinates(model, truth, p, n, rng)
    else:
        x = _coordinates(model, truth, p, n, rng)
    basis: Array = np.eye(p)
    if model.get("basis", "random") == "random":
        basis = random_basis(p, rng, complex_valued=model.get("complex", False))
        x = x @ basis.T
    if variances := model.get("factors"):
        loadings = np.linalg.qr(rng.standard_normal((p, len(variances))))[0]
        x += _coordinates(model, Law(variance=variances), len(variances), n, rng) @ loadings.T
    return x, basis


def _coordinates(model: Spec, law: Law, p: int, n: int, rng: np.random.Generator) -> Array:
    spec = model.get("innovations")
    return simulate(
        law,
        n,
        p,
        rng,
        basis="identity",
        df=model.get("df"),
        innovations=distribution("innovations", spec) if spec else None,
        complex_valued=model.get("complex", False),
    )


def _disturbed_coordinates(
    model: Spec, truth: Law, p: int, n: int, rng: np.random.Generator
) -> Array:
    """Disturb the innovations, then run each atom's ARMA filter over them."""
    from scipy.signal import lfilter  # Slow to load, and most studies keep to the model.

    radius = max(float(arma.root_radius(truth.ar).max()), 0.5)
    burn_in = int(np.log(1e-6) / np.log(radius)) + sum(truth.order)
    x = _coordinates(model, Law(variance=truth.variance, weight=truth.weight), p, n + burn_in, rng)
    if volatility := model.get("volatility"):
        x *= _volatility(volatility, len(x), rng)
    if angle := model.get("noncommuting"):
        noise = rng.standard_normal((p, p))
        x = x @ scipy.linalg.expm(angle * (noise - noise.T) / np.sqrt(2 * p))
    blocks = np.split(x, np.cumsum(truth.multiplicities(p))[:-1], axis=1)
    filtered = [
        lfilter([1, *ma], [1, *-ar], block, axis=0)
        for ar, ma, block in zip(truth.ar, truth.ma, blocks, strict=True)
    ]
    return np.hstack(filtered)[burn_in:]


def _volatility(spec: Spec, n: int, rng: np.random.Generator) -> Array:
    """A column of scales with mean square 1, whose logarithm is a Gaussian AR(1)."""
    strength, persistence = spec["strength"], spec.get("persistence", _DEFAULT_PERSISTENCE)
    standard = simulate(Law(ar1=persistence, variance=1 - persistence**2), n, 1, rng)
    return np.exp(strength * standard - strength**2)
