"""What a user should know about a fitted law before reading it."""

from hdspectra.base.messages import option
from hdspectra.base.notes import Note
from hdspectra.process.arma import nearly_cancels
from hdspectra.process.law import Law

_CANCELLING_SHARE = 0.25
_POWER_FACTOR = 2


def notes_on(law: Law, power: float) -> tuple[Note, ...]:
    """Warnings in words. ``power`` is the panel's mean square."""
    notes = {}
    share = law.weight[nearly_cancels(law.ar, law.ma)].sum()
    if share >= _CANCELLING_SHARE:
        notes["cancelling_roots"] = (
            f"{share:.0%} of the fitted weight is on atoms whose AR and MA factors nearly cancel, "
            "so the data do not identify the AR and MA marginals: fit a smaller order."
        )
    ratio = law.weight @ law.autocovariances(0)[:, 0] / power
    if not 1 / _POWER_FACTOR < ratio < _POWER_FACTOR:
        notes["wrong_variance"] = (
            f"The fitted law implies {ratio:.3g} times the panel's variance. Either the grid does "
            "not cover the data (it must be in the data's units), or a few directions hold most "
            f"of the variance, where this method cannot see them: try {option('method', 'logdet')}."
        )
    return tuple(Note(*each) for each in notes.items())
