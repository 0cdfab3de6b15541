"""Score models on held-out rows, and weight them so that their mean scores best.

A score is twice a Gaussian negative log density per series, at the best common scale. It is a mean
over two forecasts, each of all series and of the leading components, which users read most:

- of the next row, whose error is the innovation e_t;
- of the discounted sum Σ_h ρ^h x_{t+h}, whose error is A(ρ)⁻¹ Σ_h ρ^h e_{t+h} with A(ρ) = I − Σ_k
  ρ^k A_k. This is Whittle's likelihood with the frequencies weighted by a peak of width 1 − ρ at
  zero, so it sees H(0), which a one-step score hardly does.

Coefficients and covariances are averaged with the same weights. These minimise the score of the
average plus a share of the average score. That is Q-aggregation (Dai, Rigollet and Zhang, Annals of
Statistics 40, 2012). The weights are continuous in the data, and a model that adds little gets 0.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.matrices.models import Fitted
from hdspectra.matrices.rows import Rows, whitening

# The discount ρ of the module's docstring. The sum then looks about 1/(1 − ρ) = 5 rows ahead.
_DISCOUNT = 0.8
# The share of the discounted sum in the score.
_LONG_RUN_SHARE = 0.2
# The weight of the leading components, beside a weight of 1 for all series.
_COMPONENTS_WEIGHT = 0.2
# A row's squared Mahalanobis length counts only by its logarithm beyond this many times the common
# scale, which is a robust mean of those squared lengths. As in Huber's estimator of scatter, this
# keeps a few rows, such as one month of a crisis, from choosing the model.
_ORDINARY_LENGTH = 4
# The common scale is found by this many fixed-point steps.
_SCALE_STEPS = 5
# The weights minimise (1 − s) times the score of the averaged model, plus s times the weighted mean
# of the models' own scores. This is the share s.
_AVERAGE_SHARE = 0.1
# The theory of Q-aggregation asks for this value of s, which would forgo much of the gain from
# mixing unlike models. So it applies only to the amount by which a model scores worse than the best
# model with a fitted law (``with_law`` in ``best_weights``).
_FULL_SHARE = 0.5
# A weight below this is set to 0, since it is not worth refitting that model to all rows.
_LEAST_WEIGHT = 1e-3
# The search for the weights stops at this gain in score.
_TOLERANCE = 1e-5
# The loss is divided by this before it is minimised, since the optimiser SLSQP takes its first step
# as if the curvature were 1.
_UNIT = 0.01
_MOST_STEPS = 20


@dataclass(frozen=True)
class Forecasts:
    """A model's held-out ``errors`` (m, p), their ``covariance`` and its ``polynomial`` A(ρ)."""

    errors: Array
    covariance: Array
    polynomial: Array

    @classmethod
    def of(cls, fitted: Fitted, values: Array, rows: Rows, times: Array) -> "Forecasts":
        errors = one_step_errors(fitted.coefficients, values, rows.positions, times)
        lags = np.arange(1, len(fitted.coefficients) + 1)
        # If the held-out times are not all consecutive, each break cuts a discounted sum short.
        # That acts like a smaller ρ, so ρ is multiplied by the share of steps with no break.
        discount = _DISCOUNT * np.sum(np.diff(times) == 1) / max(len(times) - 1, 1)
        total = np.tensordot(discount**lags, fitted.coefficients, 1)
        # A row's weight falls as the volatility that the series share rises. Weighting the errors
        # keeps a few volatile times from deciding the score.
        errors *= np.sqrt(rows.weights[times, None])
        return cls(errors, fitted.covariance, np.eye(len(total)) - total)


def one_step_errors(coefficients: Array, values: Array, positions: Array, times: Array) -> Array:
    """The errors at these ``times``, with zeros before each segment."""
    errors = values[times].copy()
    for lag, matrix in enumerate(coefficients, start=1):
        has_lag = positions[times] >= lag
        errors[has_lag] -= values[times[has_lag] - lag] @ matrix.T
    return errors


