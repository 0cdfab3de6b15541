import edfio
import numpy as np
import pandas as pd
import pytest
import scipy.signal
from typer.testing import CliRunner

from hdspectra import (
    DataWarning,
    InputError,
    coherence_test,
    read_panel,
    spectral_density,
    standardize,
)
from hdspectra.cli import app
from hdspectra.reading.loading import load_panel
from hdspectra.reading.options import PanelOptions
from tests.reading import writers


@pytest.fixture
def signals():
    return pd.DataFrame(
        np.random.default_rng(0).uniform(-80, 80, (40, 3)), columns=["Fz", "T", "O1"]
    )


def test_signals_come_in_physical_units_with_their_times(signals, tmp_path):
    writers.edf(signals, tmp_path / "p.edf")
    panel = read_panel(tmp_path / "p.edf")
    np.testing.assert_allclose(panel, signals, atol=160 / 2**16)
    np.testing.assert_allclose(panel.index, np.arange(40) / 10)
    assert list(panel.columns) == list(signals.columns)
    with pytest.raises(InputError, match="over the limit"):
        read_panel(tmp_path / "p.edf", max_memory_gb=1e-6)


def test_bdf(signals, tmp_path):
    channels = [edfio.BdfSignal(signals[name].to_numpy(), 10, label=name) for name in signals]
    edfio.Bdf(channels).write(tmp_path / "p.bdf")
    np.testing.assert_allclose(read_panel(tmp_path / "p.bdf"), signals, atol=160 / 2**24)


def test_signals_at_two_rates_draw_a_question(signals, advice, tmp_path):
    slow = signals.to_numpy()[::2, :2]
    others = [edfio.EdfSignal(x, 5, label=name) for name, x in zip("ab", slow.T, strict=True)]
    writers.edf(signals, tmp_path / "p.edf", others=others)
    with pytest.raises(InputError, match="different rates") as error:
        read_panel(tmp_path / "p.edf")
    for options, expected in zip(advice(error.value), (signals, slow), strict=True):
        panel = read_panel(tmp_path / "p.edf", **options)
        np.testing.assert_allclose(panel, expected, atol=160 / 2**16)


def test_a_lone_signal_at_another_rate_is_no_panel(signals, tmp_path):
    pulse = edfio.EdfSignal(np.arange(4.0), 1, label="pulse")
    writers.edf(signals, tmp_path / "p.edf", others=[pulse])
    with pytest.warns(DataWarning, match="'pulse'"):
        assert read_panel(tmp_path / "p.edf").shape == (40, 3)


def test_a_recording_with_pauses_is_not_joined(signals, tmp_path):
    path = tmp_path / "p.edf"
    channels = [edfio.EdfSignal(signals[name].to_numpy(), 10, label=name) for name in signals]
    edfio.Edf(channels, annotations=()).write(path)
    assert len(read_panel(path)) == 40
    # The last of the four records of one second now starts at 9 s.
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14", b"+9\x14"))
    with pytest.raises(InputError, match="pauses"):
        read_panel(path)


