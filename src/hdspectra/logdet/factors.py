"""The spectra of a panel's factors, and of any other principal component that stands apart.

The law leaves out the factors. It includes the other large components, but only as one atom or as
the tail of a density, whereas the sample shows the size of each.

A principal component takes up some of the bulk's variance, so its sample eigenvalue ℓ is too large.
With the bulk's sample eigenvalues ℓ_j, the true one is about

    ℓ / (1 + (κ/n) Σ_j ℓ_j / (ℓ − ℓ_j)).

For independent rows κ = 1, and this inverts the limit of a spike (Baik and Silverstein, Journal of
Multivariate Analysis 97, 2006). Series with like spectra are more often correlated by chance, and κ
is the mean product of the factor's periodogram and the bulk's, each relative to its mean.

Each factor then gets an autoregression by Whittle's likelihood, and draws from its information.
"""

from dataclasses import dataclass

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array, squared_lengths
from hdspectra.law.draws import DRAWS, LawDraws
from hdspectra.logdet.coordinates import normal_points, to_atoms
from hdspectra.logdet.statistics.bulk import count_above_gap, leading_directions
from hdspectra.panel import segments
from hdspectra.panel.prepared import Sample, sample_eigenvalues
from hdspectra.process.arma_family import Arma, padded
from hdspectra.process.law import Law

# The largest order of a factor's autoregression.
_MAX_LAGS = 5
# The precision of a weak normal prior on atanh of each partial autocorrelation of a factor. The
# prior decides the coefficients that a narrow band of frequencies leaves undetermined.
_PRIOR_PRECISION = 1.0
# A factor's series is cut into this many stretches. The spread of their mean squares shows how much
# volatility adds to the error of its variance.
_STRETCHES = 16
# The step of the forward differences that give the derivatives of a factor's log spectrum.
_STEP = 1e-6


@dataclass(frozen=True)
class Factors:
    """The factors' time ``series`` (n, count), scaled to their true variances in the data's units.

    ``periodograms`` (frequencies, count) are theirs at the frequencies ``theta``.
    """

    series: Array
    periodograms: Array
    theta: Array

    @classmethod
    def of(cls, sample: Sample, count: int, theta: Array) -> "Factors":
        """The ``count`` leading principal components, and any more that stand apart.

        ``theta`` are the frequencies of the sample's cosine rows.
        """
        eigenvalues = sample_eigenvalues(sample.values)
        count = max(count, count_above_gap(eigenvalues, gap=1), 1)
        series = sample.values @ leading_directions(sample.values, count)
        periodograms = np.abs(segments.cosine_rows(series, sample.lengths)) ** 2
        bulk = squared_lengths(segments.cosine_rows(sample.values, sample.lengths))
        bulk -= periodograms.sum(axis=1)
        overlaps = bulk @ periodograms / (bulk.mean() * periodograms.sum(axis=0))
        large, rest = np.split(eigenvalues, [count])
        taken_up = (rest / (large[:, None] - rest + 1e-300)).sum(axis=1)
        scales = sample.power / (1 + overlaps * taken_up / sample.n)
        return cls(series * np.sqrt(scales), periodograms * scales, theta)

    def laws(self) -> tuple[Law, LawDraws]:
        """An atom for each factor, and draws of those atoms."""
        family, count = Arma((_MAX_LAGS, 0)), self.series.shape[1]
        atoms = np.empty((count, DRAWS + 1, _MAX_LAGS + 1))
        for factor, (series, power) in enumerate(
            zip(self.series.T, self.periodograms.T, strict=True)
        ):
            points = self._points(series, power / power.mean())
            own = Arma((points.shape[1] - 1, 0))
            atoms[factor] = padded(to_atoms(points, own), own, family)
            atoms[factor, :, -1] *= power.mean()
        draws = LawDraws(family, atoms[:, 1:].swapaxes(0, 1), np.full((DRAWS, count), 1 / count))
        return Law.from_atoms(family, atoms[:, 0]), draws

    def _points(self, series: Array, power: Array) -> Array:
        """One factor's estimate in the first row and its draws in the rest, as coordinates."""
        parts = 2 if np.iscomplexobj(series) else 1
        fits = [self._whittle(np.zeros(1), power, parts)]
        while len(fits) <= _MAX_LAGS:
            fits.append(self._whittle(np.insert(fits[-1].x, -1, 0), power, parts))
        # The order is one more than Schwarz's criterion (BIC) selects, so that the draws allow for
        # the uncertainty in the order.
        criteria = [fit.fun + len(fit.x) * np.log(len(power)) for fit in fits[:-1]]
        point = fits[np.argmin(criteria) + 1].x
        size = len(point)
        logs = self._log_spectra(point + _STEP * np.vstack([np.zeros(size), np.eye(size)]))
        slopes = (logs[1:] - logs[0]) / _STEP
        information = parts * slopes @ slopes.T / 2 + _PRIOR_PRECISION * np.eye(size)
        covariance = np.linalg.inv(information)
        # Under volatility the factor's variance is less certain than a Gaussian process makes it.
        squares = [np.mean(np.abs(each) ** 2) for each in np.array_split(series, _STRETCHES)]
        observed = np.var(squares, ddof=1) / np.mean(squares) ** 2 / _STRETCHES
        spectrum = np.exp(logs[0])
        gaussian = 2 / parts * (spectrum @ spectrum) / spectrum.sum() ** 2
        covariance[-1, -1] += max(observed - gaussian, 0)
        noise = normal_points(DRAWS, size) @ np.linalg.cholesky(covariance).T
        return np.vstack([point, point + noise])

    def _whittle(self, start: Array, power: Array, parts: int) -> scipy.optimize.OptimizeResult:
        def deviance(point: Array) -> float:
            logs = self._log_spectra(point[None])[0]
            prior = _PRIOR_PRECISION * point[:-1] @ point[:-1]
            return float(parts * np.sum(logs + power * np.exp(-logs)) + prior)

        return scipy.optimize.minimize(deviance, start, method="L-BFGS-B")

    def _log_spectra(self, points: Array) -> Array:
        family = Arma((points.shape[1] - 1, 0))
        return np.log(family.atom_spectra(to_atoms(points, family), self.theta))
