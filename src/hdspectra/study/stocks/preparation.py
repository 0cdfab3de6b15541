"""From prices to the residual panel, in percent, and a description of each step."""

from pathlib import Path

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.panel.splits import adjust_splits
from hdspectra.panel.transforms import log_returns, remove_factors
from hdspectra.panel.volatility import check_volatility, divide_volatility
from hdspectra.reading.panel import read_panel
from hdspectra.study.design.cell import Spec
from hdspectra.study.run.checksummed import write_checksummed

_LARGE_RETURN = 0.4
_CORRELATION_BINS = np.linspace(-1, 1, 201)


def prepare_panel(source: Path, steps: Spec, out: Path) -> None:
    """Write the residuals of a file of prices, and beside them returns.npy and description.json."""
    # The paper analyses only the stocks with no missing price, so the others are dropped by
    # default.
    prices = read_panel(source, prices=True, **{"gaps": "drop"} | steps["read"])
    returns = log_returns(prices).dropna(how="all")
    changes = pd.DataFrame(columns=["time", "series"])
    # Stock splits are looked for unless adjust_splits is false. If it is unset and some are found,
    # the error below asks the user to decide.
    seeks_splits = steps["adjust_splits"] is not False
    if seeks_splits:
        returns, changes = adjust_splits(returns)
    if steps["adjust_splits"] is None and len(changes):
        raise InputError(
            f"{len(changes)} returns in {source} look like splits, such as that of "
            f"{changes['series'].iloc[0]} at {changes['time'].iloc[0]}",
            remedy="set adjust_splits to true to undo them, or to false if they are real",
        )
    removal = remove_factors(100 * returns, steps["factors"])
    volatility = check_volatility(removal.residuals)
    before, after = _correlations(returns), _correlations(removal.residuals)
    is_large = returns.abs().to_numpy() > _LARGE_RETURN

    facts = {
        "series": str(returns.shape[1]),
        "series dropped for gaps": " ".join(map(str, prices.attrs["dropped"])) or "none",
        "log returns": str(len(returns)),
        "first and last time": " to ".join(prices.index[[0, -1]].astype(str)),
        "splits adjusted": str(len(changes)) if seeks_splits else "not asked for",
        f"returns still above {_LARGE_RETURN} in size": str(is_large.sum()),
        "variance share of the first factor": f"{removal.shares[0]:.1%}",
        "factors removed": str(steps["factors"]),
        "mean pairwise correlation before": f"{before.mean():.3f}",
        "mean pairwise correlation after": f"{after.mean():.3f}",
        "common volatility": "present" if volatility.present else "not found",
        "its spread (sd over mean of the common variance)": f"{volatility.spread:.2f}",
        "divided out": "yes" if steps["divide_volatility"] else "no",
    }
    out.parent.mkdir(parents=True, exist_ok=True)
    np.save(out, residuals_of(returns.to_numpy(), steps))
    np.save(out.with_name("returns.npy"), returns.to_numpy())
    dated = isinstance(prices.index, pd.DatetimeIndex)
    content = {
        "facts": list(facts.items()),
        "size": returns.shape[::-1],
        "dates": [str(day.date()) for day in prices.index[[0, -1]]] if dated else None,
        "splits": changes.astype({"time": str, "series": str}).values.tolist(),
        "shares": removal.shares.tolist(),
        "bins": _CORRELATION_BINS.tolist(),
        "densities": [
            np.histogram(each, _CORRELATION_BINS, density=True)[0].tolist()
            for each in (before, after)
        ],
    }
    write_checksummed(out.with_name("description.json"), content)


def residuals_of(returns: Array, steps: Spec) -> Array:
    """Log returns in percent, less the factors and, if the steps ask, the common volatility."""
    residuals = remove_factors(100 * returns, steps["factors"]).residuals
    return (divide_volatility(residuals) if steps["divide_volatility"] else residuals).to_numpy()


def _correlations(frame: pd.DataFrame) -> Array:
    return np.corrcoef(frame.to_numpy().T)[np.triu_indices(frame.shape[1], 1)]
