"""What MNE's containers say. The stand-ins have the attributes of MNE 1.13 that are read."""

from types import SimpleNamespace

import numpy as np
import pytest

from hdspectra import DataWarning, InputError, Segments, difference, spectral_density, standardize

SIGNAL = np.random.default_rng(0).standard_normal((3, 1000))


def recording(data, bads=(), **more):
    info = {"sfreq": 100.0, "bads": list(bads)}
    return SimpleNamespace(**{"get_data": lambda: data} | more, ch_names=list("abc"), info=info)


def epochs(starts, events):
    data = np.stack([SIGNAL[:, start : start + 101] for start in starts])
    return recording(data, events=np.c_[events, 0 * events, 0 * events])


def test_a_raw_is_split_at_bad_spans_and_boundaries():
    def get_data(reject_by_annotation, verbose):
        assert reject_by_annotation == "NaN"
        return np.where(np.arange(1000) // 100 == 2, np.nan, SIGNAL)

    notes = SimpleNamespace(
        onset=np.array([7.0, 9.0, 12.0]), description=["BAD_muscle", "stimulus", "EDGE boundary"]
    )
    raw = recording(None, get_data=get_data, first_samp=500, first_time=5.0, annotations=notes)
    raw.time_as_index = lambda times, use_rounding: np.round(100 * times).astype(int)
    parts = Segments(raw)
    assert list(map(len, parts)) == [200, 400, 300]
    np.testing.assert_array_equal(parts[1], SIGNAL[:, 300:700].T)


def test_bad_channels_are_left_out_with_a_note():
    with pytest.warns(DataWarning, match="bads.*'b'"):
        assert list(Segments(recording(SIGNAL[None], bads="b"))[0]) == ["a", "c"]


def test_only_epochs_that_share_their_samples_are_refused():
    with pytest.raises(InputError, match="overlap"):
        Segments(epochs(10 * np.arange(9), 10 * np.arange(9)))
    for events in (100 * np.arange(9), np.arange(9)):
        assert len(Segments(epochs(100 * np.arange(9), events))) == 9


def test_spectra_and_segments_of_one_row_are_refused():
    with pytest.raises(InputError, match="holds spectra"):
        standardize(recording(SIGNAL[None], freqs=np.arange(1000)))
    with pytest.raises(InputError, match="has one row"):
        standardize(Segments(SIGNAL.T[:40, None]))


@pytest.mark.parametrize("count", [1, 4])
def test_segments_of_arrays_come_back_as_arrays(count):
    parts = np.split(SIGNAL.T, count)
    for result, part in zip(difference(Segments(parts)), parts, strict=True):
        assert type(result) is np.ndarray
        np.testing.assert_array_equal(result, np.diff(part, axis=0))


def test_filled_segments_of_arrays_come_back_as_arrays():
    trials = SIGNAL.T[:120].reshape(4, 30, 3).copy()
    trials[1, 5, 2] = np.nan
    filled = spectral_density(Segments(trials)).fill(Segments(trials))
    assert {type(each) for each in filled} == {np.ndarray}
    assert np.isfinite(filled[1]).all()
