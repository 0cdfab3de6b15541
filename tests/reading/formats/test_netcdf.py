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
    assert read_panel(tmp_path / "p.nc").isna().sum().loc[lambda n: n > 0].to_dict() == {
        "10.0 0": 1
    }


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


def test_a_map_at_one_time_or_at_none_is_no_panel(grid, tmp_path):
    for rows, message in (([0], "only one time"), (0, "marked as the time")):
        grid[["heat"]].isel(T=rows).to_netcdf(tmp_path / "p.nc", engine="scipy")
        with pytest.raises(InputError, match=message):
            read_panel(tmp_path / "p.nc")


def test_seconds_in_another_calendar_are_no_unix_times(grid, tmp_path):
    seconds = 86_400 * (30 * 365 + np.arange(40))
    about = {"units": "seconds since 2000-01-01", "calendar": "noleap", "bounds": "edges"}
    grid.assign_coords(T=("T", seconds, about)).to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    assert list(read_panel(tmp_path / "p.nc").index) == list(seconds)


def test_a_valid_range_of_one_number_is_named(grid, tmp_path):
    grid["heat"].attrs["valid_range"] = 100.0
    grid.to_netcdf(tmp_path / "p.nc", engine="scipy")
    with pytest.raises(InputError, match="valid_range of 'heat' must be two numbers"):
        read_panel(tmp_path / "p.nc")


@pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")
@pytest.mark.parametrize(
    ("bad", "about"),
    [
        (1, {"flag_values": [0, 1], "flag_meanings": "good bad"}),
        (6, {"flag_masks": [1, 4], "flag_meanings": "iced bad"}),
    ],
)
def test_flagged_values_draw_a_question(bad, about, grid, clean, advice, tmp_path):
    flags = np.zeros((2, 40, 2), dtype="i1")
    flags[0, 5:9, 0] = bad
    grid["qc"] = (grid["heat"].dims, flags, about)
    grid["heat"].attrs["ancillary_variables"] = "qc"
    grid.to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="flagged as 'bad'") as error:
        read_panel(tmp_path / "p.nc")
    as_gaps, as_data = advice(error.value)
    np.testing.assert_allclose(read_panel(tmp_path / "p.nc", **as_data), clean)
    clean.iloc[5:9, 0] = np.nan
    np.testing.assert_allclose(read_panel(tmp_path / "p.nc", gaps="keep", **as_gaps), clean)


DAYS = {"units": "days since 2024-01-01"}
PACKED = {"scale_factor": 0.01, "add_offset": 10.0}
COUNTS = np.random.default_rng(0).integers(1, 100, (40, 3))


@pytest.mark.parametrize(
    ("dtype", "attrs", "wrong"),
    [
        ("f4", {"valid_range": np.array([0, 100], "f4")}, -5000),
        ("f4", {"valid_max": np.float32(100)}, 101),
        ("f4", {}, 9.969209968386869e36),
        ("i2", PACKED, -32767),
        ("i2", PACKED | {"valid_range": np.array([0, 100], "i2")}, 101),
        ("i2", PACKED | {"valid_range": np.array([10.0, 11.0])}, 101),
        ("i1", {"_Unsigned": "true", "valid_range": np.array([0, -56], "i1")}, -1),
    ],
)
def test_invalid_values_are_gaps(dtype, attrs, wrong, tmp_path):
    stored = COUNTS.astype(dtype)
    stored[7, 0] = wrong
    dataset = xarray.Dataset({"v": (("time", "x"), stored, attrs)})
    dataset.to_netcdf(tmp_path / "p.nc", engine="scipy", encoding={"v": {"_FillValue": None}})
    expected = COUNTS * attrs.get("scale_factor", 1.0) + attrs.get("add_offset", 0)
    expected[7, 0] = np.nan
    np.testing.assert_allclose(read_panel(tmp_path / "p.nc", gaps="keep"), expected)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("dimensions", [("obs",), ("station", "obs")])
def test_times_and_names_from_auxiliary_coordinates(engine, dimensions, same, tmp_path):
    days = np.broadcast_to(np.arange(40.0), (3, 40)[-len(dimensions) :]).copy()
    variables = {
        "v": (("station", "obs"), COUNTS.T.astype(float)),
        "when": (dimensions, days, DAYS),
        "lat": ("station", [50.5, 51.5, 52.5]),
        "name": ("station", [b"Kew", b"Rye", b"Ely"]),
    }
    xarray.Dataset(variables).to_netcdf(tmp_path / "p.nc", engine=engine)
    expected = pd.DataFrame(COUNTS, pd.date_range("2024", periods=40), ["Kew", "Rye", "Ely"])
    same(read_panel(tmp_path / "p.nc"), expected=expected)
    if days.ndim == 2:
        days[1] += 5
        xarray.Dataset(variables).to_netcdf(tmp_path / "p.nc", engine=engine)
        with pytest.raises(InputError, match="times of their own"):
            read_panel(tmp_path / "p.nc")


def test_single_series_beside_a_profile_draw_a_question(clean, same, advice, tmp_path):
    dataset = clean.to_xarray().assign(wind=(("date", "height"), COUNTS / 3))
    dataset.to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="'wind'") as error:
        read_panel(tmp_path / "p.nc")
    (profile,), singles = advice(error.value), {"sheet": ",".join(clean)}
    assert singles["sheet"] in str(error.value)
    np.testing.assert_array_equal(read_panel(tmp_path / "p.nc", **profile), COUNTS / 3)
    same(read_panel(tmp_path / "p.nc", **singles))
    same(read_panel(tmp_path / "p.nc", exclude="wind"))


def test_flags_and_variables_with_other_times_are_named(clean, same, tmp_path):
    dataset = clean.to_xarray().assign(
        qc=("date", COUNTS[:, 0] % 2, {"flag_values": [0, 1]}), tide=("hour", COUNTS[:30, 1])
    )
    dataset.to_netcdf(tmp_path / "p.nc", engine="h5netcdf")
    with pytest.warns(DataWarning) as caught:
        same(read_panel(tmp_path / "p.nc"))
    assert ["'qc'" in str(caught[0].message), "'tide'" in str(caught[1].message)] == [True, True]
