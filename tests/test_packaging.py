import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import hdspectra
from hdspectra.study.scaffold import ENTRIES, lay_out

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def loaded_by(statement):
    program = f"import sys; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_the_conda_environment_matches_the_project():
    *listed, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    project = PYPROJECT["project"]
    by_pip = "snakemake"
    wanted = {each.split(";")[0] for each in project["dependencies"] if not each.startswith(by_pip)}
    tools = {"python" + project["requires-python"], "pip", "pytest>=8", "immutables"}
    assert set(listed) == wanted | tools
    assert pip == {"pip": ["--editable .[cluster]"]}


@pytest.mark.parametrize(("name", "extra"), [("hdspectra", None), ("real", "real")])
def test_the_jobs_environments_meet_the_projects_requirements(name, extra):
    listed = yaml.safe_load((ROOT / f"workflow/envs/{name}.yaml").read_text())["dependencies"]
    specs = [spec for each in listed for spec in (each["pip"] if type(each) is dict else [each])]
    lowest = dict(re.split("[>=]+", spec.replace("-base", "")) for spec in specs)
    project = PYPROJECT["project"]
    wanted = project["dependencies"] + project["optional-dependencies"].get(extra, [])
    for requirement in map(Requirement, wanted):
        if requirement.name != "snakemake":
            assert lowest[requirement.name] in requirement.specifier


def test_the_workflow_catalogs_rules_for_standard_usage_are_met():
    for name in ("workflow/Snakefile", "config/README.md", "config/config.yaml"):
        assert (ROOT / name).is_file()
    readme = (ROOT / "README.md").read_text().lower()
    assert "snakemake" in readme
    assert "workflow" in readme
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"]


def test_one_version_everywhere():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert hdspectra.__version__ == PYPROJECT["project"]["version"] == citation["version"]


def test_the_lock_file_names_only_the_public_index():
    hosts = set(re.findall(r"https?://([^/\"]+)", (ROOT / "uv.lock").read_text()))
    assert hosts == {"pypi.org", "files.pythonhosted.org"}


def test_the_library_loads_neither_snakemake_nor_matplotlib():
    loaded = loaded_by("import hdspectra; hdspectra.estimate; hdspectra.simulate")
    assert not loaded & {"snakemake", "matplotlib"}


def test_what_a_cluster_job_reads_of_the_snakefile_is_light():
    loaded = loaded_by("from hdspectra.study.design import config, plan")
    assert not loaded & {"scipy", "pandas", "matplotlib"}


def test_the_wheel_carries_what_init_copies():
    included = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert included == {name: f"hdspectra/_workflow/{name}" for name in included}
    assert {name for name in included if not name.startswith("results/reference/")} == set(ENTRIES)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(hdspectra.InputError, match="Snakefile exists"):
        lay_out(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
