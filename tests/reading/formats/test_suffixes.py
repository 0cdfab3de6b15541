import sys
import tomllib
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pytest
import scipy.io

from hdspectra import InputError, read_panel
from tests.reading import writers


def sheets(path, **frames):
    with pd.ExcelWriter(path) as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name)


def zipped(path, frame):
    """As the Finder of macOS does it, with a hidden file beside the table."""
    frame.to_excel(path.with_suffix(""))
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(path.with_suffix(""), "p.xlsx")
        archive.writestr("__MACOSX/._p.xlsx", b"\0")


LABELLED = {
    **{
        f"p.csv.{suffix}": lambda d, path: d.to_csv(path)
        for suffix in ("gz", "bz2", "xz", "zip", "tar.gz")
    },
    "p.csv.zst": lambda d, path: path.write_bytes(pyarrow.compress(d.to_csv().encode(), "zstd")),
    "no suffix": lambda d, path: d.to_csv(path, sep="\t"),
    "p.xlsx.zip": lambda d, path: zipped(path, d),
    "text.parquet": lambda d, path: d.astype(str).to_parquet(path),
    "plain.xlsx": lambda d, path: d.to_excel(path),
    "offset.xlsx": lambda d, path: d[::-1].to_excel(path, startrow=3, startcol=2),
    "text.xlsx": lambda d, path: d.map(lambda x: str(x).replace(".", ",")).to_excel(path),
    "notes.xlsx": lambda d, path: sheets(path, about=pd.DataFrame({"v": [2]}), data=d),
    "long.xlsx": lambda d, path: d.stack().reset_index().to_excel(path),
    "index.parquet": lambda d, path: d.to_parquet(path),
    "zoned.parquet": lambda d, path: d.tz_localize("Asia/Tokyo").to_parquet(path),
    "nullable.parquet": lambda d, path: d.astype("Float64").reset_index().to_parquet(path),
    "long.parquet": lambda d, path: d.stack().rename("x").to_frame().to_parquet(path),
    "quotes.parquet": lambda d, path: pd.concat({"Low": d / 2, "Close": d}, axis=1).to_parquet(
        path
    ),
    "flags.parquet": lambda d, path: d.assign(holiday=False).to_parquet(path),
    "p.feather": lambda d, path: d.reset_index().to_feather(path),
}
UNLABELLED = {
    "p.npy": lambda x, path: np.save(path, x),
    "counter.npy": lambda x, path: np.save(path, np.column_stack([np.arange(len(x)), x])),
    "p.npz": lambda x, path: np.savez_compressed(path, x=x, rate=256, names=list("abcd")),
    "vectors.npz": lambda x, path: np.savez(path, *x.T, rate=256),
    "vectors.mat": lambda x, path: scipy.io.savemat(path, dict(zip("abcd", x.T, strict=True))),
    "p.mat": lambda x, path: scipy.io.savemat(path, {"x": x, "rate": 256, "unit": "mV"}),
    "struct.mat": lambda x, path: scipy.io.savemat(path, {"eeg": {"data": x, "rate": 256}}),
    "ids.xlsx": lambda x, path: pd.DataFrame(x).to_excel(path),
    "bare.xlsx": lambda x, path: pd.DataFrame(x).to_excel(path, header=False, index=False),
    "p.dta": lambda x, path: pd.DataFrame(x, columns=list("abcd")).to_stata(path, version=118),
}


@pytest.mark.filterwarnings("ignore:Left out columns of text")
@pytest.mark.parametrize("name", LABELLED)
def test_formats_with_names_and_times(name, clean, same, tmp_path):
    LABELLED[name](clean, tmp_path / name)
    same(read_panel(tmp_path / name))


@pytest.mark.parametrize("name", UNLABELLED)
def test_formats_with_values_only(name, clean, same, tmp_path):
    UNLABELLED[name](clean.to_numpy(), tmp_path / name)
    same(read_panel(tmp_path / name), names=False, times=False)


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
def test_an_array_keeps_its_type(dtype, clean, tmp_path):
    np.save(tmp_path / "p.npy", clean.to_numpy(dtype=dtype))
    assert set(read_panel(tmp_path / "p.npy").dtypes) == {np.dtype(dtype)}


