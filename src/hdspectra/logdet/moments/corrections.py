"""The terms of order one: the bias of the log-determinants about n V, and their covariance.

The panel has n times and p series, c = p/n, and L_g is the log-determinant for the frequency window
g. Atom j of the law has the weight ω_j and the spectrum h_j, and avg is the sum over frequencies
divided by n. :mod:`deterministic_equivalent` solves a fixed point for the frequency weights r and
for K_j = avg(r h_j), and gives n V, the leading term of E L_g. Primes mark a second window. With
q_j = K_j / (1 + K_j), β = 2 for real and 1 for complex data, and the fourth cumulant κ,

    A_jk = c ω_j avg(r r′ h_j h_k) / ((1 + K_j)(1 + K′_j)),
    C_gg′ = −β log det(I − A) + κ c Σ_j ω_j q_j q′_j,
    E L_g − n V = ((β − 1)/2) log det(I − A_gg) − (κ/2) c Σ_j ω_j q_j² + boundary and factor biases.

For g = g′ the terms in A and κ have the form of the central limit theorems of Hachem, Loubaton and
Najim (Annals of Applied Probability 18, 2008), and for real data of Hachem, Kharouf, Najim and
Silverstein (arXiv:1107.0145). For flat windows and independent rows they are those of Bai and
Silverstein (Annals of Probability 32, 2004). The form for two different windows is not proved.

The factor biases are derived here. The factors' time series are appended to the sample as known
columns F, the *regressors*. By the matrix determinant lemma they add
log det(I + Fᴴ (G⁻¹ + Y Yᴴ)⁻¹ F), and that inverse has the deterministic equivalent diag(r). A
*confound* is a regressor that the user removed before the fit, such as a trend. Lost rank is a
rank-one change, treated in the same way.

A panel may consist of several separate stretches of time, its *segments*. A *join* is a place where
one segment ends and the next begins.

Each bias has shape (windows,), and the covariance (windows, windows).
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array, blocks
from hdspectra.logdet.moments.boundary_bias import End
from hdspectra.logdet.moments.deterministic_equivalent import Equivalent
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.logdet.statistics.pilot import Pilot
from hdspectra.panel.segments import Lengths
from hdspectra.process.law import Law

# The largest κ that is allowed for, that of Student's t with 4.5 degrees of freedom. Common
# volatility imitates a κ of order p, which is a fault of the model and not a heavy tail.
_MAX_CUMULANT = 12.0
# The least κ that is allowed for, as a multiple of β. No distribution has a κ below −β, and at that
# value C would be singular.
_MIN_CUMULANT_PER_BETA = -0.9
# The prior standard deviation of κ about zero, which shrinks a noisy estimate. t₆ has κ = 3.
_PRIOR_SPREAD = 3
# An estimate of κ that is clearly above this is not put down to heavy tails.
_MAX_CUMULANT_OF_TAILS = 2 * _MAX_CUMULANT
# An estimate of κ must exceed _MAX_CUMULANT_OF_TAILS by this many standard errors to count as
# clearly above it.
_STANDARD_ERRORS = 3
# The number of lags of the impulse responses from which κ is estimated. For inverse AR roots of
# modulus up to 0.99, the squared responses have died out by then.
_LAGS = 512
# A confound's term in C is computed as if the confound were 1/8 of one series, and is then
# multiplied by 8. Counted as a whole series, a confound at a single frequency would make I − A
# singular. The limit of a vanishing fraction would leave out terms that matter in a small panel.
_CONFOUND_PARTS = 8
# If the panel was filtered before the fit, C allows for this relative standard error in the
# filter's estimated attenuation, which is minus the logarithm of its power gain.
_ATTENUATION_ERROR = 0.3
# The effect of the joins on K and C is computed from a low-rank approximation of the covariance at
# a segment's end (End.of). It drops singular values below this share of the largest.
_JOIN_TOLERANCE = 1e-3
# The number of times that K is corrected for the joins and solved again. The joins change K by
# about a tenth, and each round leaves about a tenth of the previous error.
_JOIN_ROUNDS = 2
# The factor by which the joins multiply K is clipped to this range. It falls outside only if an AR
# root is too near the unit circle for the segments' length, as a trial step may propose.
_JOIN_GAIN_RANGE = (0.25, 4.0)
# Frequencies are handled in blocks of this size, since all windows at all of them take much memory.
_BLOCK_FREQUENCIES = 2048
# This many rows of C are computed together. It affects only the speed.
_WINDOWS_AT_ONCE = 6
# To compute C, the spectra h_j are expressed in a truncated singular basis, which keeps the
# singular values above this share of the largest. The error in C is about that share squared.
_RANK_TOLERANCE = 1e-4
# The most vectors in that basis. The cost of C grows as the cube of their number.
_MAX_RANK = 20
_NO_FILTER = Pilot(np.zeros((1, 0)), 1.0)


@dataclass(frozen=True)
class Kurtosis:
    """The innovations' fourth cumulant κ, from how much a whitened row's squared length varies.

    If atom j has, after the pilot's filter, the impulse response ψ_j and the variance γ_j(0), then

        Var ‖y_t‖² / p = β Σ_j ω_j γ_j(0)² + κ Σ_j ω_j Σ_l ψ_jl⁴.

    Solving this gives κ ``along_eigenvectors``. If the innovations are independent ``along_series``
    instead, the last sum is Σ_l (Σ_j ω_j ψ_jl²)².

    ``beyond_heavy_tails`` says that the estimate was far above the range that is allowed for.
    ``outliers`` are z²/n for the innovations z that would explain the longest rows.
    """

    along_eigenvectors: float
    along_series: float
    standard_error: float
    beyond_heavy_tails: bool
    outliers: tuple[float, ...] = ()

    @classmethod
    def estimate(cls, law: Law, statistics: Statistics) -> "Kurtosis":
        if not statistics.windows.is_complete:
            # Only some frequencies are fitted. Each row of such a band-limited panel mixes many
            # innovations, which hides their tails, so κ is left at its prior.
            return cls(0.0, 0.0, _PRIOR_SPREAD, beyond_heavy_tails=False)

        whitened = law.family.transfers(law.shapes, _LAGS)
        whitened *= np.fft.rfft(statistics.windows.pilot.polynomial, _LAGS)
        whitened /= np.sqrt(statistics.windows.pilot.variance)
        energy = law.variance[:, None] * np.fft.irfft(whitened) ** 2
        covariances = law.variance[:, None] * np.fft.irfft(np.abs(whitened) ** 2)
        beta = 1 if statistics.is_complex else 2
        # Autocovariances of the squared length per series, were the innovations Gaussian.
        expected = beta * law.weight @ covariances**2
        along = float(law.weight @ (energy**2).sum(axis=1))
        across = float(((law.weight @ energy) ** 2).sum())
        excess = statistics.energy_variance / statistics.p - expected[0]
        if len(durations := statistics.windows.durations) > 1:
            # Subtracting each short segment's mean lowers the variance of strongly autocorrelated
            # directions, most of all in the middle of the segment. The excess is adjusted for that.
            variances, shares = _centred_variances(covariances, durations)
            mean = law.weight @ variances
            excess += expected[0] - beta * law.weight @ variances**2 @ shares
            excess -= statistics.p * (mean - mean @ shares) ** 2 @ shares
        noise = np.sqrt(2 * (expected @ expected) / statistics.n) / along
        shrunk = excess / (1 + (noise / _PRIOR_SPREAD) ** 2)
        # Removing common volatility makes the rows' lengths more alike, which is no sign of light
        # tails. So κ is not allowed to be negative in that case.
        smallest = 0 if statistics.level_error else _MIN_CUMULANT_PER_BETA * beta
        bounded = np.clip(shrunk / np.array([along, across]), smallest, _MAX_CUMULANT)
        error = noise / np.hypot(1, noise / _PRIOR_SPREAD) * (1 + max(bounded[0], 0) / beta)
        beyond = bool(shrunk / along > _MAX_CUMULANT_OF_TAILS + _STANDARD_ERRORS * error)
        outliers = statistics.largest_energies.clip(0) / (statistics.n * np.sqrt(along))
        return cls(float(bounded[0]), float(bounded[1]), float(error), beyond, tuple(outliers))


def _centred_variances(covariances: Array, durations: Lengths) -> tuple[Array, Array]:
    """Each atom's variance at each position in a centred segment, and each position's share."""
    sums, variances = covariances[:, : _LAGS // 2].cumsum(axis=1), []
    lengths, counts = np.unique(durations, return_counts=True)
    for length in lengths:
        reach = sums.take(np.arange(length), axis=1, mode="clip")
        with_mean = (reach + reach[:, ::-1] - sums[:, :1]) / length
        variances.append(sums[:, :1] - 2 * with_mean + with_mean.mean(axis=1, keepdims=True))
    return np.hstack(variances), np.repeat(counts, lengths) / sum(durations)


@dataclass(frozen=True)
class Corrections:
    """The bias of the log-determinants about n V, their covariance C, and the κ behind both."""

    bias: Array
    covariance: Array
    kurtosis: Kurtosis

    @classmethod
    def of(cls, limit: Equivalent, statistics: Statistics) -> "Corrections":
        c, weight = statistics.ratio, limit.law.weight
        # The whitening filter (the pilot) changes the boundary bias if it is applied in the time
        # domain. That is so only if all frequencies are fitted.
        windows, leading = statistics.windows, limit.logdets
        pilot = windows.pilot if windows.is_complete else _NO_FILTER
        end = End.of(limit, pilot, _JOIN_TOLERANCE) if statistics.joined_ends else None
        if end:
            limit = _with_joins(limit, statistics, end)
        ends = 2 * len(windows.durations) * End.of(limit, pilot).bias(limit)
        ends += limit.logdets - leading
        bias = np.zeros_like(ends) if statistics.is_filtered else ends.copy()

        extra = regressor_spectra(limit, statistics)
        shares = np.append(c * weight, np.full(len(extra), 1 / statistics.n))
        spectra = np.vstack([limit.spectra, extra])
        covariance = gaussian_covariance(
            limit, spectra, shares, end, statistics.joined_ends, statistics.lost_times
        )
        covariance *= 1 if statistics.is_complex else 2
        if not statistics.is_complex:
            bias -= covariance.diagonal() / 4

        kurtosis = Kurtosis.estimate(limit.law, statistics)
        q = limit.kernel / (1 + limit.kernel)
        covariance += kurtosis.along_eigenvectors * c * (q * weight) @ q.T
        # An outlying innovation z adds log(1 + q z²/n) to a log-determinant, and the terms in κ
        # cover only the start of its Taylor series. The longest rows show how large z is, but not
        # on which atom it fell, so the part beyond the linear term enters the covariance.
        for outlier in kurtosis.outliers:
            rest = np.log1p(outlier * q) - outlier * q
            covariance += (rest * weight) @ rest.T
        tails_along, tails_across = -c / 2 * q**2 @ weight, -c / 2 * (q @ weight) ** 2
        bias += kurtosis.along_series * tails_across
        covariance += kurtosis.standard_error**2 * np.outer(tails_along, tails_along)

        level = statistics.level_error * statistics.p * q @ weight
        covariance += np.outer(level, level)

        doubts = gain_errors(limit, statistics)
        covariance += doubts @ doubts.T

        bias += regressor_bias(limit, statistics)
        # A time series that was regressed out before the fit is usually a confound, and the panel
        # then still varies in all p directions. But it may have been a principal component, whose
        # removal also removes one direction. C allows for that.
        one_series = np.log1p(limit.kernel) @ weight
        covariance += (statistics.lost_times / 2) ** 2 * np.outer(one_series, one_series)
        factors = statistics.regressors.shape[1] - statistics.lost_times
        lost_series = factors + statistics.unexplained_rank
        # The sample does not tell whether these terms apply. Each is given probability ½, so half
        # of it enters the mean, and a quarter of its square the covariance.
        uncertain_terms = [
            kurtosis.along_eigenvectors * tails_along - kurtosis.along_series * tails_across,
            lost_series * lost_series_bias(limit),
            statistics.unexplained_rank * lost_time_bias(limit),
        ]
        if statistics.is_filtered:
            uncertain_terms.append(ends)
        for uncertain in uncertain_terms:
            bias += uncertain / 2
            covariance += np.outer(uncertain, uncertain) / 4
        return cls(bias, covariance, kurtosis)


def _with_joins(limit: Equivalent, statistics: Statistics, end: End) -> Equivalent:
    """The deterministic equivalent whose K counts the ends at the joins."""
    for _ in range(_JOIN_ROUNDS):
        plain = (limit.r * limit.rule.weights) @ limit.spectra.T
        gain = 1 + statistics.joined_ends * end.traces(limit) / plain
        limit = Equivalent.solve(limit.law, statistics, gain.clip(*_JOIN_GAIN_RANGE))
    return limit


def gaussian_covariance(
    limit: Equivalent,
    spectra: Array,
    shares: Array,
    end: End | None = None,
    ends: float = 0.0,
    confounds: int = 0,
) -> Array:
    """−log det(I − A) for every pair of windows: C for complex Gaussian data.

    The rows of ``spectra`` (atoms, nodes) are the law's atoms and then the regressors, of which the
    last few are ``confounds``. ``shares`` are the numbers of series with each spectrum, divided by
    n: c·ω for an atom. ``ends`` is the number of segments' ends that lie at joins, divided by n.
    The spectra span few dimensions, so A is taken in a basis of that span, not atom by atom.
    """
    typical = np.exp(np.log(limit.r).mean(axis=0))
    r, unit = limit.r / typical, typical * np.sqrt(limit.rule.weights)
    others = (limit.r * limit.rule.weights) @ spectra[len(limit.law) :].T
    damping = 1 / (1 + np.hstack([limit.kernel, others]))
    rows = spectra * unit
    if end:
        # Append to each atom's spectrum its Hankel matrix, which is the change in its covariance at
        # a segment's end. The matrix is scaled so that the two parts are comparable in size.
        end_unit = np.sqrt(ends) * np.linalg.norm(end.basis.T * typical @ end.basis)
        hankels = end_unit * end.hankels.reshape(len(limit.law), -1)
        rows = np.hstack([rows, np.pad(hankels, ((0, others.shape[1]), (0, 0)))])
    basis = _span(rows, shares)
    in_basis, (basis, hankels) = basis @ rows.T, np.hsplit(basis, [len(unit)])
    size = len(basis)
    by_frequency = scipy.linalg.khatri_rao(basis, basis).T
    by_atom = shares[:, None] * scipy.linalg.khatri_rao(in_basis, in_basis).T
    if end:
        hankels = hankels.reshape(size, *end.hankels.shape[1:]) / end_unit
        at_ends = end.product_traces(limit, basis / unit, hankels)

    def pair_sums(factors: Array, terms: Array, some: slice) -> Array:
        """Σ factors × factors′ × terms, for each of ``some`` windows paired with all later ones."""
        products = factors[some, None] * factors[some.start :]
        sums = np.tensordot(products, terms, axes=1)
        return sums.reshape(*products.shape[:2], size, size)

    def noise(coupling: Array) -> Array:
        return -np.linalg.slogdet(np.eye(size) - coupling)[1]

    covariance, count = np.zeros((len(r), len(r))), len(spectra) - confounds
    for some in blocks(len(r), _WINDOWS_AT_ONCE):
        frequency_sums = pair_sums(r, by_frequency, some)
        if end:
            for offset, sums in enumerate(frequency_sums):
                sums[offset:] += ends * next(at_ends)
        coupling = pair_sums(damping[:, :count], by_atom[:count], some) @ frequency_sums
        covariance[some, some.start :] = noise(coupling)
        if confounds:
            # A factor was estimated from the noisy sample, so it counts as one more random series.
            # A confound is fixed, so it adds only its cross terms with the series, and no variance
            # of its own.
            given = pair_sums(damping[:, count:], by_atom[count:], some) @ frequency_sums
            given /= _CONFOUND_PARTS
            shared = noise(coupling + given) - noise(given) - covariance[some, some.start :]
            covariance[some, some.start :] += _CONFOUND_PARTS * shared
    return np.triu(covariance) + np.triu(covariance, 1).T


def _span(rows: Array, weight: Array) -> Array:
    """Orthonormal rows that nearly span ``rows``, which count by their weight and not length."""
    scaled = rows * (np.sqrt(weight) / np.linalg.norm(rows, axis=1))[:, None]
    _, values, vectors = np.linalg.svd(scaled, full_matrices=False)
    return vectors[values > _RANK_TOLERANCE * values[0]][:_MAX_RANK]


def regressor_spectra(limit: Equivalent, statistics: Statistics) -> Array:
    """Each regressor's periodogram, averaged around each node: shape (regressors, nodes)."""
    theta, rule = statistics.windows.theta, limit.rule
    first_rows = np.searchsorted(theta, (rule.theta[1:] + rule.theta[:-1]) / 2)
    power = np.abs(statistics.regressors.T) ** 2 * statistics.windows.pilot.spectrum(theta)
    return np.add.reduceat(power, [0, *first_rows], axis=1) / rule.weights


