"""The members of ``SpectralDensity`` that do not depend on how it was fitted."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError, Law, SpectralDensity, load_density, simulate, spectral_density
from hdspectra.matrices.given_law.eigenvectors import known_density
from hdspectra.process.var import VectorAutoregression
from tests.matrices.panels import error, noise, own_ar1, with_a_factor

LAW = Law(ar1=[-0.5, 0.8], variance=1.0)
UNITS = np.geomspace(1e-4, 1e4, 12)


@pytest.fixture(scope="module")
def blend():
    x = with_a_factor(500, 12)[0] + np.sin(2 * np.pi * np.arange(500) / 7)[:, None]
    frame = pd.DataFrame(x * UNITS, pd.date_range("2020", periods=500), list("abcdefghijkl"))
    return frame, spectral_density(frame, sampling_rate=10)


@pytest.fixture(scope="module")
def paper():
    x = 3 * simulate(LAW, 300, 40, seed=0)
    return x, spectral_density(x)


def test_both_kinds_are_one_type_and_say_what_was_chosen(blend, paper):
    assert all(type(each[1]) is SpectralDensity for each in (blend, paper))
    for _, model in (blend, paper):
        table = model.candidates
        assert table["weight"].sum() == pytest.approx(1)
        assert table["weight"].idxmax() == model.choice
        assert table["score"].is_monotonic_increasing
        assert all(
            f"{weight:.0%}  {name}" in model.summary() for name, _, weight in table.itertuples()
        )
    assert blend[1].law is None
    assert paper[1].law.marginal("variance").mean == pytest.approx(9, rel=0.05)
    with pytest.raises(InputError, match="only a model with a law has eigenvalues"):
        blend[1].eigenvalues(0.1)


def test_a_known_process_gives_its_spectra():
    model = known_density(LAW, np.eye(2))
    assert model.at(0) == pytest.approx(np.diag([1 / 2.25, 25]))
    assert model.eigenvalues([0, np.pi]) == pytest.approx(np.array([[1 / 2.25, 25], [4, 1 / 3.24]]))
    assert "Model: the paper's model" in model.summary()


def test_frequencies_come_as_arrays_and_in_hertz(blend):
    model, radians = blend[1], replace(blend[1], sampling_rate=None)
    for name in ("at", "inverse", "coherence", "partial_coherence"):
        each = [getattr(radians, name)(2 * np.pi * hertz / 10) for hertz in (1, 2.5)]
        np.testing.assert_allclose(getattr(model, name)([1, 2.5]), each)
    np.testing.assert_allclose(model.band_coherence(0, 5), radians.band_coherence(0, np.pi))
    product = model.inverse(1) @ model.at(1)
    np.testing.assert_allclose(product * UNITS[:, None] / UNITS, np.eye(12), atol=1e-8)
    assert replace(model, labelled=True).at([1, 2]).loc[(2, "a"), "c"] == model.at(2)[0, 2]
    with pytest.raises(InputError, match="above the Nyquist frequency of 5 Hz"):
        model.coherence([1, 5.1])


@pytest.mark.parametrize("kind", ["blend", "paper"])
def test_a_simulation_has_the_models_autocovariances(kind, request):
    model = request.getfixturevalue(kind)[1]
    size = np.sqrt(model.autocovariance(0).diagonal())
    x = (model.simulate(8000, seed=1) - model.mean) / size
    for lag in (0, 1):
        expected = model.autocovariance(lag) / np.outer(size, size)
        assert np.abs(x[lag:].T @ x[: 8000 - lag] / 8000 - expected).max() < 0.1
    assert (model.simulate(5, 3) == model.simulate(5, 3)).all()


@pytest.mark.parametrize("kind", ["blend", "paper"])
def test_an_impulse_response_is_the_change_in_the_forecasts(kind, request):
    x, model = request.getfixturevalue(kind)
    shocked = x + 1e-3 * np.outer(np.arange(len(x)) == len(x) - 1, np.arange(x.shape[1]) == 3)
    change = (model.forecast(shocked, 4) - model.forecast(x, 4)) / 1e-3
    assert error(model.impulse_responses(4)[1:, :, 3], change) < 1e-4


def test_intervals_follow_the_volatility_and_the_tails():
    rng = np.random.default_rng(0)
    scale = np.exp(0.1 * own_ar1([0.99], 1600, 1))
    x = scale * rng.standard_t(4, (1600, 16))
    for t in range(1, len(x)):
        x[t] += 0.6 * x[t - 1]
    model, origins = spectral_density(x[:800]), np.arange(800, 1590, 10)
    inside = np.zeros((2, len(origins), 6))
    for k, level in enumerate([0.5, 0.9]):
        for row, t in zip(inside[k], origins, strict=True):
            lower, upper = model.forecast_intervals(x[:t], 6, level)
            row[:] = ((lower < x[t : t + 6]) & (x[t : t + 6] < upper)).mean(axis=1)
    calm = scale[origins, 0] < np.median(scale[origins])
    assert inside.mean(axis=1)[:, [0, 5]] == pytest.approx(
        np.array([[0.5] * 2, [0.9] * 2]), abs=0.08
    )
    assert [inside[1, calm, 0].mean(), inside[1, ~calm, 0].mean()] == pytest.approx(
        [0.9] * 2, abs=0.05
    )


def as_white_noise(model):
    p = len(model.mean)
    white = VectorAutoregression(np.zeros((1, p, p)), np.eye(p), np.zeros((p, 1)))
    return replace(model, process=replace(model.process, autoregression=white))


def test_the_check_passes_a_fit_and_warns_of_a_wrong_model(blend):
    model = blend[1]
    assert not model.check()["off"].any()
    assert "Warning" not in model.summary()
    wrong = as_white_noise(model)
    off = wrong.check().query("off")["quantity"]
    assert off.str.startswith("power of component 1").any()
    assert "leaves part of the sample unexplained" in wrong.summary()
    x = noise(600, 1) + 0.5 * noise(600, 2, 1)
    pair = as_white_noise(spectral_density(x))
    assert pair.check().query("off")["quantity"].str.startswith("coherence").any()


@pytest.mark.parametrize("kind", ["blend", "paper"])
def test_a_saved_model_is_the_same(kind, request, tmp_path):
    x, model = request.getfixturevalue(kind)
    model = replace(model, labelled=True)
    model.save(tmp_path / "model")
    loaded = load_density(tmp_path / "model")
    assert loaded.summary() == model.summary()
    assert loaded.at(0.3).equals(model.at(0.3))
    assert loaded.forecast_intervals(x[-9:], 3)[1].equals(model.forecast_intervals(x[-9:], 3)[1])


def test_a_file_of_the_first_format_opens():
    model = load_density(Path(__file__).with_name("model-format-1.npz"))
    assert model.periods == (7,)
    assert list(model.columns) == ["a", "b"]
    assert model.coherence(2 * np.pi / 7)[0, 1] > 0.9


def test_a_damaged_or_later_file_is_refused_and_a_failed_write_keeps_the_old(
    paper, tmp_path, monkeypatch
):
    paper[1].save(path := tmp_path / "model.npz")
    good, arrays = path.read_bytes(), dict(np.load(path))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda *_: (_ for _ in ()).throw(OSError(28, "No space")))
        with pytest.raises(InputError, match="No space"):
            paper[1].save(path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [good]
    later = np.array(json.dumps({**json.loads(str(arrays["model"])), "format": 3}))
    for change, message in [
        ({"model": later}, "upgrade hdspectra"),
        ({"array0": arrays["array0"][1:]}, "damaged"),
        ({"array1": arrays["array1"] * np.nan}, "not finite"),
        ({"array0": np.array([print], dtype=object)}, "damaged"),
    ]:
        np.savez(path, **arrays | change)
        with pytest.raises(InputError, match=message):
            load_density(path)
    path.write_bytes(good[:1000])
    with pytest.raises(InputError, match="damaged"):
        load_density(path)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, x: m.forecast_intervals(x, level=90), "level must lie between"),
        (lambda m, x: m.impulse_responses(-1), "steps must be"),
        (lambda m, x: m.simulate(10**12), "the limit is"),
        (lambda m, x: m.at([[0.1]]), "theta must be"),
        (lambda m, x: spectral_density(x, sampling_rate=0), "sampling_rate must be"),
        (lambda m, x: spectral_density(x, LAW, periods=[7]), "with a fit"),
    ],
)
def test_bad_requests_name_their_cause(paper, call, message):
    with pytest.raises(InputError, match=message):
        call(paper[1], paper[0])


@pytest.mark.parametrize("period", [64, 24, 11.3])
def test_a_bands_coherence_counts_a_cycles_peak_by_its_width(period):
    """A period of 64 lies exactly on one of 16 evenly spaced frequencies, and the others do not."""
    times = np.arange(1000)[:, None]
    x = 2 * np.cos(2 * np.pi * times / period + np.arange(3))
    model = spectral_density(x + np.random.default_rng(0).standard_normal(x.shape), periods=period)
    dense = model.coherence(np.pi * (np.arange(4000) + 0.5) / 4000).mean(axis=0)
    np.testing.assert_allclose(model.band_coherence(0, np.pi), dense, rtol=0.08)
