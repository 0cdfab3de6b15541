"""The filters for strong structure together: the factor model, and the links on its errors."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.signal
import scipy.sparse

from hdspectra.base.arrays import Array
from hdspectra.matrices.blend.factors import FactorFilter
from hdspectra.matrices.blend.links import Links, link_filter
from hdspectra.matrices.blend.own import Times
from hdspectra.process.var import damping, spectral_radius, stabilised

LONG_MEMORY, LEADS, LINKS = "long autoregressions", "leads between factors", "sparse regression"
# The weak filter's impulse responses have died out after so many times its order.
_RESPONSES = 4
# A root is near 1 if its mode decays by less than exp(−8) over the length of the panel.
_NEAR_ONE = 8
# The shape of a factor that acts on low frequencies, and hardly changes a one-step forecast.
_SLOW = np.arange(12, 0, -1)


def link_lags(times: Times) -> int:
    """The longest delay at which a link is sought. It grows as √n beyond 1,800 times."""
    n = times.usable.sum()
    return int(np.clip(min(n / 10, max(32, 0.75 * np.sqrt(n)), 96), 1, times.longest))


@dataclass(frozen=True)
class StrongFilters:
    """``errors`` are the ``first`` filter's, less ``loadings`` · ``slopes`` · past values."""

    first: FactorFilter
    loadings: Array
    slopes: Array
    links: Links | None
    errors: Array

    @classmethod
    def fit(
        cls, values: Array, axes: Array, times: Times, weights: Array, without: Collection[str]
    ) -> "StrongFilters":
        own_times, p = replace(times, longest=0) if LONG_MEMORY in without else times, len(axes)
        first = FactorFilter.fit(values, axes, own_times, weights, leads=LEADS not in without)
        unlinked = cls(first, np.zeros((p, 0)), np.zeros((0, 0, p)), None, first.errors)
        if p == 1 or LINKS in without:
            return unlinked
        roots = np.sqrt(weights)[:, None]
        loadings, slopes, links = link_filter(first.errors, values, roots, times, link_lags(times))
        # Near a unit root, a slight regression on past values would multiply a factor's variance.
        loadings -= axes @ (axes.T @ loadings)
        led = np.zeros((len(values), loadings.shape[1]))
        for lag, matrix in enumerate(slopes, start=1):
            rows = np.flatnonzero(times.positions >= max(lag, times.short))
            led[rows] += values[rows - lag] @ matrix.T
        linked = cls(first, loadings, slopes, links, first.errors - led @ loadings.T)
        # Among persistent series, links can close a loop that gives a root near 1.
        is_near_one = len(slopes) and 1 - linked.radius < _NEAR_ONE / len(values)
        if is_near_one and 1 - unlinked.radius > 2 * (1 - linked.radius):
            return replace(unlinked, links=links)
        return linked

    @cached_property
    def radius(self) -> float:
        """The spectral radius of the remainders' recursion."""
        axes, slopes, loadings = self.first.axes, self.slopes, self.loadings
        own = np.ascontiguousarray(-self.first.remainders[:, :0:-1].T)
        flat = slopes[::-1].swapaxes(0, 1).reshape(len(loadings.T), len(slopes) * len(axes))
        sparse = scipy.sparse.csr_array(flat)

        def predict(rows: Array) -> Array:
            row = np.einsum("lj,lj->j", own, rows[-len(own) :])
            if len(slopes):
                row += loadings @ (sparse @ rows[-len(slopes) :].ravel())
            return row - axes @ (row @ axes)

        return spectral_radius(predict, (max(len(own), len(slopes)), len(axes)), len(self.errors))

    def criterion(self, times: Times, penalty: float) -> float:
        """The mean log variance of the errors, plus the ``penalty`` for each parameter."""
        parameters = self.first.parameters + np.count_nonzero(self.slopes) / len(self.loadings)
        variances = np.mean(self.errors[times.usable] ** 2, axis=0) + 1e-300
        return float(np.log(variances).mean() + penalty * parameters / times.usable.sum())

    def followed_by(self, weak: Array, covariance: Array) -> Array:
        """The stable coefficients of these filters, followed by the ``weak`` one, given Σ.

        The components are stable and depend on nothing else. So the whole is
        stable if the remainders' recursion and the weak filter are, and each is damped until it is.
        """
        first, loadings, slopes, n = self.first, self.loadings, self.slopes, len(self.errors)
        p = len(first.axes)
        lags = max(first.remainders.shape[1] - 1, len(slopes))
        taps = np.pad(first.remainders, ((0, 0), (0, lags + 1 - first.remainders.shape[1])))
        factors = damping(self.radius, lags, n)
        first = replace(first, remainders=taps * np.r_[1, factors])
        slopes, weak = slopes * factors[: len(slopes), None, None], stabilised(weak, n)
        first = replace(first, components=self._compensated(weak, covariance))
        total = np.zeros((max(lags, len(first.components) - 1) + len(weak), p, p))
        total[: len(weak)] = weak
        for shift, left in enumerate([np.eye(p), *-weak]):
            for part in (first.coefficients(left), left @ loadings @ slopes):
                total[shift : shift + len(part)] += part
        return total

    def _compensated(self, weak: Array, covariance: Array) -> Array:
        """The components' taps, with a slow factor more that gives them the sample's variances.

        The weak filter implies some autocorrelation in each component's errors, which in truth are
        white. That would change the variance of a persistent component by up to a third.
        """
        axes, taps = self.first.axes, self.first.components
        if not (axes.size and len(weak)):
            return taps
        size, rows = 8 * len(self.errors), [axes.T]
        for _ in range(_RESPONSES * len(weak)):
            rows.append(np.sum(np.array(rows[::-1][: len(weak)]) @ weak[: len(rows)], axis=0))
        # The autocovariances of the components' errors, and from them the components' spectra.
        stacked, weighted = np.array(rows), np.array(rows) @ covariance
        gamma = [
            np.sum(weighted[t:] @ stacked[: len(rows) - t].mT, axis=0) for t in range(len(rows))
        ]
        gamma[0] = gamma[0] / 2
        half = np.fft.rfft(gamma, size, axis=0)
        inverse = np.linalg.inv(np.fft.rfft(taps, size, axis=0))
        spectra = 2 * np.sum(inverse @ half * inverse.conj(), axis=2).real
        slopes = np.linspace(-0.3, 0.3, 31)
        factors = np.c_[np.ones(len(slopes)), np.outer(slopes, _SLOW / _SLOW.sum())]
        gains = np.abs(np.fft.rfft(factors, size)) ** -2.0
        misses = np.log(np.abs(gains @ spectra) / len(spectra) / self.first.variances)
        # The second term leaves alone a component whose variance a slow factor cannot change.
        best = factors[np.argmin(misses**2 + 0.3 * slopes[:, None] ** 2, axis=0)]
        return scipy.signal.fftconvolve(taps, best.T[:, None], axes=0)
