"""Read and transform a panel as the options say, and keep a record of it."""

import inspect
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hdspectra.base.memory import memory_limit
from hdspectra.errors import InputError
from hdspectra.panel import transforms
from hdspectra.panel.diagnoses import accept_panel
from hdspectra.panel.outliers import repair_outliers
from hdspectra.panel.panel import Labelled, Panel, Segments
from hdspectra.panel.splits import adjust_splits
from hdspectra.panel.times.dates import label
from hdspectra.panel.volatility import divide_volatility
from hdspectra.reading.options import PanelOptions
from hdspectra.reading.panel import read_panel


@dataclass(frozen=True, eq=False)
class PreparedPanel:
    """A panel, as a DataFrame or as Segments, with the record of how it was made from its file."""

    values: Labelled
    source: str
    steps: list[str]
    dropped: list[str]
    options: dict[str, Any]
    rows_are_times: bool = False
    stated_rate: float | None = None

    def sampling_rate(self, given: float | None) -> float | None:
        """The rate in Hz that the file states, or else the one that the user has given."""
        if given and self.stated_rate and not math.isclose(given, self.stated_rate, rel_tol=1e-3):
            raise InputError(
                f"{self.source} was sampled at {self.stated_rate:g} Hz, and not at {given:g}; "
                "leave out --sampling-rate"
            )
        return self.stated_rate or given

    @property
    def record(self) -> dict[str, object]:
        return {
            "source": self.source,
            "steps": self.steps,
            "dropped": self.dropped,
            "options": self.options,
        }

    def accepted(self, **limits: Any) -> Panel:
        """The checked and diagnosed panel. Any gaps that the reader has left in it stay."""
        return accept_panel(
            self.values, rows_are_times=self.rows_are_times, gaps="keep", segments=True, **limits
        )


def load_panel(path: Path, options: PanelOptions) -> PreparedPanel:
    if options.adjust_splits and not options.prices:
        raise InputError("--adjust-splits works on prices, so it needs --prices")
    if options.fred_codes and options.prices:
        raise InputError("--fred-codes takes logarithms itself, so it cannot go with --prices")
    known = inspect.signature(read_panel).parameters
    given = {k: v for k, v in vars(options).items() if k in known and v is not None}
    panel = read_panel(path, **given)
    parts = panel if isinstance(panel, Segments) else [panel]
    n, p, times, attrs = sum(map(len, parts)), parts[0].shape[1], parts[0].index, parts[0].attrs
    span = ""
    if times.name and len(parts) == 1:
        span = f", from {label(times[0])} to {label(times[-1])}"
    steps = [*attrs["notes"], f"Read {n} times of {p} series{span}."]
    try:
        with memory_limit(options.max_memory_gb):
            values = _transformed(panel, options, steps)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    vouched = options.rows_are_times or options.transpose
    name, rate = path.resolve().name, attrs.get("sampling_rate")
    return PreparedPanel(values, name, steps, attrs["dropped"], options.given, vouched, rate)


def _transformed(panel: Labelled, options: PanelOptions, steps: list[str]) -> Labelled:
    if options.fred_codes:
        panel = transforms.apply_fred_codes(panel)
        steps.append("Transformed each series by its FRED code.")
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
        factors = "1 factor" if count == 1 else f"{count} factors"
        steps.append(f"Removed {factors}, with {share:.1%} of the variance.")
    if options.divide_volatility:
        panel = divide_volatility(panel)
        steps.append("Divided each time by the common volatility.")
    return panel