class Block:
    """All models' forecasts of one held-out block, and the leading ``axes`` of the other rows."""

    def __init__(self, forecasts: list[Forecasts], axes: Array) -> None:
        self.axes, self.forecasts = axes, forecasts
        errors = np.array([each.errors for each in forecasts])
        self.count = errors.shape[1]
        sums = scipy.signal.lfilter([1], [1, -_DISCOUNT], errors[:, ::-1], axis=1)
        sums /= np.sqrt(np.cumsum(_DISCOUNT ** (2 * np.arange(self.count))))[:, None]
        self.errors = np.stack([errors, sums[:, ::-1]], axis=1)

    def terms(self, weights: Array, shares: Array) -> tuple[Array, float]:
        """Each row's squared length, and their summed log volume, with these ``shares``."""
        used = [(w, f) for w, f in zip(weights, self.forecasts, strict=True) if w]
        covariance = np.sum([w * f.covariance for w, f in used], axis=0)
        polynomial = np.sum([w * f.polynomial for w, f in used], axis=0)
        errors, root, p = (
            np.tensordot(weights, self.errors, 1),
            whitening(covariance),
            len(covariance),
        )
        factors = scipy.linalg.lu_factor(polynomial, check_finite=False)
        volume = (
            np.log(root.diagonal()).sum() + shares[1] * np.log(np.abs(factors[0].diagonal())).sum()
        )
        length, volume = shares @ np.sum((errors @ root) ** 2, axis=2) / p, -2 * volume / p
        if count := self.axes.shape[1]:
            probes = np.array([self.axes, scipy.linalg.lu_solve(factors, self.axes, trans=1)])
            variances = np.sum(probes * (covariance @ probes), axis=1)
            ranks = 1 / np.arange(1, count + 1)
            ranks *= _COMPONENTS_WEIGHT / ranks.sum()
            length += shares @ ((errors @ probes) ** 2 / variances[:, None] @ ranks)
            volume += shares @ np.log(variances) @ ranks
        return length, self.count * volume


def score(blocks: list[Block], weights: Array, *, dynamic: bool = True) -> float:
    """The score of the models' weighted mean. Without ``dynamic`` only the next row is forecast."""
    shares = np.array([1 - _LONG_RUN_SHARE, _LONG_RUN_SHARE] if dynamic else [1.0, 0.0])
    of_blocks, volumes = zip(*(block.terms(weights, shares) for block in blocks), strict=True)
    total = 1 + _COMPONENTS_WEIGHT * bool(blocks[0].axes.size)
    lengths = np.concatenate(of_blocks) / total + 1e-300
    scale = lengths.mean()
    for _ in range(_SCALE_STEPS):
        scale = np.minimum(lengths, _ORDINARY_LENGTH * scale).mean()
    ordinary = np.minimum(lengths, _ORDINARY_LENGTH * scale)
    misfit = np.mean(ordinary / scale * (1 + np.log(lengths / ordinary))) - 1
    return float(misfit + np.log(scale) + sum(volumes) / (total * len(lengths)))


def own_scores(blocks: list[Block], *, dynamic: bool = True) -> Array:
    """Each model's score alone."""
    alone = np.eye(len(blocks[0].forecasts))
    return np.array([score(blocks, weights, dynamic=dynamic) for weights in alone])


def best_weights(
    blocks: list[Block], scores: Array, with_law: float = np.inf, *, dynamic: bool = True
) -> Array:
    """The weights of the models that have these ``scores``. The search starts from the best.

    ``with_law`` is the best score of a model that has a law. It has so few parameters that its
    matrices are better by more than a score shows, so what trails it pays the full share.
    """
    start = np.eye(len(scores))[scores.argmin()]
    penalties = _AVERAGE_SHARE * (scores - scores.min())
    penalties += (_FULL_SHARE - _AVERAGE_SHARE) * (scores - with_law).clip(min=0)

    def loss(weights: Array) -> float:
        weights = weights.clip(min=0) / weights.clip(min=0).sum()
        together = score(blocks, weights, dynamic=dynamic) - scores.min()
        return ((1 - _AVERAGE_SHARE) * together + weights @ penalties) / _UNIT

    found = scipy.optimize.minimize(
        loss,
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        options={"ftol": _TOLERANCE / _UNIT, "maxiter": _MOST_STEPS},
    )
    weights = found.x * (found.x > _LEAST_WEIGHT) if found.fun < 0 else start
    return weights / weights.sum()
