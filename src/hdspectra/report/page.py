"""The report and the notebook view. Templates escape every value, so names stay text."""

import base64
import html
import re
from collections.abc import Mapping, Sequence
from functools import partial

import jinja2

from hdspectra.analysis.components import Components
from hdspectra.estimators.result import Estimate
from hdspectra.plots import fit as charts
from hdspectra.plots.style import new_figure, render, styled
from hdspectra.process.arma import order_name
from hdspectra.report import words
from hdspectra.report.findings import Finding
from hdspectra.version import __version__

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hdspectra.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _with_flags(text: str) -> str:
    """The escaped text, with options such as --order 1,0 set as code."""
    return re.sub(
        r"--[a-z-]+( -?\d+(,\d+)?| trim| fill)?", r"<code>\g<0></code>", html.escape(text)
    )


TEMPLATES.filters["with_flags"] = _with_flags


def report(
    fit: Estimate,
    parts: Components,
    findings: Sequence[Finding],
    *,
    source: str,
    steps: Sequence[str],
    series: Sequence[object],
) -> str:
    """One HTML page that needs nothing else. ``steps`` say what was read and done."""
    return TEMPLATES.get_template("report.html").render(
        fit=fit,
        words=words,
        model=order_name(fit.order),
        findings=findings,
        source=source,
        steps=steps,
        series=series,
        version=__version__,
        cdfs=images(charts.cdf_charts(fit)),
        joint=images(charts.joint_charts(fit.law)),
        checks=images(
            {
                "Sample eigenvalues and their fitted limit": partial(
                    charts.draw_eigenvalues, parts
                ),
                "Spectra over frequency": partial(charts.draw_spectra, fit.law, parts),
            }
        ),
    )


def notebook_view(fit: Estimate) -> str:
    template = TEMPLATES.get_template("notebook.html")
    return template.render(fit=fit, words=words, cdfs=images(charts.cdf_charts(fit)))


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
