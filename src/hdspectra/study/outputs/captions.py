"""The sentences of a caption that depend on what a table or figure shows."""

from collections.abc import Iterable

from hdspectra.study.design.plan import OutputFile, Study
from hdspectra.study.outputs.labels import with_symbols

_ESTIMATE = r"$\hat{H}$ estimates the spectral density matrix $H$."
_FREQUENCIES = "Means and sums over $θ$ take 33 equally spaced frequencies from 0 to $π$."
_RELATIVE = r"A relative error is $\Vert\hat{A}-A\Vert^2/\Vert{A}\Vert^2$ in the Frobenius norm."
_DISTANCES = "Distances are between the true and the fitted CDF of each parameter."
# What readers need to know of a column or a measure. A sentence that several share is said once.
_DEFINITIONS = {
    "l2": [_DISTANCES],
    "wasserstein": [_DISTANCES],
    "whittle": [
        _ESTIMATE,
        "The Whittle divergence is the mean over $θ$ of"
        r" $(\mathrm{tr}\,R-\log\,\mathrm{det}\,R)/p-1$, where $R=\hat{H}(θ)^{-1}H(θ)$.",
        _FREQUENCIES,
    ],
    "frobenius": [_RELATIVE, "For H(θ), both squares are summed over $θ$.", _FREQUENCIES],
    "error": [
        _RELATIVE,
        "At midpoints, both squares are summed over the centres of FREQUENCIES equal parts of"
        " $(0,π)$.",
    ],
    "long_run": [_RELATIVE, "H(0) is the long-run covariance."],
    "covariance": [_RELATIVE, "Γ(0) is the covariance."],
    "forecast_error": ["The forecast error is the squared one-step error over the true model's."],
    "minimum_found": [
        "Minimum found: the share of fits whose loss is no higher than the true law's. It should be"
        " near 1 on a grid that holds the truth. With no grid the log-determinant estimator accepts"
        " a higher loss for a simpler law, so a low share is no sign of a failed search."
    ],
    "true_order": ["True order: the share of fits with the true law's orders, or its family."],
    "rejected": [
        "Rejected: the share of fits whose statistics differ from those of the fitted law, by the"
        " log-determinant estimator's $χ^2$ test at the 5% level."
    ],
    "line_pvalue": [
        "A small linearity $p$-value means that the points bend, so the slope is only an average."
    ],
}


def opening(file: OutputFile, study: Study) -> str:
    """The first sentences of an output's caption."""
    return with_symbols(file.output.caption.format(precision=f"{100 * study.precision:g}%"))


def definitions(names: Iterable[str], study: Study) -> list[str]:
    """The sentences that define these columns and measures. A user's metric gets none."""
    known = (name for name in names if name in _DEFINITIONS and name not in study.metrics)
    sentences = dict.fromkeys(sentence for name in known for sentence in _DEFINITIONS[name])
    parts = str(study.settings.get("frequencies"))
    ordered = sorted(sentences, key=lambda sentence: sentence == _FREQUENCIES)
    return [with_symbols(sentence.replace("FREQUENCIES", parts)) for sentence in ordered]
