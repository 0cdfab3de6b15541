import re

import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError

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
    "utf-16 unmarked": lambda d: d.to_csv().encode("utf-16-be"),
    "utf-32": lambda d: d.to_csv().encode("utf-32"),
    "cp1252": lambda d: d.to_csv().encode("cp1252"),
    "decomposed accents": lambda d: d.to_csv().replace("é", "e\u0301"),
    "two encodings": lambda d: (
        d[:9].stack().to_csv().encode() + d[9:].stack().to_csv(header=False).encode("cp1252")
    ),
    "crlf": lambda d: d.to_csv(lineterminator="\r\n"),
    "cr": lambda d: d.to_csv(lineterminator="\r"),
    "semicolons": lambda d: d.to_csv(sep=";"),
    "pipes": lambda d: d.to_csv(sep="|"),
    "spaces": lambda d: d.to_csv(sep=" "),
    "spaces and decimal commas": lambda d: d.to_csv(sep=" ", decimal=","),
    "padded": lambda d: d.to_csv().replace(",", " , "),
    "quoted": lambda d: d.to_csv(quoting=1),
    "sep line": lambda d: "sep=;\n" + d.to_csv(sep=";"),
    "trailing delimiter": lambda d: d.to_csv(lineterminator=",\n"),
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


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%Y/%m/%d", "%Y%m%d"),
        *("%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%d%b%Y", "%A, %B %d, %Y", "%Y年%m月%d日"),
        *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 12:00 AM", "%d. %b. %Y"),
    ],
)
def test_date_spellings(spelling, clean, read, same):
    same(read(clean[::-1].set_axis(clean.index[::-1].strftime(spelling)).to_csv()))


@pytest.mark.parametrize(
    ("frequency", "spelling"),
    [
        *(("M", form) for form in ("%Y-%m", "%Y%m", "%m/%Y", "%m.%Y", "%b-%y", "%YM%m")),
        *(("M", form) for form in ("%d/%m/%Y", "%m/%d/%Y")),
        ("Q", "%YQ%q"),
        ("Q", "Q%q %Y"),
        ("h", "%d/%m/%Y %I:%M %p"),
    ],
)
def test_other_frequencies(frequency, spelling, clean, read, same):
    periods = pd.period_range("2015-01-25", periods=40, freq=frequency, name="date")
    labels = (periods.start_time if "%d" in spelling else periods).strftime(spelling)
    panel = read(clean.set_axis(labels).to_csv())
    same(panel, expected=clean.set_axis(periods.start_time))


def test_date_and_time_of_day_in_two_columns(clean, read, same):
    times = pd.date_range("2024-01-30", periods=40, freq="6h")
    text = clean.assign(Date=times.date, Time=times.time).to_csv(index=False)
    same(read(text), expected=clean.set_axis(times))


def test_the_hour_that_summer_time_repeats_is_no_duplicate(clean, read, same):
    times = pd.date_range("2024-10-26 12:00", periods=40, freq="h", tz="Europe/Berlin")
    same(read(clean.set_axis(times).to_csv()), expected=clean.set_axis(times.tz_convert(None)))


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
    "day first with no marks": lambda d: d.to_csv(date_format="%d%m%Y"),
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
    "ids below names": lambda d: inserted(d.to_csv(index=False), 1, "10107,14593,93436,66093"),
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


@pytest.mark.parametrize("header", [True, False])
def test_counts_keep_their_first_row_and_every_column(header, read, same):
    counts = np.random.default_rng(1).poisson(4, (40, 5))
    counts = pd.DataFrame(counts, columns=["T", "DAY", "N", "ID", "X"])
    same(read(counts.to_csv(index=False, header=header)), expected=counts, names=header)


@pytest.mark.parametrize("top", ["3,1,4,2\n", "a,b,c,d\n5,5,2,1\n"])
def test_small_whole_numbers_above_noise_are_labels(top, read, same):
    noise = pd.DataFrame(np.random.default_rng(2).standard_normal((40, 4)))
    same(read(top + noise.to_csv(index=False, header=False)), expected=noise, names=False)


def test_a_series_that_only_grows_is_no_time(clean, read, same):
    table = clean.assign(stock=np.random.default_rng(3).exponential(size=40).cumsum())
    same(read(table.to_csv(index=False)), expected=table, times=False)


def test_dates_beside_each_series_must_agree(clean, read, same):
    pairs = [clean[[name]].reset_index() for name in clean]
    same(read(pd.concat(pairs, axis=1).to_csv(index=False)))
    pairs[2]["date"] += pd.Timedelta(days=7)
    with pytest.raises(InputError, match="differ in row 2"):
        read(pd.concat(pairs, axis=1).to_csv(index=False))


def test_negative_and_complex_numbers(read):
    panel = read("a;b;c\n(1.5);−2.25;1+2j\n0.5;3.5;(0.5-1j)\n0.25;1.5;2-3i\n")
    assert panel.to_numpy().tolist() == [
        [-1.5, -2.25, 1 + 2j],
        [0.5, 3.5, 0.5 - 1j],
        [0.25, 1.5, 2 - 3j],
    ]


def test_a_legacy_encoding_is_flagged_and_can_be_named(clean, read):
    content = clean.rename(columns={"Nestlé": "Газпром"}).to_csv().encode("cp1251")
    with pytest.warns(DataWarning, match="--encoding"):
        read(content)
    assert read(content, encoding="cp1251").columns[0] == "Газпром"


def test_rows_as_series_on_request(clean, read, same):
    turned = clean.reset_index(drop=True).T
    same(read(turned.to_csv(), transpose=True), times=False)
    same(read(turned.to_csv(header=False), transpose=True), times=False)
    same(read(turned.to_csv(header=False, index=False), transpose=True), names=False, times=False)


def test_ambiguous_dates_name_the_option(clean, read, same):
    text = clean[:8].to_csv(date_format="%d/%m/%Y")
    with pytest.raises(InputError, match=r"'02/01/2024'.*--date-order dmy"):
        read(text)
    same(read(text, date_order="dmy"), expected=clean[:8])


def test_ambiguous_numbers_name_the_option(read):
    text = "a;b\n1,234;987\n2,345;1,001\n1,500;999\n"
    with pytest.raises(InputError, match="--decimal"):
        read(text)
    assert read(text, decimal=",").iloc[0].tolist() == [1.234, 987]
    assert read(text, decimal=".").iloc[0].tolist() == [1234, 987]


def test_an_ambiguous_first_row_names_the_option(clean, read, same):
    text = "12,1500,1,90\n" + clean.to_csv(index=False, header=False)
    with pytest.raises(InputError, match="--no-header"):
        read(text)
    same(read(text, header=True), names=False, times=False)
    assert len(read(text, header=False)) == 41


def test_a_long_table_with_two_measures_names_the_option(clean, read, same):
    text = pd.concat({"rain": clean.stack(), "wind": clean.stack() + 1}, axis=1).to_csv()
    with pytest.raises(InputError, match="--value-column"):
        read(text)
    same(read(text, value_column="Rain"))


@pytest.mark.parametrize(
    ("position", "line", "message"),
    [
        (5, "2024-01-06,1.5,ca. 2,1.5,1.5", r"row 6, column 'NA': 'ca. 2' is not a number"),
        (1, "2024-01-01,1.5,ca. 2,1.5,1.5", r"row 2, column 'NA'"),
        (5, '2024-01-06,1.5,"2,5",1.5,1.5', r"row 6, column 'NA'.*decimal mark"),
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
