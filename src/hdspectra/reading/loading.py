"""Read and transform a panel as the options say, and keep a record of it."""

import inspect
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hdspectra.base.memory import memory_limit
from hdspectra.errors import InputError
from hdspectra.panel import transforms
from hdspectra.panel.checks import check_memory
from hdspectra.panel.outliers import repair_outliers
from hdspectra.panel.splits import adjust_splits
from hdspectra.panel.times.dates import label
from hdspectra.panel.volatility import divide_volatility
from hdspectra.reading.options import PanelOptions
from hdspectra.reading.panel import read_panel


@dataclass(frozen=True, eq=False)
class PreparedPanel:
    values: pd.DataFrame
    source: str
    steps: list[str]
    dropped: list[str]
    rows_are_times: bool = False

    @property
    def record(self) -> dict[str, object]:
        return {"source": self.source, "steps": self.steps, "dropped": self.dropped}


def load_panel(path: Path, options: PanelOptions) -> PreparedPanel:
    if options.adjust_splits and not options.prices:
        raise InputError("--adjust-splits works on prices, so it needs --prices")
    known = inspect.signature(read_panel).parameters
    given = {k: v for k, v in vars(options).items() if k in known and v is not None}
    panel = read_panel(path, **given)
    n, p = panel.shape
    check_memory(n, p, options.max_memory_gb)
    span = f", from {label(panel.index[0])} to {label(panel.index[-1])}" * bool(panel.index.name)
    steps = [*panel.attrs["notes"], f"Read {n} times of {p} series{span}."]
    try:
        with memory_limit(options.max_memory_gb):
            values = _transformed(panel, options, steps)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    vouched = options.rows_are_times or options.transpose
    return PreparedPanel(values, path.resolve().name, steps, panel.attrs["dropped"], vouched)


def _transformed(panel: pd.DataFrame, options: PanelOptions, steps: list[str]) -> pd.DataFrame:
    if options.prices:
        panel = transforms.log_returns(panel)
        steps.append("Turned prices into log returns.")
    if options.adjust_splits:
        panel, changes = adjust_splits(panel)
        each = [f"{row.series} at {label(row.time)} ({row.split})" for row in changes.itertuples()]
        steps.append(f"Adjusted for {len(each)} splits: {', '.join(each) or 'none found'}.")
    if options.difference:
        panel = transforms.difference(panel)
        steps.append("Took changes from one time to the next.")
    if options.repair_outliers:
        panel, changes = repair_outliers(panel)
        each = [f"{row.series} at {label(row.time)}" for row in changes.itertuples()]
        steps.append(
            f"Interpolated over {len(each)} bad values: {', '.join(each) or 'none found'}."
        )
    if options.standardize:
        panel = transforms.standardize(panel)
        steps.append("Gave every series variance 1.")
    if count := options.remove_factors:
        removal = transforms.remove_factors(panel, count)
        panel, share = removal.residuals, removal.shares[:count].sum()
        steps.append(
            f"Removed {count} factor{'s' * (count > 1)}, with {share:.1%} of the variance."
        )
    if options.divide_volatility:
        panel = divide_volatility(panel)
        steps.append("Divided each time by the common volatility.")
    return panel
