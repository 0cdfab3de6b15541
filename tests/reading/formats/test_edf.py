import edfio
import numpy as np
import pandas as pd
import pytest

from hdspectra import DataWarning, InputError, read_panel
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


def test_signals_at_another_rate_are_named_and_can_be_chosen(signals, advice, tmp_path):
    slow = signals.to_numpy()[::2, :2]
    others = [edfio.EdfSignal(x, 5, label=name) for name, x in zip("ab", slow.T, strict=True)]
    writers.edf(signals, tmp_path / "p.edf", others=others)
    with pytest.warns(DataWarning, match="'a', 'b'") as caught:
        assert read_panel(tmp_path / "p.edf").shape == (40, 3)
    panel = read_panel(tmp_path / "p.edf", **advice(caught[0].message)[0])
    np.testing.assert_allclose(panel, slow, atol=160 / 2**16)


def test_a_recording_that_is_cut_short_is_flagged(signals, tmp_path):
    path = tmp_path / "p.edf"
    writers.edf(signals, path)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.warns(DataWarning, match="record"):
        assert len(read_panel(path)) == 30
