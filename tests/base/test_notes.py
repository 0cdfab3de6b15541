import copy
import pickle

import pytest

from hdspectra.base.messages import Note, option

OPTIONS = [("max_gap",), ("sheet", "my data"), ("header", False), ("max_gap", 3)]


@pytest.mark.parametrize("again", [copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_note_is_its_text_and_keeps_its_code(again):
    note = again(Note("drift", "It drifts.", heading="Drift", advice="Difference it."))
    assert (note, note.code, note.heading) == ("Drift. It drifts. Difference it.", "drift", "Drift")


def test_a_note_hides_no_method_of_a_string():
    assert not set(vars(Note("drift", "It drifts."))) & set(dir(str))


def test_python_users_get_keywords():
    expected = ["max_gap", "sheet='my data'", "header=False", "max_gap=3"]
    assert [option(*each) for each in OPTIONS] == expected


def test_users_of_the_command_line_get_flags(at_command_line):
    expected = ["--max-gap", "--sheet 'my data'", "--no-header", "--max-gap 3"]
    assert [option(*each) for each in OPTIONS] == expected
