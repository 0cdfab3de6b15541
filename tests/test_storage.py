import json

import numpy as np
import pytest

from hdspectra import InputError, Law, estimate, load_fit, simulate
from hdspectra.storage import to_json


@pytest.fixture(scope="module")
def saved():
    x = simulate(Law(ar1=0.5, variance=1.0), n=120, p=20, seed=0)
    document = json.loads(to_json(estimate(x * np.exp(np.sin(np.arange(120) / 9))[:, None])))
    assert document["volatility"]
    for draws in document["draws"].values():
        draws.update(values=draws["values"][:3], weights=draws["weights"][:3])
    return document


def emptied(document, wrong):
    """Copies of the document, each with one field at any depth replaced."""
    for name, value in document.items():
        yield document | {name: wrong}
        if isinstance(value, dict):
            yield from (document | {name: inner} for inner in emptied(value, wrong))


@pytest.mark.parametrize("field", ["goodness_of_fit", "volatility", "verdict", "frequency_band"])
@pytest.mark.parametrize("wrong", [[], {}, "", 0, "12"])
def test_an_emptied_field_is_refused_on_loading(saved, field, wrong, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(saved | {field: wrong}))
    with pytest.raises(InputError, match="damaged"):
        load_fit(tmp_path / "fit.json")


@pytest.mark.parametrize(
    "change",
    [
        lambda fit: fit["law"].update(ar1=[3 * each for each in fit["law"]["ar1"]]),
        lambda fit: fit["law"].update(weight=[3 * each for each in fit["law"]["weight"]]),
        lambda fit: fit["law"].update(ar2=[0.0], ar1=[0.0] * 1000),
        lambda fit: fit["draws"]["ar1"].update(values=[[0.5]], weights=[[3]]),
        lambda fit: fit["goodness_of_fit"].update(pvalue=3),
        lambda fit: fit.update(volatility=[-each for each in fit["volatility"]]),
        lambda fit: fit.update(frequency_band=[2, 1]),
        lambda fit: fit.update(factor_variances=[-1]),
        lambda fit: fit["settings"].update(sampling_rate="fast"),
        lambda fit: fit["law"].update({f"ar{k}": fit["law"]["ar1"] for k in range(2, 5000)}),
        lambda fit: fit.update(converged="false"),
        lambda fit: fit.update(n=float("inf")),
    ],
)
def test_an_impossible_fit_is_refused(saved, change, tmp_path):
    change(document := json.loads(json.dumps(saved)))
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        load_fit(tmp_path / "fit.json")


@pytest.mark.parametrize("wrong", [[], [[]], None, 0])
def test_whatever_loads_can_be_summarised_and_saved(saved, wrong, tmp_path):
    refused = 0
    for document in emptied(saved, wrong):
        (tmp_path / "fit.json").write_text(json.dumps(document))
        try:
            fit = load_fit(tmp_path / "fit.json")
        except InputError:
            refused += 1
        else:
            assert "ARMA parameters" in fit.summary()
            fit.save(tmp_path / "fit.json")
    assert refused > 10
