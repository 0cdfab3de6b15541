import pytest


@pytest.fixture(autouse=True)
def pdfs(monkeypatch):
    """The PDFs take half the time of a small fit, so only the module that tests them draws them."""
    monkeypatch.setattr("hdspectra.report.fit_charts.figures", lambda tables: {})
