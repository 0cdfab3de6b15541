"""The page of ``hdspectra density``: one HTML file that needs nothing else."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from hdspectra.comparison.held_out import TASKS
from hdspectra.matrices.summary import found
from hdspectra.panel.times.dates import label
from hdspectra.report.density import charts, words
from hdspectra.report.density.tables import DensityTables
from hdspectra.report.page import TEMPLATES, images
from hdspectra.version import __version__

_LISTED_SERIES = 10
_FORECAST_SERIES = 4
_LISTED_STEPS = 12


def density_page(
    tables: DensityTables,
    summary: pd.DataFrame | None,
    *,
    comparison: str,
    band: str,
    source: str,
    steps: Sequence[str],
    cautions: Sequence[str],
) -> str:
    """``summary`` holds the held-out scores, and ``comparison`` says how they came about.

    If there are none, it says why. ``steps`` say what was read and done.
    """
    order = charts.clustered_order(tables.coherence)
    matrices = {
        "Correlation": (charts.correlations(tables.covariance), True),
        "Partial correlation": (charts.partial_correlations(tables.covariance), True),
        "Long-run correlation": (charts.correlations(tables.long_run_covariance), True),
        "Coherence in the band": (tables.coherence, False),
    }
    heat_maps = {
        title: partial(charts.draw_matrix, matrix.iloc[order, order], signed=signed)
        for title, (matrix, signed) in matrices.items()
    }
    leading, unit = tables.connections.index[:_FORECAST_SERIES], tables.spectra.index.name
    paths = {str(name): partial(charts.draw_forecast, tables, name) for name in leading}
    checks = {
        quantity[0].upper() + quantity[1:]: partial(charts.draw_check, rows, unit)
        for quantity, rows in tables.check.groupby("quantity", sort=False)
    }
    spectra = {
        title: partial(charts.draw_spectrum, tables, names)
        for title, names in (
            ("Mean of all series", tables.spectra.columns),
            (f"{leading[0]}, the most connected", leading[:1]),
        )
    }
    forecasts = tables.forecasts[leading].head(_LISTED_STEPS).map("{:.4g}".format)
    return TEMPLATES.get_template("density.html").render(
        panel=tables.panel,
        model=tables.model,
        found=found(tables.model),
        checks=images(checks),
        level=None if tables.lower is None else f"{100 * tables.level:g}%",
        nowcasts=words.nowcast_table(tables),
        verdicts=[] if summary is None else words.verdicts(summary),
        scores={} if summary is None else {t: words.score_table(summary, t) for t in TASKS},
        connections=words.connection_table(tables.connections.head(_LISTED_SERIES)),
        heat_maps=images(heat_maps),
        ordered_series=tables.coherence.index[order],
        spectra=images(spectra),
        paths=images(paths),
        forecasts=forecasts.rename(index=label).reset_index(names="Time", allow_duplicates=True),
        comparison=comparison,
        band=band,
        source=source,
        steps=steps,
        cautions=cautions,
        version=__version__,
    )
