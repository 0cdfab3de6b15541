import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hdspectra import InputError, read_panel

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")


def inserted(text, position, line):
    lines = text.splitlines()
    lines.insert(position, line)
    return "\n".join(lines)


def european(frame, thousands):
    marks = str.maketrans({",": thousands, ".": ","})
    return frame.map(lambda value: f"{value:,.4f}".translate(marks)).to_csv(sep=";")


SAME_TABLE = {
    "plain": lambda d: d.to_csv(),
    "bom": lambda d: d.to_csv().encode("utf-8-sig"),
    "utf-16": lambda d: d.to_csv(sep="\t").encode("utf-16"),
    "utf-32": lambda d: d.to_csv().encode("utf-32"),
    "cp1252": lambda d: d.to_csv().encode("cp1252"),
    "decomposed accents": lambda d: d.to_csv().replace("é", "e\u0301"),
    "crlf": lambda d: d.to_csv(lineterminator="\r\n"),
    "cr": lambda d: d.to_csv(lineterminator="\r"),
    "semicolons": lambda d: d.to_csv(sep=";"),
    "pipes": lambda d: d.to_csv(sep="|"),
    "spaces": lambda d: d.to_csv(sep=" "),
    "spaces and decimal commas": lambda d: d.to_csv(sep=" ", decimal=","),
    "padded": lambda d: d.to_csv().replace(",", " , "),
    "quoted": lambda d: d.to_csv(quoting=1),
    "sep line": lambda d: "sep=;\n" + d.to_csv(sep=";"),
    "trailing delimiter": lambda d: d.to_csv().replace("\n", ",\n"),
    "trailing delimiter below header": lambda d: re.sub(r"(\d)\n", r"\1,\n", d.to_csv()),
    "decimal commas": lambda d: d.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda d: d.to_csv(decimal=","),
    "thousands points": lambda d: european(d, "."),
    "thousands spaces": lambda d: european(d, "\u202f"),
    "dollars": lambda d: d.map("${:,.4f}".format).to_csv(),
    "percent": lambda d: d.map(lambda value: f"{100 * value:.2f}%").to_csv(),
    "fortran": lambda d: d.map(lambda value: f"{value:.9E}".replace("E", "D")).to_csv(),
    "title": lambda d: "Closing prices, in francs, 2024\n\n" + d.to_csv(),
    "export details": lambda d: "Rows,40\nExported,2024-03-01\n2024-03-01\n" + d.to_csv(),
    "comments": lambda d: "# made by a script\n# version 2\n" + d.to_csv(),
    "groups above": lambda d: ",Food,,Other,\n" + d.to_csv(),
    "units": lambda d: inserted(d.to_csv(), 1, ",CHF,USD,USD,USD"),
    "codes": lambda d: inserted(d.to_csv(), 1, "Code,X1,X2,X3,X4"),
    "numeric codes": lambda d: inserted(d.to_csv(), 1, "Code,10107,14593,93436,66093"),
    "empty rows": lambda d: inserted(inserted(d.to_csv(), 9, ",,,,"), 2, "  "),
    "repeated header": lambda d: d[:20].to_csv() + d[20:].to_csv(),
    "footnote": lambda d: d.to_csv() + "\nSource: the exchange, 2024\n",
    "total": lambda d: d.to_csv() + "Total," + ",".join(map(str, d.sum())),
    "unlabelled total": lambda d: d.to_csv() + "," + ",".join(map(str, d.sum())),
    "statistics below": lambda d: d.to_csv() + d.describe().to_csv(header=False),
    "comment between rows": lambda d: inserted(d.to_csv(), 9, "# restarted"),
    "whole lines in quotes": lambda d: "".join(f'"{line}"\n' for line in d.to_csv().splitlines()),
    "dates twice": lambda d: d.assign(key=d.index.strftime("%Y%m%d")).to_csv(),
    "code fence": lambda d: f"```csv\n{d.to_csv()}```\n",
    "newest first": lambda d: d[::-1].to_csv(),
    "shuffled": lambda d: d.sample(frac=1, random_state=0).to_csv(),
    "unnamed dates": lambda d: d.rename_axis(None).to_csv(),
    "row numbers and dates": lambda d: d.reset_index().to_csv(),
    "dates last": lambda d: d.assign(when=d.index).to_csv(index=False),
    "R row names": lambda d: d.to_csv(index_label=False),
    "text column": lambda d: d.assign(remark="ok").to_csv(),
    "calendar columns": lambda d: d.assign(month=d.index.month, day=d.index.day).to_csv(),
    "date in three columns": lambda d: d.assign(
        Day=d.index.day, Month=d.index.month, Year=d.index.year
    ).to_csv(index=False),
    "serial dates": lambda d: d.set_axis((d.index - pd.Timestamp("1899-12-30")).days).to_csv(),
    "unix times": lambda d: d.set_axis(d.index.as_unit("s").astype(int)).to_csv(),
    "long": lambda d: d.stack().rename_axis(["date", "name"]).rename("x").to_csv(),
    "long, no header": lambda d: d.stack().to_csv(header=False),
    "long, name first": lambda d: d.T.stack().rename_axis(["id", "day"]).to_csv(),
    "long quotes": lambda d: pd.concat(
        {"Open": d.stack() + 1, "Close": d.stack()}, axis=1
    ).to_csv(),
    "two-level quotes": lambda d: pd.concat({"Close": d, "Volume": d * 9}, axis=1).to_csv(),
    "times across": lambda d: d.T.to_csv(),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_the_form_gives_the_clean_table(form, clean, read, same):
    same(read(SAME_TABLE[form](clean)))


MONTHS = pd.date_range("2020", periods=40, freq="MS")
SAME_VALUES = {
    "no time": lambda d: d.to_csv(index=False),
    "no time, no header": lambda d: d.to_csv(index=False, header=False),
    "no header": lambda d: d.to_csv(header=False),
    "no time, title, units": lambda d: "A title\n" + inserted(d.to_csv(index=False), 1, "m,m,s,s"),
    "no time, total": lambda d: d.reset_index(drop=True).to_csv() + "Total,1.5,2.5,3.5,4.5",
    "numpy text": lambda d: "# a b c d\n" + d.to_csv(index=False, header=False, sep=" "),
    "aligned": lambda d: d.set_axis(list("abcd"), axis=1).reset_index(drop=True).to_string(),
    "unnamed index": lambda d: d.reset_index(drop=True).to_csv(),
    "index saved twice": lambda d: d.reset_index(drop=True).reset_index().to_csv(),
    "filtered index": lambda d: d.set_axis(np.arange(40) ** 2).to_csv(),
    "counter, no header": lambda d: d.reset_index(drop=True).to_csv(header=False),
    "counter, any name": lambda d: d.assign(Messung=range(1, 41)).to_csv(index=False),
    "seconds": lambda d: d.set_axis(np.arange(40) / 256).to_csv(
        index_label="x", float_format="%.4f"
    ),
    "years, newest first": lambda d: d.set_axis(range(1980, 2020))[::-1].to_csv(index_label="Year"),
    "text times": lambda d: d.set_axis([f"t{k}" for k in range(40)]).to_csv(index_label="time"),
    "no years": lambda d: d.to_csv(date_format="%d-%b"),
    "clock past midnight": lambda d: d.set_axis(
        pd.date_range("23:30", periods=40, freq="min").time
    ).to_csv(),
    "year and month name": lambda d: d.assign(yr=MONTHS.year, mon=MONTHS.month_name())[::-1].to_csv(
        index=False
    ),
    "long, mixed ids": lambda d: (
        d.set_axis([9, 5, 7, "A"], axis=1)
        .stack()
        .rename_axis(["date", "ticker"])
        .rename("r")
        .to_csv()
    ),
    "ids and dates": lambda d: d.set_axis([7203, 6758, 9984, 1301], axis=1).to_csv(),
    "ids": lambda d: d.set_axis([7203, 6758, 9984, 1301], axis=1).to_csv(index=False),
    "ids and a name": lambda d: d.set_axis(["A", 6758, 9984, 1301], axis=1).to_csv(index=False),
    "default labels": lambda d: pd.DataFrame(d.to_numpy()).to_csv(),
    "default labels, no index": lambda d: pd.DataFrame(d.to_numpy()).to_csv(index=False),
    "long, numeric ids and times": lambda d: (
        pd.DataFrame(d.to_numpy()).stack().rename_axis(["t", "id"]).rename("y").to_csv()
    ),
    "long, dates and ids": lambda d: (
        d.set_axis([9, 5, 7, 1], axis=1)
        .stack()
        .rename_axis(["date", "permno"])
        .rename("r")
        .to_csv()
    ),
    "long, time under any name": lambda d: (
        d.reset_index(drop=True).stack().rename_axis(["wave", "unit"]).rename("y").to_csv()
    ),
    "years across": lambda d: d.set_axis(range(1980, 2020)).T.to_csv(index_label="Country"),
    "same name twice": lambda d: d.set_axis(list("aabb"), axis=1).to_csv(),
}


@pytest.mark.parametrize("form", SAME_VALUES)
def test_the_form_gives_the_clean_values(form, clean, read, same):
    same(read(SAME_VALUES[form](clean)), names=False, times=False)


@pytest.mark.parametrize(
    ("position", "line", "message"),
    [
        (5, "2024-01-06,1.5,ca. 2,1.5,1.5", r"row 6, column 'NA': 'ca. 2' is not a number"),
        (1, "2024-01-01,1.5,ca. 2,1.5,1.5", r"row 2, column 'NA'"),
        (5, '2024-01-06,1.5,"2,5",1.5,1.5', r"'2,5' have different decimal marks"),
        (5, "2024-01-06,1.5,inf,1.5,1.5", r"row 6 \(2024-01-06\), column 'NA'.*infinite"),
        (5, "2024-01-03,1.5,1.5,1.5,1.5", r"duplicate time 2024-01-03 in rows 3 and 6.*'date'"),
        (1, "2023-13-45,1.5,1.5,1.5,1.5", r"row 2, column 'date': '2023-13-45' is not a date"),
        (41, "2024-13-45,1.5,1.5,1.5,1.5", r"row 42, column 'date'"),
        (5, ",1.5,1.5,1.5,1.5", r"row 6, column 'date': the time is missing"),
        (5, "2024-01-06,1.5,1,500.5,1.5,1.5", r"row 6 has 6 fields where 5"),
        (41, "2024-03-01,1.5,15", r"row 42 has 3 fields where 5"),
        (5, '2024-01-06,"1.5,1.5,1.5,1.5', r"row 6 opens a quotation mark"),
    ],
)
def test_a_faulty_row_is_named(position, line, message, clean, read):
    with pytest.raises(InputError, match=message):
        read(inserted(clean.to_csv(), position, line))


@pytest.mark.parametrize(
    "options",
    [
        {"gaps": "skip"},
        {"encoding": "nonsense"},
        {"delimiter": "::"},
        {"time_column": "absent"},
        {"exclude": ["absent"]},
        {"skip_rows": -1},
        {"start": "someday"},
    ],
)
def test_a_wrong_option_is_named(options, clean, read):
    with pytest.raises(InputError, match=next(iter(options))):
        read(clean.to_csv(), **options)


def test_options_overrule_the_guesses(clean, read, same):
    text = "1,2,3,4,5\n" * 50 + clean.to_csv(sep=":")
    same(read(text, skip_rows=50, delimiter=":", exclude="T"), expected=clean.drop(columns="T"))
    assert read(clean.assign(k=range(40)).to_csv(index=False), time_column="none").shape == (40, 5)


def test_an_unusual_delimiter_can_be_named(clean, read, same):
    with pytest.raises(InputError, match="delimiter"):
        read(clean.to_csv(sep="~"))
    same(read(clean.to_csv(sep="~"), delimiter="~"))


@pytest.mark.parametrize("form", ["plain", "decimal commas", "dollars", "statistics below", "long"])
def test_a_workbook_reads_as_its_text_does(form, clean, same, tmp_path):
    text = SAME_TABLE[form](clean)
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","):
        book.active.append([float(k) if re.fullmatch(r"\d+\.\d+", k) else k for k in row])
    book.save(tmp_path / "p.xlsx")
    same(read_panel(tmp_path / "p.xlsx"))


@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("dates", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y %H:%M"])
@pytest.mark.parametrize("title", ["", "Prices, in francs; 2024\n\n"])
def test_the_usual_marks_combine(delimiter, decimal, dates, title, clean, read, same):
    same(read(title + clean[::-1].to_csv(sep=delimiter, decimal=decimal, date_format=dates)))
