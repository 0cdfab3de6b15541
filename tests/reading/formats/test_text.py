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
        (b"\x1f\x8b\x08\x00 cut", "damaged"),
        (b"PK\x03\x04 cut", "damaged"),
    ],
)
def test_a_file_that_is_no_table(content, message, read):
    with pytest.raises(InputError, match=f"panel.csv: .*{message}"):
        read(content)
