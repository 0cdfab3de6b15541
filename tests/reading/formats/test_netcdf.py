import h5py
import numpy as np
import pandas as pd
import pytest
import xarray

from hdspectra import DataWarning, InputError, read_panel


@pytest.fixture
def grid(clean):
    cube = clean.to_numpy().reshape(40, 2, 2).copy().transpose(1, 0, 2)
    time = ("T", np.arange(40), {"units": "days since 2024-01-01", "bounds": "edges"})
    variables = {"heat": (("lat", "T", "lon"), cube), "edges": (("T", "side"), np.ones((40, 2)))}
    return xarray.Dataset(variables, {"T": time, "lat": [10.0, 12.5], "lon": [0, 5]})


def test_each_point_of_a_grid_is_a_series(grid, clean, same, tmp_path):
    grid.to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    names = ["10.0 0", "10.0 5", "12.5 0", "12.5 5"]
    expected = pd.DataFrame(clean.to_numpy(), pd.date_range("2024", periods=40), names)
    same(read_panel(tmp_path / "p.nc"), expected=expected)


def test_another_calendar_still_orders_the_rows(grid, same, tmp_path):
    grid["T"].attrs["calendar"] = "360_day"
    grid.isel(T=slice(None, None, -1)).to_netcdf(tmp_path / "p.nc", engine="scipy")
    same(read_panel(tmp_path / "p.nc"), names=False, times=False)


def test_fill_values_are_gaps(grid, tmp_path):
    grid["heat"][0, 7, 0] = np.nan
    grid.to_netcdf(tmp_path / "p.nc", engine="scipy", encoding={"heat": {"_FillValue": -5.0}})
    with pytest.warns(DataWarning):
        assert read_panel(tmp_path / "p.nc").attrs["dropped"] == ["10.0 0"]


def test_two_variables_name_the_option(grid, clean, same, advice, tmp_path):
    grid.assign(rain=grid["heat"] + 1).to_netcdf(tmp_path / "p.nc", engine="scipy")
    with pytest.raises(InputError, match="'rain'") as error:
        read_panel(tmp_path / "p.nc")
    options = advice(error.value)[0]
    expected = clean + (options["sheet"] == "rain")
    same(read_panel(tmp_path / "p.nc", **options), names=False, times=False, expected=expected)


def test_a_variable_for_each_series(clean, same, tmp_path):
    clean.to_xarray().to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    same(read_panel(tmp_path / "p.nc"))


def test_other_hdf5_is_refused_since_its_times_cannot_be_found(clean, tmp_path):
    with h5py.File(tmp_path / "p.h5", "w") as file:
        file["x"] = clean.to_numpy()
    with pytest.raises(InputError, match="HDF5"):
        read_panel(tmp_path / "p.h5")