@pytest.mark.parametrize("name", ["p.xlsx", "p.npz", "p.mat"])
def test_two_tables_name_the_option(name, clean, same, advice, tmp_path):
    tables = {"first": clean + 1, "second": clean}
    arrays = {key: table.to_numpy() for key, table in tables.items()}
    sheets(tmp_path / "p.xlsx", **tables)
    np.savez(tmp_path / "p.npz", **arrays)
    scipy.io.savemat(tmp_path / "p.mat", arrays)
    with pytest.raises(InputError, match=r"'first', 'second'.*sheet") as error:
        read_panel(tmp_path / name)
    first = read_panel(tmp_path / name, **advice(error.value)[0])
    same(first, names=False, times=False, expected=clean + 1)
    same(read_panel(tmp_path / name, sheet="second"), names=False, times=False)


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "p.npy", np.full((30, 3), None))
    with pytest.raises(InputError, match="pickle"):
        read_panel(tmp_path / "p.npy")


@pytest.mark.parametrize("name", ["p.npy", "p.npz", "p.mat", "p.parquet", "p.csv"])
def test_too_large_a_file_is_refused_before_it_is_loaded(name, tmp_path):
    x, path = np.zeros((20_000, 100)), tmp_path / name
    {
        "p.npy": lambda: np.save(path, x),
        "p.npz": lambda: np.savez(path, x),
        "p.mat": lambda: scipy.io.savemat(path, {"x": x}),
        "p.parquet": lambda: pd.DataFrame(x).to_parquet(path),
        "p.csv": lambda: path.write_text(("0.12345," * 100 + "\n") * 20_000),
    }[name]()
    tracemalloc.start()
    with pytest.raises(InputError, match=r"limit of 0\.01 GB.*max_memory_gb"):
        read_panel(path, max_memory_gb=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4


@pytest.mark.parametrize("name", writers.WITH_TIMES)
def test_every_format_with_times_is_put_in_order(name, clean, same, tmp_path):
    writers.WITH_TIMES[name](clean.sample(frac=1, random_state=0), tmp_path / name)
    same(read_panel(tmp_path / name))


@pytest.mark.parametrize("name", writers.VALUES_ONLY)
def test_every_format_without_times_keeps_its_order(name, clean, same, tmp_path):
    writers.VALUES_ONLY[name](clean, tmp_path / name)
    same(read_panel(tmp_path / name), names=False, times=False)


@pytest.mark.parametrize("name", [*writers.WITH_TIMES, *writers.VALUES_ONLY])
def test_every_format_is_sized_and_notices_a_cut(name, clean, tmp_path):
    path = tmp_path / name
    (writers.WITH_TIMES | writers.VALUES_ONLY)[name](clean, path)
    with pytest.raises(InputError, match="over the limit"):
        read_panel(path, max_memory_gb=1e-6)
    if path.suffix != ".csv":
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
        with pytest.raises(InputError, match="cut short"):
            read_panel(path)


def test_a_file_under_the_suffix_of_another_format_names_the_cause(clean, tmp_path):
    clean.to_csv(tmp_path / "text.xls")
    clean.to_parquet(tmp_path / "binary.csv")
    for name in ("text.xls", "binary.csv"):
        with pytest.raises(InputError, match="suffix"):
            read_panel(tmp_path / name)


@pytest.mark.parametrize(
    ("write", "name", "module", "extra"),
    [
        (writers.netcdf, "p.nc", "xarray", "netcdf"),
        (writers.netcdf, "p.nc", "h5netcdf", "netcdf"),
        (writers.edf, "p.edf", "edfio", "edf"),
    ],
)
def test_a_missing_library_names_its_extra(
    write, name, module, extra, clean, tmp_path, monkeypatch
):
    write(clean[["NA", "T"]], tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install '\.\[{extra}\]'"):
        read_panel(tmp_path / name)
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert any(each.startswith(module) for each in project["optional-dependencies"][extra])
