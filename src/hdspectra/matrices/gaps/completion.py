"""Fit the models to a panel that has gaps.

The models need the rows' second moments. Given the observed values, those are the moments of the
conditional mean m plus the conditional covariance. So each model is fitted to m + d and to m − d,
where the spread d has that covariance, and the two fits are averaged. Terms in which d meets the
data cancel, as in an unscented transform. Nothing is drawn: d comes from a fixed pattern of signs.

The first m and d are those of the short autoregression that EM fits to the observed values. The
weighted models then take its place until they settle, which brings in cycles and long lags.
"""

from dataclasses import replace

import numpy as np
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note
from hdspectra.matrices.combination import fit_density
from hdspectra.matrices.contest import Announce, Completion
from hdspectra.matrices.gaps.likelihood import fit_observed, most_observed_first
from hdspectra.matrices.panel_process import PanelProcess
from hdspectra.matrices.result import SpectralDensity
from hdspectra.matrices.rows import as_real, complex_rows
from hdspectra.panel.panel import Panel
from hdspectra.process.conditional import filled

# If less than this share of each series is missing, the gaps are filled once, from the short
# autoregression that EM fits, and are not filled again from the weighted models.
_NEGLIGIBLE_SHARE = 0.01
# Each round fills the gaps and fits the models again. The rounds end when the next one is predicted
# to move every innovation variance by less than this many standard errors.
_SETTLED = 0.3
_MOST_ROUNDS = 6
_PAIRS_NAMED = 3


def fit_with_gaps(
    panel: Panel, periods: tuple[float, ...] | None, seed: int, announce: Announce
) -> tuple[SpectralDensity, Completion]:
    """The weighted models, with cycles of these ``periods``, and the rows they were fitted to."""
    completion = completed(panel, announce)
    shares = np.isnan(panel.values).mean(axis=0)
    if shares.max() < _NEGLIGIBLE_SHARE:
        return fit_density(completion, periods, seed, announce)[0], completion

    # The first filled values lack the panel's weak correlations, which could make a test reject the
    # paper's model with a fitted law (a distribution of ARMA parameters). So the first fit leaves
    # that model out, by passing no seed. Scoring the models costs far more than refitting them, so
    # their weights and the law are then renewed only in every second round.
    shares, ranking = np.maximum(shares, shares.mean()), None
    model = fit_density(completion, periods, None, announce)[0]
    for number in range(2, _MOST_ROUNDS + 1):
        announce(f"Filling the gaps, round {number}")
        completion, before = _under(model.process, panel), _log_variances(model)
        kept = ranking if number % 2 else None
        model, ranking = fit_density(completion, periods, seed, announce, kept)
        # As in EM, the next round changes a series' log innovation variance by about this round's
        # change times the share of values that are missing.
        next_steps = shares * np.abs(_log_variances(model) - before)
        if next_steps.max() < _SETTLED * np.sqrt(2 / len(panel.values)):
            break
    return model, completion


def completed(panel: Panel, announce: Announce) -> Completion:
    """The panel's gaps under the short autoregression of its observed values."""
    if not panel.has_gaps:
        return Completion(panel)
    announce("Fitting the observed values")
    standard, mean, deviations = panel.standardised()
    # A complex gap is NaN in both of its parts.
    real = as_real(np.where(np.isnan(standard), standard * np.nan, standard))
    autoregression, level = fit_observed(real, panel.positions)
    return _under(PanelProcess.of(autoregression, level, mean, deviations, len(real)), panel)


def pairs_never_together(panel: Panel) -> list[Note]:
    """A note on the pairs of series that share no row, if there are any."""
    if not panel.has_gaps:
        return []
    observed = 1.0 - np.isnan(panel.values)
    pairs = np.argwhere(np.triu(observed.T @ observed == 0))
    names = [" and ".join(repr(str(panel.names[j])) for j in pair) for pair in pairs[:_PAIRS_NAMED]]
    more = f", and {len(pairs) - len(names)} more" if len(pairs) > len(names) else ""
    note = Note(
        "never_together",
        heading="Some pairs of series are never observed together",
        detail=f"They are {'; '.join(names)}{more}. Their correlation and coherence follow from "
        "the other series alone.",
    )
    return [note] if names else []


def _under(process: PanelProcess, panel: Panel) -> Completion:
    autoregression, is_gap = process.irregular.autoregression, np.isnan(panel.values)
    # The columns of the sign pattern are assigned to the series in an order that depends on the
    # data alone, so that permuting the panel's columns does not change the result.
    order = most_observed_first(panel.standardised()[0])
    root = np.linalg.cholesky(autoregression.covariance[np.ix_(order, order)])[np.argsort(order)]
    n, p = is_gap.shape
    signs = complex_rows(_signs(n, 2 * p)) if np.iscomplexobj(root) else _signs(n, p)
    zeros = np.where(is_gap, np.nan, 0)
    spread = filled(autoregression, zeros, panel.positions, signs @ root.T)
    means = replace(panel, values=process.filled(panel))
    return Completion(means, process.sizes * spread, ~is_gap)


def _signs(n: int, p: int) -> Array:
    """Stretches of a maximum-length sequence, which is uncorrelated with itself at every lag."""
    sequence = scipy.signal.max_len_seq((n * p).bit_length())[0][-n * p :]
    return 2.0 * sequence.reshape(p, n).T - 1


def _log_variances(model: SpectralDensity) -> Array:
    process = model.process
    return np.log(process.irregular.autoregression.covariance.diagonal().real * process.sizes**2)