def test_the_functions_take_the_rate_of_the_file(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((16_000, 3))
    shared = scipy.signal.sosfilt(
        scipy.signal.butter(4, [0.5, 4], "bandpass", fs=160, output="sos"), rng.normal(size=16_000)
    )
    x[:, :2] += 10 * shared[:, None]
    writers.edf(pd.DataFrame(x, columns=list("abc")), tmp_path / "p.edf", rate=160)
    panel = read_panel(tmp_path / "p.edf")
    for rows, rate in ((panel, 160), (standardize(panel), 160), (panel[::2], 80)):
        stated = coherence_test(rows.to_numpy(), 1, 3, sampling_rate=rate).pvalues
        np.testing.assert_allclose(coherence_test(rows, 1, 3).pvalues, stated)
        assert stated[0, 1] < 1e-6
    assert spectral_density(panel[:400]).sampling_rate == 160
    with pytest.raises(InputError, match=r"above 2π.*sampling_rate"):
        spectral_density(x[:400]).coherence(10)


def test_a_recording_that_is_cut_short_is_flagged(signals, tmp_path):
    path = tmp_path / "p.edf"
    writers.edf(signals, path)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.warns(DataWarning, match="record"):
        assert len(read_panel(path)) == 30


def recording(signals, path, units=("uV", "uV", "uV"), rate=10):
    channels = [
        edfio.BdfSignal(signals[name].to_numpy(), rate, label=name, physical_dimension=unit)
        for name, unit in zip(signals, units, strict=True)
    ]
    edfio.Bdf(channels).write(path)
    return path


def test_a_channel_of_event_codes_is_left_out(signals, tmp_path):
    path = recording(signals.rename(columns={"O1": "Status"}), tmp_path / "p.bdf")
    with pytest.warns(DataWarning, match="'Status'"):
        assert list(read_panel(path).columns) == ["Fz", "T"]
    assert read_panel(path, exclude="Status").shape == (40, 2)


@pytest.mark.parametrize(("unit", "size"), [("mV", 1e3), ("V", 1e6), ("uv", 1), ("kV", 1e9)])
def test_voltages_get_one_unit(unit, size, signals, tmp_path):
    path = recording(signals / [size, 1, 1], tmp_path / "p.bdf", (unit, "uV", "uV"))
    np.testing.assert_allclose(read_panel(path), signals, atol=1e-3)


@pytest.mark.parametrize(("unit", "size"), [("nV", 1e3), ("pV", 1e6), ("fV", 1e9)])
def test_that_unit_is_the_smallest(unit, size, signals, tmp_path):
    path = recording(signals, tmp_path / "p.bdf", (unit, "uV", "uV"))
    np.testing.assert_allclose(read_panel(path) / [1, size, size], signals, atol=1e-3)


def test_units_that_cannot_be_converted_are_named(signals, tmp_path):
    with pytest.warns(DataWarning, match="'degC', 'uV'"):
        read_panel(recording(signals, tmp_path / "p.bdf", ("uV", "degC", "uV")))


@pytest.mark.parametrize("minimum", [b"-79,5   ", b"        ", b"nan     ", None])
def test_raw_counts_are_never_read(minimum, signals, advice, tmp_path):
    path = recording(signals, tmp_path / "p.bdf")
    data, at = bytearray(path.read_bytes()), 256 + 3 * 104
    data[at : at + 8] = minimum or data[at + 24 : at + 32]
    path.write_bytes(data)
    with pytest.raises(InputError, match="'Fz' has no valid calibration") as error:
        read_panel(path)
    panel = read_panel(path, **advice(error.value)[0])
    np.testing.assert_allclose(panel, signals[["T", "O1"]], atol=1e-3)


@pytest.mark.parametrize("names", [["Eye Open", "Eye Close", "Fz"], ["Close", "High", "Time"]])
def test_every_signal_is_a_series_whatever_its_label(names, signals, tmp_path):
    path = recording(signals.set_axis(names, axis=1), tmp_path / "p.bdf")
    assert list(read_panel(path).columns) == names


def test_the_commands_take_the_rate_of_the_file(signals, tmp_path):
    path = recording(signals, tmp_path / "p.bdf", rate=20)
    assert read_panel(path).attrs["sampling_rate"] == 20
    panel = load_panel(path, PanelOptions())
    assert (panel.sampling_rate(None), panel.sampling_rate(20)) == (20, 20)
    for command in ("fit", "density"):
        line = [command, str(path), "--out", str(tmp_path / "out")]
        assert (
            "at 20 Hz, and not at 16"
            in CliRunner().invoke(app, [*line, "--sampling-rate", "16"]).stderr
        )
        assert "0 to 10 Hz" in CliRunner().invoke(app, [*line, "--band", "8,12"]).stderr
