"""The paper's tables and figures as targets, in a folder that `hdspectra init` lays out."""

import re
import subprocess
import sys

import pandas as pd
import yaml

from hdspectra.study.scaffold import lay_out


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    return run.stdout + run.stderr


def test_an_item_builds_only_what_it_shows_and_one_that_cannot_be_built_says_why(tmp_path):
    lay_out(tmp_path)
    study = {"models": ["case1.3", "case2.2"], "sizes": [[12, 48]], "replicates": 2}
    studies = {"case1": study | {"estimators": ["splines4", "logdet"]}}
    config = {"include": ["definitions.yaml"], "seed": 1, "studies": studies}
    (tmp_path / "config/paper.yaml").write_text(yaml.safe_dump(config))

    output = snakemake(tmp_path, "table3")
    assert re.findall(r"^(?:local)?rule (\w+):", output, re.M) == ["batch", "table3"], output
    assert "results/paper/table3.md" in output.rpartition("done")[2]
    assert "**Not comparable.**" in (tmp_path / "results/paper/table3.md").read_text()
    table = pd.read_csv(tmp_path / "results/paper/table3.csv")
    assert table[["case", "p", "splines"]].to_numpy().tolist() == [[1.3, 12, 4]]
    assert "figure2 needs a study named case2" in snakemake(tmp_path, "figure2")
