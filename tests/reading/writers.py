"""Write a DataFrame of times by series in each format that the reader takes.

``WITH_TIMES`` keep the names and dates, so the rows may come in any order. ``VALUES_ONLY`` do not.
Both map a file name to a function of the frame and the path. EDF, which rounds the values to 16
bits, is in neither.
"""

import numpy as np
import pandas as pd
import scipy.io


def netcdf(frame, path, engine="h5netcdf"):
    import xarray

    coordinates = {"series": np.array(frame.columns, dtype=object), "time": frame.index.to_numpy()}
    array = xarray.DataArray(frame.to_numpy().T, coordinates, ("series", "time"), name="x")
    array.to_netcdf(path, engine=engine)


def matlab_7_3(path, **variables):
    """Lay arrays out as MATLAB does: transposed, in HDF5, after a header of 512 bytes."""
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            dataset = file.create_dataset(name, data=np.atleast_2d(array).T)
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def edf(frame, path, rate=10, others=()):
    import edfio

    signals = [edfio.EdfSignal(frame[name].to_numpy(), rate, label=name) for name in frame]
    edfio.Edf([*signals, *others]).write(path)


def folder(frame, path):
    path.mkdir()
    for name, column in frame.items():
        column.rename("value").to_csv(path / f"{name}.csv")


WITH_TIMES = {
    "panel.csv": pd.DataFrame.to_csv,
    "long.csv": lambda frame, path: frame.stack().rename("value").to_csv(path),
    "panel.xlsx": pd.DataFrame.to_excel,
    "panel.parquet": pd.DataFrame.to_parquet,
    "panel.feather": pd.DataFrame.to_feather,
    "panel.nc": netcdf,
    "classic.nc": lambda frame, path: netcdf(frame, path, "scipy"),
    "panel.npz": lambda frame, path: np.savez(
        path, x=frame.to_numpy(), dates=frame.index.to_numpy(), names=list(frame.columns)
    ),
}
VALUES_ONLY = {
    "panel.npy": lambda frame, path: np.save(path, frame.to_numpy()),
    "version4.mat": lambda frame, path: scipy.io.savemat(path, {"x": frame.to_numpy()}, format="4"),
    "version7.mat": lambda frame, path: scipy.io.savemat(
        path, {"x": frame.to_numpy()}, do_compression=True
    ),
    "version7.3.mat": lambda frame, path: matlab_7_3(path, x=frame.to_numpy()),
    "panel.dta": lambda frame, path: (
        pd.DataFrame(frame.to_numpy()).add_prefix("x").to_stata(path, write_index=False)
    ),
}
