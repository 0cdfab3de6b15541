"""Draw the panel of a swept model, so that nearly equal variants have nearly equal panels.

Three things make the variants share their random numbers, whichever key is swept. Each ingredient
has a stream of its own. Every distribution of the innovations is a quantile transform of the same
normal numbers. And these are drawn from the last time backwards, so a longer burn-in only adds a
more distant past.
"""

from copy import deepcopy

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.process.law import Law
from hdspectra.process.simulation import log_normal_scale, simulate
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.panels import distribution, draw_basis, finite_df, random_turn


def draw_variant(
    model: Spec, truth: Law, p: int, n: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """As :func:`hdspectra.study.generate.panels.draw_panel`, with the same distribution."""
    series_rng, basis_rng, loadings_rng, factors_rng = rng.spawn(4)
    basis = draw_basis(model, p, basis_rng)
    mixing = basis.conj() if model.get("independent") == "series" else None
    x = _series(model, truth, p, n, series_rng, mixing) @ basis.T
    if variances := model.get("factors"):
        loadings = np.linalg.qr(loadings_rng.standard_normal((len(variances), p)).T)[0]
        undisturbed = model | {"volatility": None, "noncommuting": None}
        for variance, loading in zip(variances, loadings.T, strict=True):
            factor = _series(undisturbed, Law(variance=variance), 1, n, factors_rng.spawn(1)[0])
            x += factor * loading
    return x, basis


def _series(
    model: Spec, law: Law, p: int, n: int, rng: np.random.Generator, mixing: Array | None = None
) -> Array:
    innovations = _SharedInnovations(model, law, rng, mixing)
    is_complex = model.get("complex", False)
    return simulate(
        law, n, p, rng, basis="identity", innovations=innovations, complex_valued=is_complex
    )


class _SharedInnovations:
    """Stands in for a distribution of ``scipy.stats``, from which :func:`simulate` draws.

    ``mixing`` turns independent entries into their coordinates along the eigenvectors.
    """

    def __init__(
        self, model: Spec, law: Law, rng: np.random.Generator, mixing: Array | None
    ) -> None:
        self._model, self._law, self._mixing = model, law, mixing
        self._noise_rng, *self._disturbance_rngs = rng.spawn(3)

    def mean(self) -> float:
        return 0.0

    def std(self) -> float:
        return 1.0

    def rvs(self, *, size: tuple[int, int], random_state: np.random.Generator) -> Array:
        """Draw the innovations. A complex panel calls twice, and both parts share a volatility."""
        (rows, p), (scale_rng, turn_rng) = size, deepcopy(self._disturbance_rngs)
        noise = self._standardised(self._noise_rng.spawn(1)[0].standard_normal(size))
        if self._mixing is not None:
            noise = noise @ self._mixing
        if volatility := self._model.get("volatility"):
            # The rows are reversed in time below. That leaves the volatility's distribution
            # unchanged, since its logarithm is a stationary Gaussian AR(1), which is reversible.
            shocks = scale_rng.standard_normal(rows + 1)
            noise *= log_normal_scale(shocks[1:], start=shocks[0], **volatility)[:, None]
        if angle := self._model.get("noncommuting"):
            sizes = np.repeat(np.sqrt(self._law.variance), self._law.multiplicities(p))
            noise = (noise * sizes) @ random_turn(angle, p, turn_rng) / sizes
        return noise[::-1].copy()

    def _standardised(self, normal: Array) -> Array:
        spec = self._model.get("innovations")
        if df := finite_df(self._model):
            spec = {"distribution": "t", "df": df}
        if not spec:
            return normal
        frozen = distribution("innovations", spec)
        return (frozen.ppf(scipy.special.ndtr(normal)) - frozen.mean()) / frozen.std()
