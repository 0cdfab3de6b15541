"""A saved model that no fit could have given is refused, and every real one opens."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hdspectra import InputError, load_density, spectral_density
from hdspectra.process.var import VectorAutoregression

RELEASED = Path(__file__).parents[1] / "data/released/287afdb"


def changed(name, field, change, path):
    """A copy of a released model, with the array or number at a dotted ``field`` changed."""
    arrays = dict(np.load(RELEASED / f"model-{name}.npz"))
    record = json.loads(str(arrays.pop("model")))
    *parts, last = field.split(".")
    fields = record["fields"]
    for part in parts:
        fields = fields[part]["fields"]
    if isinstance(fields[last], dict):
        arrays[fields[last]["array"]] = change(arrays[fields[last]["array"]])
    else:
        fields[last] = change(fields[last])
    np.savez_compressed(path, model=np.array(json.dumps(record)), **arrays)
    return path


@pytest.mark.parametrize(
    ("name", "field", "change", "cause"),
    [
        ("blend", "autoregression.coefficients", lambda a: 3 * a, "explosive"),
        ("blend", "autoregression.coefficients", lambda a: np.zeros((5000, 3, 3)), "5,000 lags"),
        ("blend", "autoregression.partials", lambda a: 3 * a, "explosive"),
        ("blend", "autoregression.covariance", lambda a: -a, "not positive definite"),
        ("blend", "autoregression.covariance", lambda a: a + np.eye(3, k=1), "not symmetric"),
        ("blend", "scale", lambda a: 0 * a, "scale"),
        ("blend", "cycles.n", lambda n: 10**12, "the limit"),
        ("blend", "cycles.amplitudes", lambda a: a[:, :1], "cycles"),
        ("blend", "volatility.decay", lambda decay: 3 * decay, "volatility"),
        ("blend", "findings.links", lambda links: [[0, 7, 1]], "link"),
        ("blend", "sample.pairs", lambda a: a + 5, "sample"),
        ("blend", "labelled", lambda _: "no", "'labelled' is wrong"),
        ("paper", "vectors", lambda a: 3 * a, "orthonormal"),
        ("paper", "mixture", lambda a: 3 * a, "sum to 1"),
        ("paper", "mean", lambda a: np.zeros(10**6), "sizes differ"),
        ("paper", "mean", lambda a: np.zeros(2 * 10**7), "after unpacking"),
    ],
)
def test_an_impossible_model_is_refused(name, field, change, cause, tmp_path):
    load_density(changed(name, field, lambda same: same, tmp_path / "same.npz"))
    with pytest.raises(InputError, match=f"damaged: .*{cause}"):
        load_density(changed(name, field, change, tmp_path / "changed.npz"))


def test_an_array_that_only_claims_to_be_huge_is_refused(tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    np.lib.format.write_array_header_1_0(claim := io.BytesIO(), header)
    (path := tmp_path / "model.npz").write_bytes((RELEASED / "model-paper.npz").read_bytes())
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("array99.npy", claim.getvalue())
    with pytest.raises(InputError, match="damaged"):
        load_density(path)


@pytest.mark.parametrize(("root", "opens"), [(0.99999, True), (1.02, False)])
def test_a_repeated_root_near_one_is_told_from_one_beyond_it(root, opens, tmp_path):
    model = spectral_density(np.random.default_rng(0).standard_normal((50, 2)))
    coefficients = -np.poly([root] * 3)[1:, None, None] * np.eye(2)
    process = VectorAutoregression(coefficients, np.eye(2), np.zeros((2, 1)))
    replace(model, process=replace(model.process, autoregression=process)).save(
        tmp_path / "model.npz"
    )
    if opens:
        assert load_density(tmp_path / "model.npz").lags == 3
    else:
        with pytest.raises(InputError, match="explosive"):
            load_density(tmp_path / "model.npz")
