import pytest

from hdspectra import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def test_a_legacy_encoding_is_flagged_and_can_be_named(clean, read):
    content = clean.rename(columns={"Nestlé": "Газпром"}).to_csv().encode("cp1251")
    with pytest.warns(DataWarning, match="encoding"):
        read(content)
    assert read(content, encoding="cp1251").columns[0] == "Газпром"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n\n", "no rows"),
        ("date,a,b\n", "no rows"),
        ('[{"a": 1, "b": 2}]', "known format"),
        ("<!DOCTYPE html>\n<html>Error 404</html>", "known format"),
        (b"\x1f\x8b\x08\x00\x00 packed", "suffix"),
    ],
)
def test_a_file_that_is_no_table(content, message, read):
    with pytest.raises(InputError, match=f"panel.csv: .*{message}"):
        read(content)


def test_utf_16_with_no_byte_order_mark_must_be_named(clean, read, same):
    content = clean.to_csv().encode("utf-16-be")
    with pytest.raises(InputError, match="encoding"):
        read(content)
    same(read(content, encoding="utf-16-be"))


@pytest.mark.parametrize("name", ["−", "µV", "€", "Ã", "東京"])
def test_utf_8_is_never_taken_for_windows_1252(name, read):
    assert read(f"a;{name}\n1,5;2,5\n0,5;3,5\n").columns[1] == name
