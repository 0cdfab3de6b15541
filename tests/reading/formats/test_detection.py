import tracemalloc

import numpy as np
import pandas as pd
import pyarrow
import pytest
import scipy.io

from hdspectra import InputError, read_panel


def sheets(path, **frames):
    with pd.ExcelWriter(path) as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name)


LABELLED = {
    **{
        f"p.csv.{suffix}": lambda d, path: d.to_csv(path)
        for suffix in ("gz", "bz2", "xz", "zip", "tar.gz")
    },
    "p.csv.zst": lambda d, path: path.write_bytes(pyarrow.compress(d.to_csv().encode(), "zstd")),
    "text.xls": lambda d, path: d.to_csv(path, sep="\t"),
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
def test_two_tables_name_the_option(name, clean, same, tmp_path):
    tables = {"first": clean + 1, "second": clean}
    arrays = {key: table.to_numpy() for key, table in tables.items()}
    sheets(tmp_path / "p.xlsx", **tables)
    np.savez(tmp_path / "p.npz", **arrays)
    scipy.io.savemat(tmp_path / "p.mat", arrays)
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet"):
        read_panel(tmp_path / name)
    same(read_panel(tmp_path / name, sheet="second"), names=False, times=False)


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "p.npy", np.full((30, 3), None))
    with pytest.raises(InputError, match="pickled"):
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
    with pytest.raises(InputError, match=r"limit of 0\.01 GB.*--max-memory-gb"):
        read_panel(path, max_memory_gb=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4
