"""The report and the notebook view. Templates escape every value, so names stay text."""

import base64
import html
import re
from collections.abc import Mapping, Sequence

import jinja2

from hdspectra.base.messages import Note
from hdspectra.law.result import Fit
from hdspectra.law.verdict import (
    CLOSE,
    DOES_NOT_DESCRIBE,
    FITS,
    GROSS_MISFIT,
    SLIGHT_MISFIT,
    unseen_misfit,
)
from hdspectra.report import fit_charts as charts
from hdspectra.report import fit_summary, sentences
from hdspectra.report.fit_tables import FitTables
from hdspectra.report.fit_warnings import DENSITY_COMMAND, VERDICT_CODES, next_step
from hdspectra.report.sentences import error_size
from hdspectra.report.style import new_figure, render, styled
from hdspectra.version import __version__

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hdspectra.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals.update(sentences=sentences, text=fit_summary)
_BADGES = {
    FITS: {"colour": "good", "title": "Fits", "detail": "the sample agrees with it"},
    CLOSE: {"colour": "bad", "title": "Close", "detail": "with reservations"},
    DOES_NOT_DESCRIBE: {"colour": "fail", "title": "Does not describe", "detail": "this panel"},
}


def _badge(fit: Fit) -> dict[str, str]:
    badge = _BADGES[str(fit.verdict)]
    if fit.verdict and fit.verdict.grade == FITS and unseen_misfit(fit.verdict) > GROSS_MISFIT:
        return badge | {"colour": "", "detail": "but so small a panel hides much"}
    return badge


def _with_flags(text: str) -> str:
    """The escaped text, with options such as --order 1,0 set as code."""
    option = rf"{DENSITY_COMMAND}|--[a-z-]+( -?\d+(,\d+)?| trim| fill| keep| auto| logdet| NAME)?"
    return re.sub(option, r"<code>\g<0></code>", html.escape(text))


TEMPLATES.filters["with_flags"] = _with_flags


def report(
    tables: FitTables, findings: Sequence[Note], *, source: str, steps: Sequence[str]
) -> str:
    """One HTML page that needs nothing else. ``steps`` say what was read and done."""
    fit, causes = tables.fit, [each for each in findings if each.code not in VERDICT_CODES]
    return TEMPLATES.get_template("report.html").render(
        fit=fit,
        tables=tables,
        charts={name: images(each) for name, each in charts.report_charts(tables).items()},
        model=fit.law.family.name,
        badge=_badge(fit),
        findings=causes,
        advice=next_step(fit, has_cause=bool(causes)),
        notes=[note for note in sentences.cautions(fit) if note not in findings],
        misfit=error_size(fit.verdict.misfit if fit.verdict else 0),
        slight=error_size(SLIGHT_MISFIT),
        gross=error_size(GROSS_MISFIT),
        source=source,
        steps=steps,
        version=__version__,
    )


def notebook_view(fit: Fit) -> str:
    tables = FitTables(fit)
    cdfs = images(charts.cdf_charts(tables, fit.law.names))
    return TEMPLATES.get_template("notebook.html").render(fit=fit, tables=tables, cdfs=cdfs)


@styled()
def images(named: Mapping[str, charts.Chart]) -> dict[str, str]:
    """One image per chart, so that a narrow screen can stack them."""
    images = {}
    for title, chart in named.items():
        figure, axes = new_figure(panel=(4.2, 3.1))
        chart(axes[0, 0])
        encoded = base64.b64encode(render(figure, "svg")).decode()
        images[title] = f"data:image/svg+xml;base64,{encoded}"
    return images
