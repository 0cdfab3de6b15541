"""The spectral density matrix that held-out validation chose, in the data's units."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.matrices.density_matrix import DensityMatrix
from hdspectra.matrices.held_out.choice import BLEND, Choice

_LEAST_WEIGHT_SHOWN = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class ValidatedDensity(DensityMatrix):
    """A spectral density matrix chosen by held-out validation: ``spectral_density(x)``.

    It is H(θ) = Σ_τ Γ(τ) exp(−iτθ), with no factor 1/2π, in the data's units. Every matrix is
    positive definite, and forecasts far ahead tend to the mean.

    Attributes
    ----------
    mean : ndarray of shape (p,)
        The mean of each series.
    columns : pandas.Index or None
        The names of the series, if the panel had any.
    labelled : bool
        Whether matrices and forecasts come as DataFrames with names and times.

    Examples
    --------
    >>> from hdspectra import Law, simulate, spectral_density
    >>> x = simulate(Law(ar1=[-0.5, 0.8], variance=1.0), n=300, p=40, seed=0)
    >>> model = spectral_density(x)
    >>> model.choice
    "the paper's model, AR(1), with the likelihood basis"
    >>> model.forecast(x, steps=5).shape
    (5, 40)
    """

    mean: Array
    columns: pd.Index | None
    labelled: bool
    _chosen: Choice
    _scale: Array

    @property
    def choice(self) -> str:
        """The model that was chosen, in words."""
        return self._chosen.name

    @property
    def weights(self) -> pd.Series:
        """Each filter's share of the blend, the largest first, whether or not the blend won."""
        return pd.Series(self._chosen.weights, name="weight").sort_values(ascending=False)

    @property
    def converged(self) -> bool:
        """Whether the search for the eigenvectors met its tolerance, if there was one."""
        return self._chosen.converged

    def summary(self) -> str:
        """Say what was chosen, and why.

        Returns
        -------
        str
        """
        if self._chosen.advantage is None:
            reason = (
                "The paper's model was no candidate: a test of fit rejects it, or the panel is "
                "too small or too collinear for it."
            )
        else:
            advantage, error = self._chosen.advantage
            reason = (
                f"On held-out times the blend's log score is {abs(advantage):.4f} ± {error:.4f} "
                f"{'better' if advantage > 0 else 'worse'} than that of the paper's model, which "
                "is chosen unless the blend is clearly better."
            )
        lines = [textwrap.fill(f"Chose {self.choice}. {reason}", 80)]
        if self.choice == BLEND:
            shown = self.weights[self.weights > _LEAST_WEIGHT_SHOWN]
            lines += ["", "The filters' weights:", *(f"{w:6.0%}  {k}" for k, w in shown.items())]
        return "\n".join(lines)

    def _at(self, theta: float) -> Array:
        return self._in_units(self._chosen.density._at(theta))

    def _inverse(self, theta: float) -> Array:
        return self._chosen.density._inverse(theta) / np.outer(self._scale, self._scale)

    def _autocovariance(self, lag: int) -> Array:
        return self._in_units(self._chosen.density._autocovariance(lag))

    def _innovation_covariance(self) -> Array:
        return self._in_units(self._chosen.density._innovation_covariance())

    def _forecasts(self, centred: Array) -> Array:
        return self._chosen.density._forecasts(centred / self._scale) * self._scale

    def _forecast(self, centred: Array, steps: int) -> Array:
        return self._chosen.density._forecast(centred / self._scale, steps) * self._scale

    def _in_units(self, matrix: Array) -> Array:
        return matrix * np.outer(self._scale, self._scale)

    def __repr__(self) -> str:
        return f"ValidatedDensity({len(self.mean)} series, {self.choice})"
