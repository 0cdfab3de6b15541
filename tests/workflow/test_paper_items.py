"""The paper's study, its targets and its overrides, in a folder that `hdspectra init` lays out."""

import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from hdspectra.study.scaffold import lay_out
from tests.workflow.conftest import jobs_in, snakemake

README = Path(__file__).parents[2] / "README.md"


@pytest.fixture(autouse=True)
def layout(tmp_path):
    lay_out(tmp_path)


def test_the_readmes_command_prints_commands_that_give_its_row_of_table_2(tmp_path):
    [line] = re.findall(r"^snakemake --cores 2 (table2 --config .*)", README.read_text(), re.M)
    arguments = line.replace("'", "").replace("150,600", "12,48").split()
    output = snakemake(tmp_path, "-n", "-p", *arguments)
    assert jobs_in(output) == {"batch": 2, "plan": 1, "gather": 1, "table2": 1}
    assert "wildcards: model=case1.5, p=12, n=48, estimator=interior6" in output
    assert not (tmp_path / "results").exists()

    for command in re.findall(r"^Shell command: (.*)", output, re.M):
        subprocess.run(["bash", "-c", command], cwd=tmp_path, check=True)
    table = pd.read_csv(tmp_path / "results/mine/table2.csv")
    assert table[["case", "p", "splines"]].to_numpy().tolist() == [[1.5, 12, 4], [1.5, 12, 6]]
    rows = pd.read_csv(tmp_path / "results/mine/case1/replicates.csv").query("parameter == 'ar1'")
    assert table["mean"].tolist() == pytest.approx(rows.groupby("estimator")["l2"].mean().tolist())


def test_a_bare_run_follows_an_edit_of_the_config_and_has_no_simulated_prices(tmp_path):
    file = tmp_path / "config/config.yaml"
    file.write_text(file.read_text().replace("[600, 2400]", "[30, 120]").replace("4, 8, 12", "5"))
    output = snakemake(tmp_path, "-n")
    found = re.findall(r"wildcards: model=case1.2, p=(\d+), n=\d+, estimator=(\w+)", output)
    names = ("interior5", "interior8", "logdet")
    assert set(found) == {(p, name) for p in ("400", "30") for name in names}
    assert "stock" not in str(jobs_in(output))


def test_a_study_and_the_papers_items_are_targets(tmp_path):
    items = {"table2", "table3", "conclusion", *(f"figure{k}" for k in range(1, 7))}
    jobs = jobs_in(snakemake(tmp_path, "-n", "paper"))
    assert set(jobs) == items | {"batch", "plan", "gather", "paper"}
    assert jobs["batch"] == 25 + 8 * 2
    jobs = jobs_in(snakemake(tmp_path, "-n", "case1-both"))
    assert jobs == {"batch": 20, "plan": 1, "gather": 1, "tables_case1_both": 1, "case1-both": 1}


def test_an_item_that_cannot_be_built_says_why(tmp_path):
    output = snakemake(tmp_path, "figure2", "--config", "models=[case1.5]", succeeds=False)
    assert "figure2 needs a study named case2" in output
    assert "Traceback" not in output
