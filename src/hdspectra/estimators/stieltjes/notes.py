"""What a user should know about a fitted law before reading it."""

import numpy as np

from hdspectra.process.law import Law

# The standard deviation of the log spectrum; for ARMA(1,1) this is about |ar1 + ma1| = 0.18.
_NEARLY_WHITE = 0.25
_WHITE_SHARE = 0.25
_POWER_FACTOR = 2


def notes_on(law: Law, power: float) -> tuple[str, ...]:
    """Warnings in words. ``power`` is the panel's mean square."""
    notes = []
    flatness = np.log(law.spectra(np.linspace(0, np.pi, 129))).std(axis=1)
    white = law.weight[flatness < _NEARLY_WHITE].sum()
    if min(law.order) > 0 and white >= _WHITE_SHARE:
        notes.append(
            f"{white:.0%} of the fitted weight is on atoms that are nearly white noise. There the "
            "AR and MA factors cancel, so the data do not identify the AR and MA marginals: "
            "fit a smaller order."
        )
    ratio = law.weight @ law.autocovariances(0)[:, 0] / power
    if not 1 / _POWER_FACTOR < ratio < _POWER_FACTOR:
        notes.append(
            f"The fitted law implies {ratio:.3g} times the panel's variance. Either the grid does "
            "not cover the data (it must be in the data's units), or a few directions hold most "
            "of the variance, where this method cannot see them: try method='logdet'."
        )
    return tuple(notes)
