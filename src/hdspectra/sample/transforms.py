"""Steps that turn a raw panel into one that the model can describe.

Each takes an array or a DataFrame, with times in rows, and returns a DataFrame with its labels.
"""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
import scipy.linalg

from hdspectra.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.simulation import Seed
from hdspectra.sample.checks import PanelLike, as_panel
from hdspectra.sample.prepared import gram


def as_frame(x: PanelLike) -> pd.DataFrame:
    """A checked panel that keeps its labels. The memory limit is for the fit to apply."""
    values = as_panel(x, max_memory_gb=np.inf)
    return relabel(values, x) if isinstance(x, pd.DataFrame) else pd.DataFrame(values)


def relabel(values: Array, like: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(values, index=like.index, columns=like.columns)


def centred(frame: pd.DataFrame) -> Array:
    values = frame.to_numpy()
    return values - values.mean(axis=0)


def log_returns(prices: PanelLike) -> pd.DataFrame:
    """log(price / previous price), labelled with the later time."""
    frame = as_frame(prices)
    values = frame.to_numpy()
    if np.iscomplexobj(values):
        raise InputError("prices must be real numbers, not complex ones")
    if (values <= 0).any():
        row, column = np.argwhere(values <= 0)[0]
        raise InputError(
            f"the price in row {frame.index[row]}, column {str(frame.columns[column])!r} is "
            f"{values[row, column]:g}, and log returns need positive prices "
            f"({(values <= 0).sum()} are not positive in all)"
        )
    return relabel(np.log(values[1:] / values[:-1]), frame.iloc[1:])


def difference(x: PanelLike) -> pd.DataFrame:
    """Each row less the one before it, labelled with the later time."""
    return as_frame(x).diff().iloc[1:]


def standardize(x: PanelLike) -> pd.DataFrame:
    """Every series with mean 0 and mean square 1."""
    frame = as_frame(x)
    values = centred(frame)
    values /= np.abs(values).max(axis=0)
    return relabel(values / values.std(axis=0), frame)


def flip_signs(x: PanelLike, seed: Seed = None) -> pd.DataFrame:
    """The centred panel with each time's row multiplied by a random sign.

    That keeps Σ and each time's size, so common volatility too, and destroys autocorrelation.
    """
    frame = as_frame(x)
    return relabel(centred(frame) * random_signs(len(frame), seed), frame)


def random_signs(n: int, seed: Seed) -> Array:
    """A column of n signs, in a type that does not widen what it multiplies."""
    return np.random.default_rng(seed).choice(np.array([-1, 1], dtype=np.int8), size=(n, 1))


@dataclass(frozen=True, eq=False)
class FactorRemoval:
    """``shares`` are all principal components' shares of the variance before, largest first."""

    residuals: pd.DataFrame
    shares: Array


def remove_factors(x: PanelLike, count: int) -> FactorRemoval:
    """The centred panel less its ``count`` leading principal components."""
    frame = as_frame(x)
    values = centred(frame)
    n, p = values.shape
    if not isinstance(count, Integral) or count < 0:
        raise InputError(f"the number of factors must be a non-negative integer, not {count!r}")
    powers, vectors = scipy.linalg.eigh(gram(values / np.abs(values).max()), driver="evd")
    powers, leading = powers[::-1].clip(min=0), vectors[:, ::-1][:, :count]
    rank = int((powers > 1e-14 * powers[0]).sum())
    if count and count > rank - 2:
        raise InputError(f"cannot remove {count} factors from a panel of rank {rank}: 2 must stay")
    tall = values if n >= p else values.T
    tall -= (tall @ leading) @ leading.conj().T
    return FactorRemoval(relabel(values, frame), powers / powers.sum())
