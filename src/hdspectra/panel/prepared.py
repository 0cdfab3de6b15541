"""The panel as the estimators see it: centred, free of units, and of full rank."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.panel import segments
from hdspectra.panel.panel import MAX_SAFE_SIZE, MIN_SAFE_SIZE
from hdspectra.panel.passband import find_passband
from hdspectra.panel.segments import Lengths
from hdspectra.process.lags import single_precision

# A panel of n times and p series is called tall if p/n is at most this. Nearer to p = n, chance
# alone gives sample eigenvalues as small as those due to rounding error, so collinear series are
# harder to detect.
_MAX_TALL_RATIO = 0.8
# A check in single precision is accepted as proof of full rank if each series, regressed on those
# before it in a pivoted Cholesky factorisation, leaves more than this fraction of its variance
# unexplained.
_SINGLE_PRECISION_TOLERANCE = 1e-2


@dataclass(frozen=True)
class Sample:
    """``values`` (n, p) have mean square 1; times ``sqrt(power)`` they are in the data's units.

    The rows are segments of these ``lengths``, and ``centred`` means that each has mean zero.
    ``lost_rank`` counts the directions in which the data did not vary; p includes them only if the
    sample :attr:`is_wide`.
    """

    values: Array
    power: float
    centred: bool
    lengths: Lengths
    lost_rank: int = 0

    @property
    def n(self) -> int:
        return self.values.shape[0]

    @property
    def p(self) -> int:
        return self.values.shape[1]

    @property
    def is_wide(self) -> bool:
        """Whether there are more series than frequencies."""
        return self.p > self.n - len(self.lengths)

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.values)

    @property
    def signature(self) -> dict[str, float]:
        """Two numbers that tell panels apart, whatever the basis or the order of their series."""
        lag_one = np.vdot(self.values[:-1], self.values[1:]).real / self.values.size
        return {"total_variance": self.power * self.p, "autocorrelation": float(lag_one)}


def prepare(
    panel: Array, lengths: Lengths = (), *, center: bool = True, resolution: float = 0.0
) -> Sample:
    """Prepare a checked panel. ``resolution`` is the relative rounding of its original type."""
    if not isinstance(center, bool | np.bool_):
        raise InputError(f"center must be True or False, not {center!r}")
    if np.iscomplexobj(panel) and not panel.imag.any():
        panel = panel.real
    values, lengths = np.array(panel, order="C"), tuple(lengths) or (len(panel),)
    if center:
        segments.centre(values, lengths)
    largest = max(float(np.abs(rows).max()) for rows in np.array_split(values, 16))
    if not MIN_SAFE_SIZE < largest < MAX_SAFE_SIZE:
        raise InputError(f"values of size {largest:.3g} cannot be squared safely; rescale them")
    values /= largest

    free_times = len(values) - len(lengths) if center else len(values)
    step = _decimal_step(panel) / largest
    values, lost = _drop_empty_directions(values, free_times, resolution, step)
    mean_square = float(np.vdot(values, values).real) / values.size
    values /= np.sqrt(mean_square)
    return Sample(values, mean_square * largest**2, center, lengths, lost)


def gram(values: Array) -> Array:
    """The smaller of XᴴX and XXᴴ; the two have the same non-zero eigenvalues."""
    tall = values if values.shape[0] >= values.shape[1] else values.T
    return tall.conj().T @ tall if np.iscomplexobj(tall) else tall.T @ tall


def sample_eigenvalues(rows: Array) -> Array:
    """The min(shape) eigenvalues of the sample covariance, largest first."""
    values = scipy.linalg.eigvalsh(gram(rows).T, overwrite_a=True, check_finite=False)
    return values[::-1] / len(rows)


def _decimal_step(panel: Array) -> float:
    """0.001 for values that were rounded to three decimals; 0 if they were not rounded."""
    if np.abs(panel[:10]).max() < 1e-3:
        return 0.0
    for decimals in range(9):
        shifted = panel[:10] * 10**decimals
        if np.abs(shifted - np.round(shifted)).max() < 1e-4:
            return 10.0**-decimals
    return 0.0


def _count_of_rounding_directions(matrix: Array, noise: float) -> int:
    """How many eigenvalues are no larger than rounding makes them, and far below the rest."""
    powers = scipy.linalg.eigvalsh(matrix, check_finite=False)
    count = int(np.searchsorted(powers, 3 * noise))
    return count if count < len(powers) and powers[count] > 100 * noise else 0


def _is_emptied_by_a_filter(values: Array) -> bool:
    """Whether a filter has left so few frequencies that their number may limit the rank."""
    n, p = values.shape
    passband = find_passband(values)
    if passband is None:
        return False
    return bool(p > _MAX_TALL_RATIO * passband.passes(np.pi * np.arange(1, n) / n, 0.5).sum())


def _rank(matrix: Array, tolerance: float) -> int:
    """How many series keep more than this share of their variance, given those before them."""
    # The matrix is scaled to a unit diagonal, so that a series in small units is not mistaken for
    # one with no variance of its own.
    lengths = np.sqrt(np.maximum(matrix.diagonal().real, np.finfo(matrix.dtype).tiny))
    scaled = matrix / lengths[:, None]
    scaled /= lengths
    pivoted_cholesky = scipy.linalg.get_lapack_funcs("pstrf", (scaled,))
    return int(pivoted_cholesky(scaled.T, tol=tolerance, overwrite_a=True)[2])


def _drop_empty_directions(
    values: Array, free_times: int, resolution: float, step: float
) -> tuple[Array, int]:
    """The panel without the directions in which it does not vary, and the number of those.

    ``free_times`` are the rows less the means that were removed. ``step`` is that to which the
    values were rounded, or 0. A panel with more series than free times keeps all its columns.
    """
    n, p = values.shape
    tall = p <= _MAX_TALL_RATIO * min(n, free_times + 1)
    tolerance = max(1e-9 if tall else 1e-11, 100 * resolution**2)
    # Most tall panels are far from collinear, and single precision shows that in half the time.
    if tall and not step:
        rough = gram(single_precision(values))
        if _rank(rough, max(tolerance, _SINGLE_PRECISION_TOLERANCE)) == p:
            return values, 0
    matrix = gram(values)
    rank = _rank(matrix, tolerance)
    # Rounding to multiples of `step` adds about n·step²/12 to each eigenvalue of the Gram matrix.
    # Eigenvalues of that size are put down to rounding only if every series' sum of squares is far
    # larger, since a series with small values, such as a count of rare events, truly varies.
    if tall and 0 < 100 * (noise := n * step**2 / 12) < matrix.diagonal().real.min():
        rank = min(rank, p - _count_of_rounding_directions(matrix, noise))
    lost = min(p, free_times) - rank
    if lost <= 0 or _is_emptied_by_a_filter(values):
        return values, 0
    if rank < 2:
        raise InputError("the series are collinear: all are multiples of one series (rank 1)")
    if p > free_times:
        if lost > rank / 4:
            raise InputError(
                f"the panel has rank {rank} where {free_times} is expected: with more series "
                f"({p}) than times ({n}), collinear series cannot be told from repeated rows"
            )
        return values, lost
    vectors = scipy.linalg.eigh(matrix, overwrite_a=True, driver="evd")[1]
    return values @ vectors[:, lost:], lost
