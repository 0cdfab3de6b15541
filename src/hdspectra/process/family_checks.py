"""Checks of a user's family as a whole: is it even, at unit scale, and identified?"""

from collections.abc import Callable

import numpy as np
import scipy.optimize

from hdspectra.base.arrays import Array, midpoint_frequencies
from hdspectra.base.messages import Note
from hdspectra.errors import InputError, warn_about_data
from hdspectra.process.family import LIKELY_RANGE, NEAR_BOUNDS, BaseFamily

# Spectra are compared at these frequencies. They are irregular, so that no seasonal spectrum takes
# the same value at all of them.
_THETA = np.sort(np.pi * (np.arange(1, 129) * (5**0.5 - 1) / 2 % 1))
# The user's function is tried at this many frequencies, to find any at which it fails.
_SCANNED_FREQUENCIES = 512
# The mean of the log spectrum over the frequencies is zero at unit innovation variance. A family
# passes that check if the mean is within this distance of zero.
_SCALE_TOLERANCE = 0.02
# A *shape* is one value for each parameter, and a *twin* of it is another shape with the same
# spectrum up to scale. A twin is sought for this many random shapes, called the trials.
_TRIALS = 8
# This many further random shapes are drawn as starting points. Of these and the other trials, a
# search starts from the one whose spectrum is closest, among those not near its own trial.
_STARTS = 64
# A twin must differ from its trial by this much in some parameter, in units of half the parameter's
# range.
_MIN_TWIN_DISTANCE = 0.1
# The log spectra of a twin and its trial, each less its mean, must differ by less than this in root
# mean square.
_MAX_TWIN_DIFFERENCE = 1e-5
# The family is refused if this share of the trials have a twin. A few twins, such as ARMA's
# cancelling roots give, leave the rest of a family identified.
_REFUSED_SHARE_OF_TWINS = 1 / 3


def check_even(spectra: Callable[[Array], Array], name: str) -> None:
    """Refuse a spectrum that is not even. It may be written for −π to π, or for 0 to 2π."""
    values = spectra(_THETA)
    mirrored = (spectra(each) for each in (-_THETA, 2 * np.pi - _THETA))
    if not any(np.allclose(values, each, rtol=1e-6, atol=0, equal_nan=True) for each in mirrored):
        raise InputError(
            f"the spectrum of {name} is not even: real coefficients give the same value at θ and "
            "−θ. If the function takes a lag, give it as the coefficients (in a config, "
            "gives: coefficients)"
        )


def check_scale(family: BaseFamily) -> None:
    """Check that log h has mean zero, as at unit innovation variance (Kolmogorov's formula)."""
    levels = family.log_levels(family.probes(LIKELY_RANGE))
    if np.abs(levels).max() < _SCALE_TOLERANCE:
        return
    if np.ptp(levels) < _SCALE_TOLERANCE:
        raise InputError(
            f"the spectrum of {family.name} is {np.exp(levels.mean()):.3g} times that at unit "
            "innovation variance: divide it by that, and leave out any factor 1/2π"
        )
    message = (
        f"The spectrum of {family.name} is not at unit innovation variance, so a law's variance is "
        'only its multiplier. The innovations\' are in eigenvalues("innovations").'
    )
    warn_about_data(Note("spectrum_scale", message))


def check_identified(family: BaseFamily) -> None:
    """Refuse a family whose spectra are often the same, up to scale, at different parameters."""
    # The result is not needed. The call raises an error if the user's function fails anywhere on a
    # lattice of parameter values that spans their ranges.
    family.spectra(family.probes(), midpoint_frequencies(_SCANNED_FREQUENCIES))

    def centred_logs(points: Array) -> Array:
        logs = np.log(family.spectra(family.from_unit(points), _THETA))
        return (logs - logs.mean(axis=1, keepdims=True)) / np.sqrt(len(_THETA))

    size = len(family.parameters)
    points = np.random.default_rng(0).uniform(
        -LIKELY_RANGE, LIKELY_RANGE, (_TRIALS + _STARTS, size)
    )
    logs, twins = centred_logs(points), []
    for point, target in zip(points[:_TRIALS], logs, strict=False):
        distances = np.linalg.norm(logs - target, axis=1)
        distances[np.abs(points - point).max(axis=1) < 4 * _MIN_TWIN_DISTANCE] = np.inf
        found = scipy.optimize.least_squares(
            lambda other, target=target: centred_logs(other[None])[0] - target,
            points[distances.argmin()],
            bounds=(-NEAR_BOUNDS, NEAR_BOUNDS),
            max_nfev=20,
        )
        if (
            np.linalg.norm(found.fun) < _MAX_TWIN_DIFFERENCE
            and np.abs(found.x - point).max() > _MIN_TWIN_DISTANCE
        ):
            twins.append(family.from_unit(np.array([point, found.x])))
    if len(twins) >= _REFUSED_SHARE_OF_TWINS * _TRIALS:
        first, second = (
            ", ".join(
                f"{name} = {value:.3g}"
                for name, value in zip(family.parameters, shape, strict=True)
            )
            for shape in twins[0]
        )
        raise InputError(
            f"no data can tell the parameters of {family.name} apart: ({first}) and ({second}) "
            "give the same spectrum, but for a scale that the variance takes. Drop a parameter, "
            "or narrow the bounds"
        )
