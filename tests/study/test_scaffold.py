import subprocess
import sys

import pytest

from hdspectra import InputError
from hdspectra.study.design.config import load
from hdspectra.study.scaffold import copy_package, lay_out, update

# As hdspectra 0.1.0 wrote them: the first imports of its rules, and its default profile.
RELEASED_RULES = "from hdspectra.errors import InputError\nfrom hdspectra.study import record\n"
RELEASED_PROFILE = """\
# Snakemake's own lock outlives a killed run. The workflow takes one that dies with the process.
nolock: true
rerun-incomplete: true
# The default scheduler starts a linear-programming solver each time that a core falls free.
scheduler: greedy
"""


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def test_an_earlier_layout_names_the_update_which_loses_nothing(tmp_path):
    folder = tmp_path / "old"
    users = {
        "config/quick.yaml": "seed: 2\n",
        "workflow/profiles/slurm/config.yaml": "slurm_account: mine\n",
        "workflow/rules/mine.smk": "",
        "results/quick/checks.csv": "1\n",
    }
    replaced = {
        "Snakefile": 'include: "workflow/rules/common.smk"\n',
        "workflow/rules/common.smk": RELEASED_RULES,
    }
    for name, text in {
        **users,
        **replaced,
        "profiles/default/config.yaml": RELEASED_PROFILE,
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    command = [sys.executable, "-m", "snakemake", "--dry-run"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert run.returncode != 0
    assert "hdspectra init . --update" in run.stdout + run.stderr

    notes = "\n".join(update(folder))
    lay_out(tmp_path / "new")
    after = contents(folder)
    assert (contents(tmp_path / "new") | users).items() <= after.items()
    assert replaced.items() <= contents(folder / "workflow-backup-1").items()
    assert "config/quick.yaml" in notes
    update(folder)
    assert contents(folder) == after


def test_a_layout_from_before_the_conda_environments_names_the_update(tmp_path):
    lay_out(tmp_path)
    (tmp_path / "workflow/envs/hdspectra.yaml").unlink()
    with pytest.raises(InputError, match=r"hdspectra init \. --update"):
        load({"seed": 1}, [], tmp_path / "workflow/schemas")


def test_the_copy_for_conda_follows_the_package_and_holds_nothing_else(tmp_path):
    copy_package(tmp_path)
    package = tmp_path / "hdspectra"
    original, untouched = (package / "errors.py").read_text(), (package / "fit.py").stat().st_ino
    (package / "errors.py").write_text("earlier")
    (package / "removed.py").touch()
    copy_package(tmp_path)
    assert list(tmp_path.iterdir()) == [package]
    assert (package / "errors.py").read_text() == original
    assert not (package / "removed.py").exists()
    assert (package / "fit.py").stat().st_ino == untouched


def test_the_laid_out_readme_has_no_link_that_leads_nowhere(tmp_path):
    lay_out(tmp_path)
    text = (tmp_path / "config/README.md").read_text()
    assert "docs/study/own-methods.md" in text
    assert "](../docs" not in text


def test_update_refuses_a_folder_that_init_did_not_make(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(InputError, match="holds no workflow"):
        update(tmp_path)
