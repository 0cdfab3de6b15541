import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, read_panel

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")

LAYOUTS = {
    "quotes": lambda x: pd.DataFrame({"Open": x + 1, "Close": x}).to_csv(),
    "own name": lambda x: x.to_csv(),
    "no header": lambda x: x.to_csv(header=False),
    "european": lambda x: x[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "digits": lambda x: f"Prices of {x.name}\n" + x.to_csv(date_format="%Y%m%d"),
    "no times": lambda x: x.to_csv(index=False),
}


@pytest.fixture
def clean(clean):
    return clean.set_axis(list("ABCD"), axis=1)


@pytest.fixture
def write(clean, tmp_path):
    def writer(layout):
        for name, column in clean.items():
            (tmp_path / f"{name}.csv").write_text(LAYOUTS[layout](column))

    return writer


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_its_series(layout, write, clean, same, tmp_path):
    write(layout)
    same(read_panel(tmp_path), expected=clean, times=layout != "no times")


@pytest.mark.parametrize(
    "other",
    [
        lambda x: pd.DataFrame({"Close": x, "Open": x + 1}).to_csv(),
        lambda x: pd.DataFrame({"Open": x + 1, "Close": x}).to_csv(date_format="%m/%d/%Y"),
        lambda x: pd.DataFrame({"Open": x + 1, "Close": x.map("${:,}".format)}).to_csv(),
        lambda x: LAYOUTS["quotes"](x) + "Total,1.5,2.5\n",
    ],
)
def test_a_file_that_differs_is_read_in_its_own_way(other, write, clean, same, tmp_path):
    write("quotes")
    (tmp_path / "B.csv").write_text(other(clean["B"]))
    same(read_panel(tmp_path), expected=clean)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2024-01-03,1,2", "duplicate time"),
        ("2024-06-03,1,inf", "infinite"),
        ("2024-06-03,1,0", "not positive"),
        ("2024-06-03,1,soon", "not a number"),
        ("2024-06-33,1,2", "not a date"),
    ],
)
def test_a_fault_in_a_later_file_is_named(line, message, write, clean, same, advice, tmp_path):
    write("quotes")
    (tmp_path / "C.csv").write_text(LAYOUTS["quotes"](clean["C"]) + line)
    with pytest.raises(InputError, match=rf"C\.csv: .*{message}") as error:
        read_panel(tmp_path, prices=True)
    same(read_panel(tmp_path, **advice(error.value)[-1]), expected=clean.drop(columns="C"))


def test_files_that_end_early_cost_days_and_no_series(clean, same, advice, tmp_path):
    for name, column in clean.assign(E=clean["A"] + 1).items():
        column[: 40 if name in "AB" else 35].to_csv(tmp_path / f"{name}.csv")
    with pytest.warns(DataWarning, match="end='2024-02-19'") as caught:
        read_panel(tmp_path, gaps="drop")
    panel = read_panel(tmp_path, gaps="drop", **advice(caught[0].message)[0])
    same(panel, expected=clean.assign(E=clean["A"] + 1)[:35])


@pytest.mark.parametrize("delimiter", ";,")
def test_a_point_that_may_group_thousands_draws_a_question(delimiter, clean, same, tmp_path):
    counts = (clean * [1, 0, 100, 1] + 1).round().astype(int).assign(B=[987, 1192] * 20)
    for name, column in counts.items():
        cells = column.map("{:,}".format).str.replace(",", ".").rename("value")
        cells.to_csv(tmp_path / f"{name}.csv", sep=";" if name == "B" else delimiter)
    with pytest.raises(InputError, match=r"B\.csv.*'1\.192' could be"):
        read_panel(tmp_path)
    same(read_panel(tmp_path, decimal=","), expected=counts)
