import re
import zipfile

import openpyxl
import pytest

from hdspectra import InputError, read_panel


def store(path, value):
    """Give every formula a stored value, which openpyxl cannot do."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, re.sub(rb"</f><v ?/?>(</v>)?", b"</f><v>%s</v>" % value, xml))


@pytest.mark.parametrize("stored", [b"", b"0"])
@pytest.mark.parametrize("columns", [["T"], ["Nestlé", "NA", "C corp", "T"]])
def test_formulas_with_no_value_are_named(columns, stored, clean, tmp_path):
    clean.assign(**dict.fromkeys(columns, "=1+RAND()")).to_excel(tmp_path / "p.xlsx")
    store(tmp_path / "p.xlsx", stored)
    with pytest.raises(InputError, match=f"row 2, column '{columns[0]}' holds a formula"):
        read_panel(tmp_path / "p.xlsx")


def test_a_formula_with_a_value_is_read(clean, same, tmp_path):
    table = clean.astype(object)
    table.iloc[3, 0] = "=2+0.5"
    table.to_excel(tmp_path / "p.xlsx")
    store(tmp_path / "p.xlsx", b"2.5")
    clean.iloc[3, 0] = 2.5
    same(read_panel(tmp_path / "p.xlsx"))


def test_formulas_outside_the_data_do_no_harm(clean, same, tmp_path):
    clean.assign(mean="=AVERAGE(B2:E2)").to_excel(tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    book.active.append(["Total", *["=SUM(B2:B41)"] * 4])
    book.save(tmp_path / "p.xlsx")
    same(read_panel(tmp_path / "p.xlsx", exclude="mean"))
