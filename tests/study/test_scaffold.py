import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hdspectra import InputError
from hdspectra.base.writing import write_together
from hdspectra.cli import app
from hdspectra.study.scaffold import copy_package, lay_out, update
from tests.workflow.conftest import jobs_in, snakemake


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def test_an_update_loses_nothing_and_renews_settings_only_by_force(tmp_path):
    folder = tmp_path / "old"
    settings = {"config/quick.yaml": "seed: 2\n", "README.md": "My notes\n"}
    users = {"workflow/rules/mine.smk": "", "results/quick/checks.csv": "1\n"}
    rules = {"Snakefile": "# earlier\n", "workflow/rules/common.smk": "# edited\n"}
    write_together(folder, settings | users | rules)
    lay_out(tmp_path / "new")
    new = contents(tmp_path / "new")

    assert "Kept config/quick.yaml" in "\n".join(update(folder))
    after = contents(folder)
    assert (new | settings | users).items() <= after.items()
    assert contents(folder / "workflow-backup-1") == rules
    update(folder)
    assert contents(folder) == after

    update(folder, force=True)
    assert (new | users).items() <= contents(folder).items()
    assert contents(folder / "workflow-backup-2") == settings


@pytest.mark.parametrize("action", [lay_out, update])
def test_a_full_disk_changes_nothing_and_the_next_try_works(action, tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        if "common.smk" in path.name:
            raise OSError("No space left on device")
        write(path, content)

    if action is update:
        write_together(tmp_path, {"Snakefile": "", "workflow/rules/common.smk": ""})
    before, write = (contents(tmp_path), sorted(tmp_path.rglob("*"))), Path.write_bytes
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_the_disk)
        with pytest.raises(OSError, match="No space"):
            action(tmp_path)
    assert (contents(tmp_path), sorted(tmp_path.rglob("*"))) == before
    action(tmp_path)
    assert "rule " in (tmp_path / "workflow/Snakefile").read_text()


def test_half_a_layout_is_completed(tmp_path):
    lay_out(tmp_path)
    whole = contents(tmp_path)
    (tmp_path / "workflow/rules/common.smk").unlink()
    lay_out(tmp_path)
    assert contents(tmp_path) == whole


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


def test_a_readme_of_the_users_is_left_alone(tmp_path):
    (tmp_path / "README.md").write_text("My project")
    assert tmp_path / "README.md" not in lay_out(tmp_path, force=True)
    assert (tmp_path / "README.md").read_text() == "My project"
    assert (tmp_path / "Snakefile").is_file()


def test_no_file_names_a_page_or_command_that_only_a_clone_has(tmp_path):
    lay_out(tmp_path)
    only_in_a_clone = r"\b(?:docs|src|tests|benchmarks)/\S*|`make\b.*?`|\.venv|\bthe manual\b"
    found = {name: re.findall(only_in_a_clone, text) for name, text in contents(tmp_path).items()}
    assert {name: mentions for name, mentions in found.items() if mentions} == {}


@pytest.mark.parametrize("name", ["README.md", "config/README.md"])
def test_the_paths_and_links_of_a_page_lead_into_the_folder(name, tmp_path):
    lay_out(tmp_path)
    page = tmp_path / name
    paths = re.findall(r"\b(?:config|workflow)/[\w./-]*\w", page.read_text())
    assert paths
    assert [path for path in paths if not (tmp_path / path).exists()] == []
    for file, anchor in re.findall(r"\]\(([^)#]*)#?(.*?)\)", page.read_text()):
        target = page.parent / file if file else page
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
        assert anchor in ["", *(heading.lower().replace(" ", "-") for heading in headings)]


def test_the_readmes_own_study_can_be_planned_and_its_update_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "README.md" in CliRunner().invoke(app, ["init", "."]).output
    readme = Path("README.md").read_text()
    [(file, config)] = re.findall(r"Save this as `(.+?)`.*?```yaml\n(.*?)```", readme, re.DOTALL)
    Path(file).write_text(config)
    [arguments] = re.findall(rf"^snakemake --cores 2 (.*{file})$", readme, re.MULTILINE)
    assert jobs_in(snakemake(tmp_path, "--dry-run", *shlex.split(arguments)))["batch"] == 2

    [arguments] = re.findall(r"`hdspectra (init .+?)`", readme)
    assert CliRunner().invoke(app, shlex.split(arguments)).output == "The workflow is up to date.\n"


def test_update_refuses_a_folder_that_init_did_not_make(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(InputError, match="holds no workflow"):
        update(tmp_path)
