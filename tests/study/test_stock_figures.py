from types import SimpleNamespace

import pytest

from hdspectra import Law
from hdspectra.report.style import styled
from hdspectra.study.stocks.results import ar_laws


@pytest.mark.parametrize("methods", [["stieltjes"], ["stieltjes", "logdet"]])
def test_the_legend_of_the_ar_laws_lies_inside_the_figure(methods):
    law = Law(ar1=[-0.5, 0.8], variance=1)
    names = ["residuals", "signs flipped", "volatility divided out"]
    variants = {name: [SimpleNamespace(law=law)] for name in names}
    with styled():
        figure = ar_laws(SimpleNamespace(ar1_fits=dict.fromkeys(methods, variants), truth=law))
        figure.canvas.draw()
    [legend] = figure.legends
    assert len(legend.get_texts()) == 4
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
