import re

import numpy as np
import pytest

from hdspectra import DataWarning, InputError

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
    with pytest.raises(InputError, match="decimal"):
        read(text)
    assert read(text, decimal=",").iloc[0].tolist() == [1.234, 987]
    assert read(text, decimal=".").iloc[0].tolist() == [1234, 987]


def test_a_minus_sign_may_come_last(read):
    assert read("a,b\n1.5-,2.5\n0.5,3.25-\n").to_numpy().tolist() == [[-1.5, 2.5], [0.5, -3.25]]


@pytest.mark.parametrize("value", [np.inf, 0, -1.5])
def test_an_impossible_price_can_be_named_as_a_gap(value, clean, read, same, advice):
    clean.iloc[2, 3] = value
    with pytest.raises(InputError) as error:
        read(clean.to_csv(), prices=True)
    panel = read(clean.to_csv(), prices=True, **advice(error.value)[0])
    clean.iloc[2, 3] = None
    same(panel, expected=clean)


@pytest.mark.parametrize("flag", [" p", " b", " bep", " E", "*", " (r)", "[x]", "#"])
@pytest.mark.parametrize("every", [1, 7])
def test_a_status_flag_is_named_and_its_value_kept(flag, every, clean, read, same):
    cells = clean.astype(str)
    cells.iloc[::every] += flag
    with pytest.warns(DataWarning, match=re.escape(f"flags {flag.strip()!r}")):
        same(read(cells.to_csv()))


def test_a_flag_on_no_value_is_a_gap(clean, read, same):
    cells = clean.astype(str)
    cells.iloc[5, 0] = ": c"
    clean.iloc[5, 0] = None
    same(read(cells.T.to_csv(sep="\t")), expected=clean)


@pytest.mark.parametrize("cell", ["1.2k", "3 M", "329b", "4 bn", "12 kg"])
def test_a_multiplier_or_a_unit_is_neither_a_flag_nor_a_gap(cell, clean, read):
    cells = clean.astype(str)
    cells.iloc[5, 0] = cell
    with pytest.raises(InputError, match="write it out in digits"):
        read(cells.to_csv())
