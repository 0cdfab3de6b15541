import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, read_panel

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


@pytest.fixture
def tables(clean):
    monthly = clean.set_axis(pd.date_range("2001", periods=40, freq="MS").strftime("%Y%m"))
    annual = clean[:4].set_axis(range(2001, 2005))
    return {"Returns -- Monthly": monthly, "Number of firms": monthly * 2, "Annual": annual}


def titled(tables):
    parts = (f"  {title}\n{table.to_csv()}\n\n" for title, table in tables.items())
    return f"Made from the 202006 database.\nGaps are -99.99.\n\n{''.join(parts)}Copyright 2020\n"


def test_tables_are_listed_and_one_can_be_chosen(tables, read, same, advice):
    with pytest.raises(InputError, match=r"3 tables .*Monthly.*2: 'Number of firms'") as error:
        read(titled(tables))
    same(read(titled(tables), **advice(error.value)[0]), times=False)
    for number, (title, table) in enumerate(tables.items(), 1):
        for choice in (number, title.lower()):
            same(read(titled(tables), table=choice), expected=table, times=False)


@pytest.mark.parametrize("options", [{"exclude": "Unnamed: 0"}, {"time_column": "none"}])
def test_no_other_option_stacks_the_tables(options, tables, read):
    with pytest.raises(InputError, match="3 tables"):
        read(titled(tables), **options)


TWO_TABLES = {
    "same header, same dates": lambda a, b: a.to_csv() + b.to_csv(),
    "titles only": lambda a, b: f"North\n{a.to_csv()}South\n{b.to_csv(header=False)}",
    "no times": lambda a, b: f"Run 1\n{a.to_csv(index=False)}Run 2\n{b.to_csv(index=False)}",
    "another width": lambda a, b: a.assign(e=a["T"], f=a["NA"]).to_csv() + "\n" + b.to_csv(),
    "numeric names": lambda a, b: "".join(
        f"{title}\n{table.set_axis([11, 15, 12, 19], axis=1).to_csv()}"
        for title, table in (("North", a), ("South", b))
    ),
}


@pytest.mark.parametrize("form", TWO_TABLES)
def test_two_tables_are_never_one(form, clean, read, same):
    text = TWO_TABLES[form](clean * 2, clean)
    with pytest.raises(InputError, match="2 tables"):
        read(text)
    same(read(text, table=2), names=False, times=False)


def test_two_tables_in_a_sheet(clean, same, tmp_path):
    with pd.ExcelWriter(tmp_path / "p.xlsx") as book:
        (clean * 2).to_excel(book)
        clean.to_excel(book, startrow=44)
    same(read_panel(tmp_path / "p.xlsx", table=2))


def test_a_small_table_is_a_table_too(tables, read, same):
    del tables["Number of firms"]
    with pytest.raises(InputError, match="2 tables"):
        read(titled(tables))
    same(read(titled(tables), table=2), expected=tables["Annual"], times=False)


@pytest.mark.parametrize("position", [3, 20, 40])
def test_a_remark_among_the_rows_loses_none_of_them(position, clean, read):
    lines = clean.to_csv().splitlines()
    lines.insert(position, "sensor offline")
    with pytest.raises(InputError, match="2 tables"):
        read("\n".join(lines))


def test_pasted_files_are_one_table(clean, read, same):
    same(read("".join(f"Prices\n{part.to_csv()}" for part in (clean[:20], clean[20:]))))
    same(read("".join(clean[[name]].stack().rename("x").to_csv() for name in clean)))


def test_a_list_of_export_details_is_no_table(clean, read, same):
    same(read("Rows,40\nColumns,4\nVersion,2\nRate,1\n" + clean.to_csv()))


def test_a_word_among_numeric_times_is_named(tables, read):
    text = tables["Number of firms"].to_csv().replace("200201", "unknown")
    with pytest.raises(InputError, match=r"row 14.*'unknown'"):
        read(text)


def test_pasted_parts_with_no_dates_draw_a_warning(clean, read, same, advice):
    text = "".join(f"# Run\n{part.to_csv(index=False)}" for part in (clean, clean * 2))
    with pytest.warns(DataWarning, match="Joined") as caught:
        assert len(read(text)) == 80
    same(read(text, **advice(caught[0].message)[0]), times=False)
