import shutil
from pathlib import Path

import pytest

import hdspectra
from hdspectra.estimators import ESTIMATORS
from hdspectra.study.design import codehash
from hdspectra.study.design.functions import entry_code


def forget():
    codehash.code_hash.cache_clear()
    codehash._read.cache_clear()


@pytest.fixture
def package(tmp_path, monkeypatch):
    shutil.copytree(Path(hdspectra.__file__).parent, tmp_path / "hdspectra")
    monkeypatch.setattr(codehash, "_ROOT", tmp_path)
    forget()
    yield tmp_path / "hdspectra"
    forget()


def code_of(method):
    return codehash.replicate_code("estimation"), entry_code({"method": method})


def changed_by(package, file, edit):
    before = {method: code_of(method) for method in ESTIMATORS}
    (package / file).write_text(edit((package / file).read_text()))
    forget()
    return {method for method in ESTIMATORS if code_of(method) != before[method]}


@pytest.mark.parametrize(
    ("file", "affected"),
    [
        ("logdet/__init__.py", {"logdet"}),
        ("stieltjes/optimiser.py", {"stieltjes"}),
        ("process/simulation.py", {"logdet", "stieltjes"}),
        ("study/kinds/estimation.py", {"logdet", "stieltjes"}),
        ("study/outputs/laws.py", set()),
        ("study/kinds/__init__.py", set()),
        ("cli/workflow.py", set()),
    ],
)
def test_an_edit_changes_the_hashes_of_the_fits_that_run_it(package, file, affected):
    assert changed_by(package, file, lambda text: text + "\nEXTRA = 1\n") == affected


def test_no_fit_of_the_papers_study_depends_on_the_reader_the_times_or_the_matrices(package):
    before = {method: code_of(method) for method in ESTIMATORS}
    folders = ("reading", "panel/times", "matrices", "report", "study/outputs", "study/paper")
    files = [file for folder in folders for file in (package / folder).rglob("*.py")]
    for file in [*files, package / "panel/containers.py", package / "study/design/config.py"]:
        file.write_text(file.read_text() + "\nEXTRA = 1\n")
    forget()
    assert len(files) > 30
    assert {method: code_of(method) for method in ESTIMATORS} == before


def test_a_data_file_counts_for_the_module_that_names_it(package):
    before = codehash.code_hash("hdspectra.study.paper.distances")
    assert changed_by(package, "study/outputs/published.csv", lambda text: text + "#\n") == set()
    assert codehash.code_hash("hdspectra.study.paper.distances") != before


def test_comments_and_docstrings_do_not_count(package):
    def reword(text):
        return "# A remark.\n\n" + text.replace('"""', '"""Reworded. ', 1) + '"On a constant."'

    assert changed_by(package, "process/simulation.py", reword) == set()


def test_a_new_entry_in_the_table_of_estimators_changes_no_other(package):
    def extend(text):
        assert "ESTIMATORS = {" in text
        return text.replace("ESTIMATORS = {", 'ESTIMATORS = {"new": "hdspectra.law.new",')

    assert changed_by(package, "estimators.py", extend) == set()


def test_the_table_of_estimators_is_read_as_python_reads_it():
    assert codehash.estimator_modules() == ESTIMATORS


def test_every_version_of_python_gives_the_same_hash(tmp_path):
    """A job under conda may have another Python than Snakemake. 3.11 to 3.14 gave this value."""
    (tmp_path / "mine.py").write_text('def fit(x, *, k=None):\n    return print(f"{x:{k}}")\n')
    assert codehash.read_source(tmp_path / "mine.py", "mine")[0].startswith("ed905bea0386")
