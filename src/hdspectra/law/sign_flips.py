"""The control for any claim of temporal dependence: the same panel with random signs."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from hdspectra.base import limits
from hdspectra.base.arrays import Array
from hdspectra.base.memory import check_result_size, gigabytes, memory_limit
from hdspectra.errors import check_count, check_share
from hdspectra.law.components import principal_axes
from hdspectra.panel.checks import check_panel
from hdspectra.panel.diagnoses import accept_panel
from hdspectra.panel.gaps import refuse_partial_rows
from hdspectra.panel.panel import PanelLike, standardised
from hdspectra.panel.transforms import random_signs
from hdspectra.process.lags import as_lags, single_precision, symmetrised_autocovariances

_STATISTICS = ("mean", "rms")


@dataclass(frozen=True, eq=False)
class SignFlipControl:
    """The result of :func:`sign_flip_control`.

    Attributes
    ----------
    pvalue : float
        The p-value of the largest z-score in ``table``, so it allows for all rows at once.
    level : float
        The level of the test.
    table : DataFrame
        Two rows for each lag: the mean and the root mean square of the eigenvalues of the
        whitened panel's symmetrised autocovariance. The columns are lag, statistic, observed,
        flipped and flipped_sd (the mean and standard deviation under flips), and z.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((200, 20))
    >>> sign_flip_control(noise, n_flips=19).dependent
    False
    """

    pvalue: float
    level: float
    table: pd.DataFrame

    @property
    def dependent(self) -> bool:
        """Whether the test rejects, so that the panel has dependence beyond common volatility."""
        return self.pvalue <= self.level

    @property
    def verdict(self) -> str:
        """The result in a few sentences, with the lag at which the dependence is clearest."""
        if not self.dependent:
            return (
                f"No temporal dependence beyond the sign-flip control (p = {self.pvalue:.2g}). "
                "Dynamics fitted to this panel may be noise or common volatility."
            )
        row = self.table.iloc[int(_evidence(self.table["z"].to_numpy()).argmax())]
        return (
            f"Temporal dependence survives the sign-flip control (p = {self.pvalue:.2g}), so "
            f"common volatility alone does not explain it. It is clearest at lag {row['lag']}: "
            f"the {row['statistic']} autocorrelation eigenvalue is {row['observed']:.3g}, "
            f"against {row['flipped']:.3g} ± {row['flipped_sd']:.2g} with flipped signs."
        )


def sign_flip_control(
    x: PanelLike,
    n_flips: int = 199,
    seed: int = 0,
    *,
    lags: Iterable[int] = (1, 2, 3, 4, 5),
    level: float = 0.05,
    max_memory_gb: float | None = None,
) -> SignFlipControl:
    """Test whether a panel has autocorrelation that common volatility cannot explain.

    Flipping the sign of whole rows keeps the cross-section and the volatility, and destroys all
    autocorrelation. This randomisation test compares the panel with such copies of itself. The
    null hypothesis is that each row is symmetric about the mean, given the past.

    Parameters
    ----------
    x : array-like or data frame of shape (n, p)
        The panel. Rows are times and columns are series. Rows that are wholly NaN, such as
        holidays, are left out.
    n_flips : int, default=199
        The number of copies. The least possible p-value is 1 / (n_flips + 1).
    seed : int, default=0
        The seed of the signs.
    lags : iterable of int, default=(1, 2, 3, 4, 5)
        The lags whose autocovariances are compared.
    level : float, default=0.05
        The level of the test.
    max_memory_gb : float, default=None
        The memory limit, as in :func:`estimate`.

    Returns
    -------
    SignFlipControl
        The p-value, the verdict and the statistics.

    Raises
    ------
    InputError
        If the panel or an option cannot be used, or there are too few flips to reach ``level``.

    Examples
    --------
    >>> from hdspectra import Law, simulate
    >>> sign_flip_control(simulate(Law(ar1=0.3, variance=1.0), n=200, p=20, seed=0)).dependent
    True
    """
    check_share("level", level)
    limits.DRAWS.check(1 / level - 1, "a test at this level")
    check_count("n_flips", n_flips, smallest=int(np.ceil(1 / level - 1e-9)) - 1)
    limits.DRAWS.check(n_flips, "n_flips")
    check_count("seed", seed, smallest=0)
    with memory_limit(max_memory_gb):
        panel = _observed_rows(x)
        n, p = panel.shape
        lags = as_lags(lags, n, smallest=1)
        check_result_size(n_flips * len(lags) * len(_STATISTICS), "the table of flips by lags")
        values = single_precision(_whitened(standardised(panel)[0]))
        streams = np.random.SeedSequence(seed).spawn(n_flips)
        signs = chain([1], (random_signs(n, stream) for stream in streams))
        statistics = np.array([_statistics(values * sign, p, lags) for sign in signs])

    # Row 0 of ``statistics`` is of the observed panel, and the others are of its flipped copies.
    # The z-scores use the mean and standard deviation of all rows, so that the rows stay
    # exchangeable under the null hypothesis, as the p-value requires.
    largest = _evidence(_z_scores(statistics, statistics)).max(axis=1)
    observed, flipped = statistics[0], statistics[1:]
    table = pd.DataFrame(
        {
            "lag": np.repeat(lags, len(_STATISTICS)),
            "statistic": _STATISTICS * len(lags),
            "observed": observed,
            "flipped": flipped.mean(axis=0),
            "flipped_sd": flipped.std(axis=0),
            "z": _z_scores(observed, flipped),
        }
    )
    return SignFlipControl(float(np.mean(largest >= largest[0])), level, table)


def _observed_rows(x: PanelLike) -> Array:
    """The checked panel without its empty rows. The test is valid however far apart rows lie."""
    panel = accept_panel(x, needs_gb=_memory_gb, any_units=True, rows_are_times=True, gaps="keep")
    refuse_partial_rows(panel, "the sign-flip control")
    is_empty = np.all(np.isnan(panel.values), axis=1)
    panel = check_panel(panel.skipping(np.asarray(is_empty)))
    # If the panel has separate means for the stretches between its long gaps, they are subtracted,
    # since a shift in the mean would pass for temporal dependence.
    return panel.values if panel.levels is None else panel.values - panel.levels


def _memory_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """Copies of the panel, and the workspace of its singular value decomposition."""
    return gigabytes(7 * n * p + 30 * n + 6 * min(n, p) ** 2, complex_valued=complex_valued)


def _whitened(panel: Array) -> Array:
    """The principal components, scaled to nearly equal size so that a few factors cannot dominate.

    Flips leave the covariance as it is, so this does not disturb the test. A ridge keeps the
    directions that are small only by chance from being blown up.
    """
    n, p = panel.shape
    scores = principal_axes(panel, min(n, p))[0]
    scores /= np.sqrt(np.mean(np.abs(scores) ** 2, axis=0) + p / n * (1 + 2 * p / n))
    return scores * np.sqrt(n * p) / np.linalg.norm(scores)


def _statistics(values: Array, p: int, lags: tuple[int, ...]) -> Array:
    # Centring biases autocorrelations by -1/n, so the flipped panels must be centred as well. That
    # changes the norms of their rows, but not those of the observed panel, which is centred
    # already. So each row is then rescaled to the norm that it had before.
    centred = values - values.mean(axis=0)
    sizes, shortened = (np.linalg.norm(each, axis=1, keepdims=True) for each in (values, centred))
    centred *= sizes / np.maximum(shortened, 1e-30)
    matrices = symmetrised_autocovariances(centred, lags)
    pairs = [(np.trace(each).real / p, np.linalg.norm(each) / np.sqrt(p)) for each in matrices]
    return np.array(pairs, dtype=float).ravel()


def _z_scores(statistics: Array, reference: Array) -> Array:
    return (statistics - reference.mean(axis=0)) / np.maximum(reference.std(axis=0), 1e-6)


def _evidence(z: Array) -> Array:
    """The z-scores, two-sided for a mean. Dependence can only raise a root mean square."""
    return np.where(np.arange(z.shape[-1]) % len(_STATISTICS) == 0, np.abs(z), z)
