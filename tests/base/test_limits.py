"""The limits, and their table in the manual."""

import itertools
import re
from pathlib import Path

import pytest

from hdspectra import InputError
from hdspectra.base import limits

TABLE = Path(__file__).parents[2] / "docs" / "limits.md"


def test_the_manual_states_every_limit_and_no_other():
    rows = re.findall(r"^\| ([^|]+) \| ([\d,]+) \|", TABLE.read_text(), re.MULTILINE)
    in_code = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert sorted(rows) == sorted((each.things, f"{each.most:,}") for each in in_code)


def test_a_limit_is_the_largest_count_that_passes():
    limit = limits.Limit("things", 3)
    limit.check(3, "it")
    assert limit.take(iter("abc"), "it") == ["a", "b", "c"]
    with pytest.raises(InputError, match="it has 4 things, and the limit is 3"):
        limit.check(4, "it")
    with pytest.raises(InputError, match="it has more things than the limit of 3"):
        limit.take(itertools.count(), "it")