def regressor_bias(limit: Equivalent, statistics: Statistics) -> Array:
    """What the known extra columns F add: log det(I + Fᴴ diag(r) F), on every frequency."""
    columns, windows = statistics.regressors, statistics.windows
    if not columns.size:
        return np.zeros(len(limit.r))
    bands = np.repeat(np.arange(len(windows.edges) - 1), np.diff(windows.edges))
    inner = np.zeros((len(limit.r), columns.shape[1], columns.shape[1]), columns.dtype)
    for rows in blocks(len(columns), _BLOCK_FREQUENCIES):
        theta, part = windows.theta[rows], columns[rows]
        spectra = limit.law.spectra(theta) / windows.pilot.spectrum(theta)
        r = 1 / (1 / windows.levels[:, bands[rows]] + limit.mixing @ spectra)
        inner += [(part.conj().T * row) @ part for row in r]
    return np.linalg.slogdet(np.eye(columns.shape[1]) + inner)[1]


def gain_errors(limit: Equivalent, statistics: Statistics) -> Array:
    """The effects (windows, errors) of the likely errors in a filter's estimated gain.

    At each edge the attenuation may be misjudged in its size, and in how far it reaches into the
    band. Multiplying all spectra by 1 + ε(θ) adds n avg(ε m / (1 + m)) to a log-determinant.
    """
    if (gain := statistics.undone_gain) is None:
        return np.zeros((len(limit.m), 0))
    attenuation = np.interp(limit.rule.theta, statistics.windows.theta, -np.log(gain)).clip(0)
    is_low = np.arange(len(attenuation)) < attenuation.argmin()
    edges = np.array([attenuation * is_low, attenuation * ~is_low])
    errors = _ATTENUATION_ERROR * np.vstack(
        [edges, np.sqrt(edges * edges.max(axis=1, keepdims=True))]
    )
    return statistics.n * limit.m / (1 + limit.m) @ (errors * limit.rule.weights).T


def lost_time_bias(limit: Equivalent) -> Array:
    """The effect of regressing every series on one unknown white noise."""
    share = limit.rule.weights / limit.rule.weights.sum()
    level = (limit.g @ share)[:, None]
    response = limit.m / (1 + limit.m) / (limit.g * level) * share
    down, up = limit.g, limit.g - level
    down_down, down_up, up_up = (
        (response * a * b).sum(axis=1) for a, b in ((down, down), (down, up), (up, up))
    )
    return np.log((1 - down_down) * (1 + up_up) + down_up**2)


def lost_series_bias(limit: Equivalent) -> Array:
    """The effect of removing a random direction, less that of removing a random eigenvector."""
    weight = limit.law.weight
    return np.log((1 / (1 + limit.kernel)) @ weight) + np.log1p(limit.kernel) @ weight
