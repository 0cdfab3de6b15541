from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from hdspectra.cli import app


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("density --windows 0", ["covariance.csv", "held-out.csv", "density.html", "density.json"]),
        ("fit --order 0,0", ["law.csv", "fit.json", "report.html"]),
    ],
)
def test_a_write_that_fails_leaves_the_earlier_run_whole(command, names, tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        write(path, content[:9])
        if ".html" in path.name:
            raise OSError("File too large")

    monkeypatch.chdir(tmp_path)
    np.save("x.npy", np.random.default_rng(0).standard_normal((40, 3)))
    Path("out").mkdir()
    for name in names:
        Path("out", name).write_text("earlier")
    write = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    result = CliRunner().invoke(app, f"{command} x.npy --out out --force".split())
    assert "File too large" in result.stderr
    left = {path.name: path.read_text() for path in Path("out").iterdir()}
    assert left == dict.fromkeys(names, "earlier")
