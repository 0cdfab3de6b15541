"""Priors that are learnt from the estimates themselves, which is empirical Bayes.

An estimate in units of its standard error is z ~ N(0, 1 + S), where the ratio S of signal to noise
takes one of a few values. Their shares are fitted by EM to all coefficients of one kind, so a prior
turns sparse, dense or empty as the panel asks (Stephens, Biostatistics 18, 2017). The posterior
mean is z times a factor between 0 and 1. The lags of one octave, such as 5 to 8, are of one kind.
"""

import numpy as np
import scipy.special

from hdspectra.base.arrays import Array

# The values of S for a series' partial autocorrelations. The largest are for smooth series, whose
# first partial autocorrelations are estimated almost without error.
_OWN_SIGNALS = np.array([0, 0.5, 2, 8, 32, 256, 1e4, 1e8, 1e16])
_EM_STEPS = 15
# A pseudo-count: by default, EM adds this many coefficients with S = 0 to each kind.
_IMAGINED_ZEROS = 1.0
# EM also adds this pseudo-count to each positive value of S, so that none gets a probability of 0.
_IMAGINED_SIGNALS = 0.02
# The prior log odds that all coefficients of a kind have S = 0. They favour that case, because
# probabilities that are fitted by EM find a little signal even in pure noise.
_LOG_ODDS_OF_NONE = 2.0
# Noise on top of a slow process, or a moving average, gives partial autocorrelations that decay
# geometrically with the lag. These are the ratios from one lag to the next that are tried for such
# a tail.
_TAIL_DECAYS = np.array([-0.85, -0.6, 0.6, 0.8, 0.9, 0.95, 0.98, 0.995])
# The values of S that are tried for the amplitude of such a tail.
_TAIL_SIGNALS = np.array([2, 8, 32, 1000])
# The median of a squared standard normal variable.
_MEDIAN_SQUARE = 0.455


def octaves(lags: Array) -> Array:
    """The number of each lag's octave: 0 for lag 1, 1 for lag 2, 2 for lags 3 and 4, and so on."""
    return np.ceil(np.log2(lags)).astype(int)


def shrinkage_factors(
    squares: Array,
    signals: Array,
    kinds: Array | None = None,
    zeros: Array | float = _IMAGINED_ZEROS,
    odds: float = 1.0,
) -> Array:
    """The factor for each z² (rows, columns), where S is one of the ``signals``, first of all 0.

    ``kinds`` numbers each row's kind. EM imagines ``zeros`` more coefficients with no signal in
    each kind, and starts from these ``odds`` of each signal against none.
    """
    totals = (1 + signals[:, None]).astype(np.float32)
    log_likelihoods = -0.5 * (squares.astype(np.float32)[:, None] / totals + np.log(totals))
    kinds = np.zeros(len(squares), dtype=int) if kinds is None else kinds
    posterior, chances = _posterior(log_likelihoods, kinds, zeros, odds)
    # The factor is the posterior mean of S/(1 + S). It is computed as 1 minus that of 1/(1 + S),
    # since single precision would round a factor near 1 to exactly 1.
    return chances[:, None] * (1 - (1 / totals[:, 0] @ posterior).astype(float)).clip(min=0)


def _posterior(
    log_likelihoods: Array, kinds: Array, zeros: Array | float, odds: float
) -> tuple[Array, Array]:
    """The probabilities (rows, signals, columns) under fitted shares, and each row's chance that
    its kind has any signal."""
    relative = log_likelihoods - log_likelihoods.max(axis=1, keepdims=True)
    # The floor of −60 on the log likelihoods avoids subnormal numbers, whose arithmetic is slow.
    likelihoods = np.exp(np.maximum(relative, -60))
    members = (np.arange(kinds.max() + 1)[:, None] == kinds).astype(likelihoods.dtype)
    shares, imagined = np.empty((2, len(members), likelihoods.shape[1]), likelihoods.dtype)
    shares[:, 0], shares[:, 1:] = 1, odds
    imagined[:, 0], imagined[:, 1:] = zeros, _IMAGINED_SIGNALS
    for _ in range(_EM_STEPS):
        counts = likelihoods @ (1 / (shares[kinds, None] @ likelihoods)).mT
        shares = shares * (members @ counts[..., 0]) + imagined
    shares = (shares / shares.sum(axis=1, keepdims=True))[kinds]
    densities = shares[:, None] @ likelihoods
    gains = members @ np.sum(np.log(densities[:, 0]) - relative[:, 0], axis=1, dtype=float)
    chances = scipy.special.expit(gains - _LOG_ODDS_OF_NONE)[kinds]
    return likelihoods * shares[..., None] / densities, chances


def own_memory_prior(
    partials: Array, errors: Array, lags: Array, correlation: float
) -> tuple[Array, Array]:
    """The prior's mean and the shrinkage factor for each series' partial autocorrelations.

    ``partials`` (lags, p) are estimates with these standard ``errors``. Each is what all series
    share at its lag, plus a decaying tail of its series, plus a part of its own. ``correlation`` is
    the mean squared correlation of two series' innovations, which limits what pooling can gain.
    """
    shared, p = np.zeros((len(lags), 1)), partials.shape[1]
    if p > 1:
        median = np.median(partials, axis=1, keepdims=True)
        noise = np.median(errors, axis=1, keepdims=True) ** 2
        spread = np.median((partials - median) ** 2, axis=1, keepdims=True) / _MEDIAN_SQUARE
        error = np.sqrt(np.pi / 2 * (np.maximum(spread, noise) / p + noise * correlation))
        tail, factors = _tail_and_factors(median / error, lags)
        shared = (1 - factors) * tail * error + factors * median
    tail, factors = _tail_and_factors((partials - shared) / errors, lags)
    return shared + tail * errors, factors


def _tail_and_factors(z: Array, lags: Array) -> tuple[Array, Array]:
    """The smooth tail of each column of z (lags, p), and the factors for what it leaves."""
    shapes = np.vstack([_TAIL_DECAYS[:, None] ** (lags - lags[0]), 1 / lags]) * (lags > 1)
    signals = np.r_[0, np.repeat(_TAIL_SIGNALS, len(shapes))][:, None]
    shapes = np.vstack([0 * lags, np.tile(shapes, (len(_TAIL_SIGNALS), 1))])
    # A lag that stands out by itself says little about the tail.
    weights = 1 - shrinkage_factors(z**2, _OWN_SIGNALS, octaves(lags))
    products, norms = shapes @ (weights * z), shapes**2 @ weights + 1e-9
    slopes = signals / (1 + signals) * products / norms
    log_ratios = 0.5 * (slopes * products - np.log1p(signals))
    posterior, chance = _posterior(
        log_ratios[None], np.zeros(1, int), _IMAGINED_ZEROS, 1 / len(signals)
    )
    tail = chance * shapes.T @ (posterior[0] * slopes)
    return tail, shrinkage_factors((z - tail) ** 2, _OWN_SIGNALS, octaves(lags))
