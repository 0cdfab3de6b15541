from dataclasses import replace

import pytest

from hdspectra.base.memory import INTERPRETER_GB
from hdspectra.logdet import memory_gb
from hdspectra.study.run.checksummed import write_checksummed
from hdspectra.study.run.resources import batch_minutes, memory_mb, minutes


@pytest.fixture
def cell(plan):
    return plan().cells[0]


def with_estimator(cell, **fields):
    return replace(cell, estimator_spec=cell.estimator_spec | fields)


@pytest.mark.parametrize(
    ("p", "n"), [(10, 40), (600, 2400), (50, 100_000), (4000, 1000), (4000, 16_000)]
)
def test_a_job_has_the_memory_that_a_fit_insists_on(cell, p, n):
    cell = replace(cell, p=p, n=n)
    assert memory_mb(cell) / 1000 / (INTERPRETER_GB + memory_gb(n, p)) > 1
    assert memory_mb(cell, 2) == 2 * memory_mb(cell)


# Processor seconds for a replicate, as measured on an x86-64 core.
@pytest.mark.parametrize(
    ("fields", "p", "n", "seconds"),
    [
        ({"options": {"splines": 4}}, 600, 2400, 0.53),
        ({"options": {"splines": 12}}, 600, 2400, 1.3),
        ({"options": {}}, 200, 400, 0.14),
        ({"method": "logdet"}, 1500, 6000, 9.1),
        ({"method": "logdet", "grid": None}, 50, 200, 0.43),
        ({"method": "logdet", "grid": None, "order": "auto"}, 400, 1600, 3.7),
    ],
)
def test_the_time_is_within_five_times_the_need(cell, tmp_path, fields, p, n, seconds):
    cell = replace(with_estimator(cell, **fields), p=p, n=n)
    assert 1.5 < 60 * batch_minutes(cell, 500, tmp_path) / (500 * seconds) < 5


def test_the_time_of_a_users_estimator_follows_its_finished_batches(cell, tmp_path):
    cell = with_estimator(cell, method="mine", function="mine.py:fit", time_limit=1800)
    write_checksummed(tmp_path / "0-1.json", {"cost": {"computed": 0, "seconds": 0}})
    (tmp_path / "2-3.json").write_text("cut short")
    write_checksummed(tmp_path / "4-5.json", {"cost": {"computed": 2, "seconds": 120}})
    assert 200 < batch_minutes(cell, 100, tmp_path) < 300
    assert batch_minutes(cell, 1, tmp_path, attempt=2) > 30 + minutes(60)


def test_a_first_attempt_at_a_small_panel_asks_for_under_a_gigabyte(cell):
    assert 500 < memory_mb(cell) < 1000
