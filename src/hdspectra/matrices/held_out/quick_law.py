"""A law of a few atoms, with its order, at a fraction of the cost of ``estimate``.

Matrices depend little on a law's fine detail, so this takes the log-determinant estimator without
its smooth components and its intervals, and stops at the first order that fits.
"""

from collections.abc import Iterator

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array
from hdspectra.base.simplex import nonnegative_least_squares
from hdspectra.law.logdet.grid_free.fit import select_mixture, unpenalised_fit
from hdspectra.law.logdet.search.descent import Descent
from hdspectra.law.logdet.statistics.bulk import Bulk
from hdspectra.law.logdet.statistics.log_determinants import Statistics
from hdspectra.panel.prepared import Sample
from hdspectra.process import arma
from hdspectra.process.law import Law, cartesian
from hdspectra.process.whittle import whittle_atom
from hdspectra.theory.periodogram import Periodogram, fourier_frequencies

_LARGEST_ORDER = 3
_ORDERS_PER_SIZE = 2
"""How many of the orders with the same number of coefficients are fitted."""
_LEVEL = 1e-3
_LEAST_GAIN = 0.5
"""More coefficients are tried only while each one cuts the loss to this share."""
_GROSS = 10.0
"""The largest order is tried only above this loss per dimension: it can absorb any less."""
_REJECTED = 2.0
"""The loss per dimension above which the law is no candidate."""
_BANDS, _BAND_MISFIT = 24, 2.5
"""An order is passed over if no mixture of its spectra matches the mean periodogram in so many
bands with a mean squared z-score below this."""
_PARTIALS = np.tanh(np.linspace(-3, 3, 121))


def quick_law(sample: Sample) -> tuple[Law, int] | None:
    """The law and the number of factors set aside, or None if the model is clearly rejected."""
    bulk = Bulk.of(sample)
    factors, statistics, best = len(bulk.factor_variances), Statistics.from_bulk(bulk), None
    del bulk
    for size, orders in enumerate(_orders_by_size(sample, screen=not factors)):
        if size == _LARGEST_ORDER and best and _misfit(best) < _GROSS:
            break
        previous = best
        for order in orders:
            start = unpenalised_fit(statistics, order)
            best = start if best is None else min(best, start, key=_misfit)
            if scipy.special.chdtrc(start.criterion.dimensions, start.loss) > _LEVEL:
                return select_mixture(start, smooth=False).law.scaled(sample.power), factors
        if previous and best and _misfit(best) > _LEAST_GAIN * _misfit(previous) and orders:
            break
    if best is None or _misfit(best) > _REJECTED:
        return None
    return select_mixture(best, smooth=False).law.scaled(sample.power), factors


def _misfit(fit: Descent) -> float:
    return fit.loss / fit.criterion.dimensions


def _orders_by_size(sample: Sample, *, screen: bool) -> Iterator[list[arma.Order]]:
    """For 0, 1, .. coefficients, the orders that suit the mean periodogram best."""
    half = slice(1, sample.n // 2)
    theta, power = fourier_frequencies(sample.n)[half], Periodogram(sample.values).pooled[half]
    for size in range(_LARGEST_ORDER + 1):
        orders = [(size - ma, ma) for ma in range(size + 1)]
        if size < 2 and screen:
            orders = [order for order in orders if _could_match(order, theta, power)]
        if len(orders) > 1:
            orders.sort(key=lambda order: whittle_atom(order, theta, power, 0.999)[-1])
        yield orders[:_ORDERS_PER_SIZE]


def _could_match(order: arma.Order, theta: Array, power: Array) -> bool:
    """Whether a mixture of spectra with at most one coefficient can give this mean periodogram."""
    partials = cartesian([_PARTIALS]) if sum(order) else np.zeros((1, 0))
    spectra = arma.shape_spectra(order, arma.shapes_from_partials(order, partials), theta)
    bands = np.array_split(np.arange(len(theta)), min(_BANDS, len(theta) // 4))
    observed = np.array([power[band].mean() for band in bands])
    # Neighbouring ordinates differ by their noise alone, which is proportional to their size.
    noise = np.sqrt(np.mean(np.diff(np.log(power + 1e-300)) ** 2) / 2)
    errors = observed * noise / np.sqrt([len(band) for band in bands])
    design = np.array([spectra[:, band].mean(axis=1) for band in bands]) / errors[:, None]
    residuals = design @ nonnegative_least_squares(design, observed / errors) - observed / errors
    return bool(np.mean(residuals**2) < _BAND_MISFIT)
