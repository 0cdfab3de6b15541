import re
import zipfile

import openpyxl
import pandas as pd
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


def two_sheets(path, large, small):
    with pd.ExcelWriter(path) as book:
        large.to_excel(book, sheet_name="large")
        small.to_excel(book, sheet_name="small")
    return openpyxl.load_workbook(path)


def test_a_small_sheet_is_a_sheet_too(clean, same, advice, tmp_path):
    two_sheets(tmp_path / "p.xlsx", clean, clean[:3])
    with pytest.raises(InputError, match="sheets 'large', 'small'") as error:
        read_panel(tmp_path / "p.xlsx")
    same(read_panel(tmp_path / "p.xlsx", **advice(error.value)[0]))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state, clean, same, tmp_path):
    book = two_sheets(tmp_path / "p.xlsx", clean, clean[:25])
    book["large"].sheet_state, book.active = state, 1
    book.save(tmp_path / "p.xlsx")
    same(read_panel(tmp_path / "p.xlsx"), expected=clean[:25])
    same(read_panel(tmp_path / "p.xlsx", sheet="large"))


@pytest.mark.parametrize("day_zero", ["1899-12-30", "1904-01-01"])
def test_serials_count_from_the_workbook_s_own_day_zero(day_zero, clean, same, tmp_path):
    book = openpyxl.Workbook()
    book.epoch = pd.Timestamp(day_zero).to_pydatetime()
    book.active.append(["date", *clean])
    for day, *values in clean.itertuples():
        book.active.append([(day - book.epoch).days, *values])
    book.save(tmp_path / "p.xlsx")
    same(read_panel(tmp_path / "p.xlsx"))


def test_a_stored_number_has_no_decimal_mark(same, tmp_path):
    table = pd.DataFrame({"a": [1.234, 2.345, 1.456], "b": [0.5, 2.5, 1.5]})
    table.assign(b=["0,5", "2,5", "1,5"]).to_excel(tmp_path / "p.xlsx", index=False)
    same(read_panel(tmp_path / "p.xlsx"), expected=table)
