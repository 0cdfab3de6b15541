import struct

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from hdspectra import InputError, read_panel
from tests.reading import writers


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + b"\0" * (-len(content) % 8)


def append_datetime(path):
    """An object is stored as its name, its class and a reference into a nameless last variable."""

    def unnamed(array_class, element_type, data, length):
        flags, shape = struct.pack("<II", array_class, 0), struct.pack("<ii", length, 1)
        parts = element(6, flags), element(5, shape), element(1, b""), element(element_type, data)
        return element(14, b"".join(parts))

    names = b"".join(element(1, name) for name in (b"when", b"MCOS", b"datetime"))
    reference = unnamed(13, 6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1), 6)
    stored = element(14, element(6, struct.pack("<II", 17, 0)) + names + reference)
    path.write_bytes(path.read_bytes() + stored + unnamed(9, 2, bytes(800), 800))


@pytest.mark.parametrize("as_vectors", [False, True])
def test_numbers_beside_a_datetime_draw_a_question(as_vectors, clean, same, advice, tmp_path):
    x = clean.to_numpy()
    scipy.io.savemat(
        tmp_path / "p.mat", dict(zip("abcd", x.T, strict=True)) if as_vectors else {"x": x}
    )
    append_datetime(tmp_path / "p.mat")
    with pytest.raises(InputError, match="datetime") as error:
        read_panel(tmp_path / "p.mat")
    same(read_panel(tmp_path / "p.mat", **advice(error.value)[0]), names=False, times=False)


def test_a_file_of_objects_names_the_cause(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"rate": 256})
    append_datetime(tmp_path / "p.mat")
    with pytest.raises(InputError, match=r"MATLAB objects.*writetable"):
        read_panel(tmp_path / "p.mat")


@pytest.mark.parametrize("nested", [False, True])
def test_a_sparse_matrix_and_a_struct(nested, clean, same, tmp_path):
    matrix, about = {"x": scipy.sparse.csc_array(clean)}, {"rate": 256, "unit": "mV"}
    scipy.io.savemat(tmp_path / "p.mat", {"s": about | matrix} if nested else matrix | {"s": about})
    same(read_panel(tmp_path / "p.mat"), names=False, times=False)


def test_a_sparse_matrix_is_sized_as_a_dense_one(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"x": scipy.sparse.eye_array(10**5, format="csc")})
    with pytest.raises(InputError, match="10,000,000,000 cells"):
        read_panel(tmp_path / "p.mat")


def test_a_transposed_matrix_has_true_notes(clean, same, tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"x": clean.to_numpy().T})
    panel = read_panel(tmp_path / "p.mat", transpose=True)
    same(panel, names=False, times=False)
    assert panel.attrs["notes"] == ["Read the array 'x'."]


@pytest.mark.parametrize("transpose", [False, True])
def test_a_vector_of_times_orients_and_orders_the_matrix(transpose, clean, same, tmp_path):
    seconds = np.arange(40) / 4
    writers.matlab_7_3(tmp_path / "p.mat", x=clean.to_numpy()[::-1].T, t=seconds[::-1])
    panel = read_panel(tmp_path / "p.mat", transpose=transpose)
    same(panel, names=False, expected=clean.set_axis(seconds))


def test_version_7_3_with_a_struct_text_and_a_sparse_matrix(clean, same, tmp_path):
    path, sparse = tmp_path / "p.mat", scipy.sparse.csc_array(clean + 1)
    writers.matlab_7_3(path, **{"eeg/data": clean.to_numpy()})
    with h5py.File(path, "r+") as file:
        file["labels"] = np.frombuffer("mV".encode("utf-16-le"), "u2")[:, None]
        file["labels"].attrs["MATLAB_class"] = np.bytes_("char")
        group = file.create_group("s")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=40)
        group.update(data=sparse.data, ir=np.uint64(sparse.indices), jc=np.uint64(sparse.indptr))
    with pytest.raises(InputError, match=r"arrays ('eeg\.data', 's'|'s', 'eeg\.data');"):
        read_panel(path)
    same(read_panel(path, sheet="eeg.data"), names=False, times=False)
    same(read_panel(path, sheet="s"), names=False, times=False, expected=clean + 1)


@pytest.mark.parametrize("name", ["dates", "when"])
def test_a_cell_of_dates_orders_the_matrix(name, clean, same, tmp_path):
    dates = np.array(clean.index[::-1].strftime("%Y-%m-%d"), dtype=object)
    names = np.array(clean.columns, dtype=object)
    scipy.io.savemat(tmp_path / "p.mat", {"x": clean.to_numpy()[::-1], name: dates, "s": names})
    same(read_panel(tmp_path / "p.mat"))


@pytest.mark.parametrize("layout", ["cell", "cube", "vectors"])
def test_positions_beside_the_data_are_not_taken_for_them(layout, clean, tmp_path):
    x, trials = clean.to_numpy(), np.empty(2, dtype=object)
    trials[:] = x, x + 1
    stored = {
        "cell": {"trial": trials},
        "cube": {"trials": np.stack([x, x + 1])},
        "vectors": dict(zip("abcd", x.T, strict=True)),
    }
    scipy.io.savemat(tmp_path / "p.mat", {"eeg": stored[layout] | {"elec": np.ones((32, 3))}})
    with pytest.raises(InputError, match=r"'eeg\.elec'.*sheet"):
        read_panel(tmp_path / "p.mat")
    if layout != "cube":
        sheet = "eeg.trial{1}" if layout == "cell" else "eeg.a,eeg.b,eeg.c,eeg.d"
        np.testing.assert_array_equal(read_panel(tmp_path / "p.mat", sheet=sheet), x)
