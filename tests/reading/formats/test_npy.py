import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from hdspectra import DataWarning, InputError, read_panel


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_a_record_array_with_many_columns(save, same, tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).random((12, 600))).add_prefix("region ")
    with (tmp_path / "p.npy").open("wb") as file:
        save(file, frame.to_records(index=False))
    same(read_panel(tmp_path / "p.npy"), expected=frame)


def test_a_sparse_matrix_is_not_taken_for_its_index_vectors(clean, same, tmp_path):
    scipy.sparse.save_npz(tmp_path / "p.npz", scipy.sparse.csr_array(clean))
    same(read_panel(tmp_path / "p.npz"), names=False, times=False)


def test_a_vector_beside_the_matrix_is_named(clean, same, tmp_path):
    np.savez(tmp_path / "p.npz", x=clean.to_numpy(), market=clean["T"].to_numpy())
    with pytest.warns(DataWarning, match="'market'"):
        same(read_panel(tmp_path / "p.npz"), names=False, times=False)


def test_a_vector_that_counts_the_columns_draws_a_question(clean, same, advice, tmp_path):
    np.savez(tmp_path / "p.npz", y=clean.to_numpy().T, tout=np.arange(40) / 8)
    with pytest.raises(InputError, match="'tout' counts the columns") as error:
        read_panel(tmp_path / "p.npz")
    as_times, as_series = (read_panel(tmp_path / "p.npz", **each) for each in advice(error.value))
    same(as_times, names=False, expected=clean.set_axis(np.arange(40) / 8))
    assert as_series.shape == (4, 40)
