import pytest

from hdspectra import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def test_negative_and_complex_numbers(read):
    panel = read("a;b;c\n(1.5);−2.25;1+2j\n0.5;3.5;(0.5-1j)\n0.25;1.5;2-3i\n")
    assert panel.to_numpy().tolist() == [
        [-1.5, -2.25, 1 + 2j],
        [0.5, 3.5, 0.5 - 1j],
        [0.25, 1.5, 2 - 3j],
    ]


def test_ambiguous_numbers_name_the_option(read):
    text = "a;b\n1,234;987\n2,345;1,001\n1,500;999\n"
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, decimal=",").iloc[0].tolist() == [1.234, 987]
    assert read(text, decimal=".").iloc[0].tolist() == [1234, 987]
