"""The graded verdict: how well a fitted law reproduces the sample that it was fitted to.

A test of fit rejects every model once the panel is large, so the verdict measures the size of the
misfit, for any estimator. It compares the sample's mean spectrum and eigenvalues with those of
samples drawn from the law. docs/panel/verdict.md has the study behind its thresholds.

Under the model the rows y_k of the cosine transform (m, p) are independent, and in the common
eigenbasis entry j has the variance h_j(θ_k), the spectrum of direction j. Eigenvalues do not depend
on the basis, so a sample of the law is a matrix of normal numbers times √h. That gives the expected
values at the panel's own size, where the limit theorem would be rough for a narrow band.

Each comparison is the root mean square of log(observed / expected).
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hdspectra.base.arrays import Array, blocks
from hdspectra.law.commutation import commutation_pvalue
from hdspectra.panel.prepared import sample_eigenvalues
from hdspectra.process.law import Law

# A function that simulates the rows of a sample's cosine transform from a law. A fit supplies one
# if those rows are not independent, as in a panel of several segments.
RowSampler = Callable[[Law, np.random.Generator], Array]

# The edges of the frequency bands in which eigenvalues are compared, as shares of the number of
# fitted frequencies, counted from the lowest. The bands halve in width towards zero, since most of
# the power is often at low frequencies.
_BAND_EDGES = (0, 1 / 8, 1 / 4, 1 / 2, 1)
# The mean spectrum is compared in this many bins.
_SPECTRUM_BINS = 24
# Bin k ends at the share (k / _SPECTRUM_BINS) ** _BIN_EXPONENT of the fitted frequencies, so that
# the bins too are narrow at low frequencies.
_BIN_EXPONENT = 1.5
# The fewest frequencies in a band or a bin. Narrower ones are mostly noise, and are merged.
_MIN_FREQUENCIES = 4
# Only this share of the eigenvalues, the largest, is compared. If a band has about as many rows as
# there are series, the smallest are near zero by chance, and their logarithms would dominate.
_COMPARED_SHARE = 0.9
# Of the compared eigenvalues, this share with the largest errors is left out too. If the law's
# variances fall in groups far apart, a weight that is off by one series puts one eigenvalue in the
# wrong group, and its error would dominate.
_TRIMMED_SHARE = 0.05
# Eigenvalues below this share of the largest are zero but for rounding, and are not compared.
_ROUNDING_SHARE = 1e-11
# The samples that are drawn from the law hold about this many numbers in all. So a large panel gets
# few samples, which is enough since they vary little.
_SIMULATED_NUMBERS = 1e6
# The fewest samples that are drawn, however large the panel.
_MIN_SAMPLES = 4
# The most samples that are drawn, however small the panel.
_MAX_SAMPLES = 30
# Spectra are computed at this many frequencies at a time, since a law may have hundreds of atoms.
_BLOCK_FREQUENCIES = 2048
# At most this many eigenvalues of each band are kept for the charts.
_STORED_POINTS = 60
# An error of up to this many times its typical size under the law is put down to chance.
_CHANCE_MULTIPLE = 2

FITS = "fits"
CLOSE = "close, with these reservations"
DOES_NOT_DESCRIBE = "does not describe this panel"
GRADES = (FITS, CLOSE, DOES_NOT_DESCRIBE)
# The *misfit* is the largest root mean square log error of the comparisons, less what is put down
# to chance. This is the largest misfit that can be graded FITS. In the study of
# docs/panel/verdict.md, the typical error of the estimated autocorrelation doubles at this misfit.
SLIGHT_MISFIT = 0.02
# The largest misfit that can be graded CLOSE. From this misfit on, the estimated long-run variance
# is typically off by a factor of 2.
GROSS_MISFIT = 0.2
# The significance level of the test of fit, and of the test that no direction leads or lags
# another. Together the two tests deny the grade FITS to a true model about once in fifty.
TEST_LEVEL = 0.01

FittedRows = Callable[[], tuple[Array, Array] | tuple[Array, Array, RowSampler]]


@dataclass(frozen=True, eq=False)
class Comparison:
    """One feature of the sample, beside what the law gives for it.

    Attributes
    ----------
    low, high : float
        The frequencies that it covers, in radians.
    at : ndarray
        Where the values lie: frequencies for the spectrum, and for eigenvalues the share of
        them that is larger.
    observed, expected : ndarray
        The sample's values and the law's, in the data's units.
    error : float
        The root mean square of log(observed / expected).
    chance : float
        What ``error`` typically is for a sample that follows the law.
    """

    low: float
    high: float
    at: Array
    observed: Array
    expected: Array
    error: float
    chance: float


def compare(
    rows: Array, theta: Array, law: Law, sampler: RowSampler | None = None
) -> tuple[Comparison, tuple[Comparison, ...]]:
    """Compare the mean spectrum, and the eigenvalues of each band and then of all together."""
    ascending = np.argsort(theta, kind="stable")
    rows, theta, (m, p) = rows[ascending], theta[ascending], rows.shape
    bins = _slices(np.linspace(0, 1, _SPECTRUM_BINS + 1) ** _BIN_EXPONENT, m)
    bands = _slices(np.array(_BAND_EDGES), m)
    if len(bands) > 1:
        bands.append(slice(0, m))

    def features(sample: Array) -> list[Array]:
        power = np.mean(np.abs(sample) ** 2, axis=1)
        return [_means(power, bins), *(sample_eigenvalues(sample[band]) for band in bands)]

    parts = blocks(m, _BLOCK_FREQUENCIES)
    mean_spectrum = np.concatenate([law.weight @ law.spectra(theta[part]) for part in parts])
    powers = np.sum([law.spectra(theta[part]).sum(axis=1) for part in parts], axis=0)
    rounded = Law.from_atoms(law.family, law.atoms[_atom_of_each_direction(powers, law.weight, p)])
    count = int(np.clip(_SIMULATED_NUMBERS / rows.size, _MIN_SAMPLES, _MAX_SAMPLES))
    rng = np.random.default_rng(0)
    samples = (
        sampler(rounded, rng)[ascending]
        if sampler
        else independent_rows(rounded, theta, rng, np.iscomplexobj(rows))
        for _ in range(count)
    )
    power, *eigenvalues = features(rows)
    simulated_power, *simulated = zip(*map(features, samples), strict=True)

    expected = np.mean(simulated_power, axis=0) if sampler else _means(mean_spectrum, bins)
    error, chance = _log_error(power, expected), _chance(np.array(simulated_power))
    spectrum = Comparison(theta[0], theta[-1], _means(theta, bins), power, expected, error, chance)
    return spectrum, tuple(
        _compare_eigenvalues(theta[band], observed, np.array(draws))
        for band, observed, draws in zip(bands, eigenvalues, simulated, strict=True)
    )


def _compare_eigenvalues(theta: Array, observed: Array, simulated: Array) -> Comparison:
    size = len(observed)
    kept = max(1, round(_COMPARED_SHARE * np.sum(observed > _ROUNDING_SHARE * observed[0])))
    observed = observed[:kept]
    simulated = np.maximum(simulated[:, :kept], _ROUNDING_SHARE * simulated[:, :1])
    expected = np.exp(np.log(simulated).mean(axis=0))
    error, chance = _log_error(observed, expected, _TRIMMED_SHARE), _chance(simulated)
    # Choose the eigenvalues to keep for the charts. The largest lie furthest apart, so they are
    # sampled most densely.
    shown = np.unique(np.round((kept - 1) * np.linspace(0, 1, _STORED_POINTS) ** 2).astype(int))
    at = (shown + 0.5) / size
    return Comparison(theta[0], theta[-1], at, observed[shown], expected[shown], error, chance)


def _atom_of_each_direction(powers: Array, weight: Array, p: int) -> Array:
    """Round the law to p directions: the atoms at evenly spaced quantiles of their mean power."""
    ranked = np.argsort(powers, kind="stable")
    return ranked[np.searchsorted(np.cumsum(weight[ranked]), (np.arange(p) + 0.5) / p)]


def independent_rows(law: Law, theta: Array, rng: np.random.Generator, is_complex: bool) -> Array:
    """The cosine rows (frequencies, atoms) of a Gaussian sample with a series for each atom."""
    rows = rng.standard_normal((len(theta), 2 * len(law) if is_complex else len(law)))
    if is_complex:
        rows = rows.view(complex) / np.sqrt(2)
    for part in blocks(len(theta), _BLOCK_FREQUENCIES):
        rows[part] *= np.sqrt(law.spectra(theta[part]).T)
    return rows


def _slices(shares: Array, count: int) -> list[slice]:
    edges = [0]
    for edge in np.round(shares * count).astype(int).tolist():
        if edges[-1] + _MIN_FREQUENCIES <= edge <= count - _MIN_FREQUENCIES:
            edges.append(edge)
    return [slice(*pair) for pair in pairwise([*edges, count])]


def _means(values: Array, parts: list[slice]) -> Array:
    return np.array([values[part].mean() for part in parts])


def _log_error(observed: Array, expected: Array, trimmed: float = 0.0) -> float:
    ratios = np.maximum(observed / expected, np.finfo(float).tiny)
    squares = np.sort(np.log(ratios) ** 2)
    return float(np.sqrt(squares[: round((1 - trimmed) * len(squares))].mean()))


def _chance(simulated: Array) -> float:
    """The typical log error of a new sample against the mean of these (samples, values).

    The factor allows for the error of that mean itself.
    """
    variance = np.log(simulated).var(axis=0, ddof=1).mean()
    return float(np.sqrt(variance * (1 + 1 / len(simulated))))


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """How well a fitted law reproduces its sample, in three grades.

    Everything refers to the part of the panel that the law describes: the fitted frequencies,
    without the factors that were set aside and without the common volatility.

    Attributes
    ----------
    grade : str
        "fits", "close, with these reservations" or "does not describe this panel".
    misfit : float
        The largest error of the comparisons below, less twice what chance gives. It is a root
        mean square of logarithms, so 0.1 is about 10%.
    reservations : tuple of str
        What speaks against the law: "spectrum" and "eigenvalues" if these are missed, "lead_lag"
        if the matrices do not commute, and "test" if the test of fit rejects at 1%.
    spectrum : Comparison
        The mean spectrum: ``observed`` and ``expected`` at the frequencies ``at``, their ``error``
        and the error that ``chance`` gives.
    eigenvalues : tuple of Comparison
        The same for the sample covariance's eigenvalues in each band of frequencies, from ``low``
        to ``high`` radians. The last is for all the bands together.
    commutation_pvalue : float or None
        The p-value of the hypothesis that no direction leads or lags another, as the common
        eigenbasis implies. None if the panel is too short to test it.

    Examples
    --------
    >>> from hdspectra import Law, estimate, simulate
    >>> x = simulate(Law(ar1=0.7, variance=1.0), n=200, p=40, seed=1)
    >>> estimate(x, order=(1, 0)).verdict.grade
    'fits'
    >>> estimate(x, order=(0, 0)).verdict.grade
    'does not describe this panel'
    """

    grade: str
    misfit: float
    reservations: tuple[str, ...]
    spectrum: Comparison
    eigenvalues: tuple[Comparison, ...]
    commutation_pvalue: float | None

    def __str__(self) -> str:
        return self.grade

    def __repr__(self) -> str:
        return (
            f"Verdict({self.grade!r}, misfit={self.misfit:.3f}, reservations={self.reservations})"
        )


def beyond_chance(comparison: Comparison) -> float:
    return max(0.0, comparison.error - _CHANCE_MULTIPLE * comparison.chance)


def unseen_misfit(verdict: Verdict) -> float:
    """The largest error that would have been put down to chance."""
    return _CHANCE_MULTIPLE * max(each.chance for each in (verdict.spectrum, *verdict.eigenvalues))


def judge(fitted_rows: FittedRows, law: Law, pvalue: float | None) -> Verdict:
    """Grade a law, given the rows that it was fitted to and the p-value of its method's test."""
    rows, theta, *sampler = fitted_rows()
    spectrum, eigenvalues = compare(rows, theta, law, *sampler)
    commutation = commutation_pvalue(rows, theta)
    misfits = beyond_chance(spectrum), max(map(beyond_chance, eigenvalues))
    objections = {
        "spectrum": misfits[0] > SLIGHT_MISFIT,
        "eigenvalues": misfits[1] > SLIGHT_MISFIT,
        "lead_lag": commutation is not None and commutation < TEST_LEVEL,
        "test": pvalue is not None and pvalue < TEST_LEVEL,
    }
    reservations = tuple(name for name, holds in objections.items() if holds)
    misfit = float(np.max(misfits))
    grade = (CLOSE if reservations else FITS) if misfit <= GROSS_MISFIT else DOES_NOT_DESCRIBE
    return Verdict(grade, misfit, reservations, spectrum, eigenvalues, commutation)


class DeferredVerdict:
    """A verdict that is worked out when it is first asked for, as most simulations never ask.

    Until then it holds on to the sample. A pickle or a copy holds only the verdict.
    """

    def __init__(self, source: Verdict | Callable[[], Verdict]) -> None:
        self._source = source

    def __call__(self) -> Verdict:
        if not isinstance(self._source, Verdict):
            self._source = self._source()
        return self._source

    def __reduce__(self) -> tuple[Any, ...]:
        return DeferredVerdict, (self(),)
