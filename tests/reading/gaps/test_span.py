import re

import numpy as np
import pandas as pd
import pytest

from hdspectra import InputError, read_panel

pytestmark = pytest.mark.filterwarnings("ignore::hdspectra.DataWarning")

INDEXES = {
    "days": pd.bdate_range("2024", periods=24),
    "hours": pd.date_range("2024", periods=24, freq="12h"),
    "half seconds": pd.date_range("2024", periods=24, freq="500ms"),
    "years": pd.RangeIndex(1990, 2014, name="year"),
    "seconds": pd.Index(np.arange(24) / 3, name="time"),
    "none": pd.RangeIndex(24),
}


def most_values(present):
    """Try every span."""
    spans = (present[a:b] for a in range(len(present)) for b in range(a + 1, len(present) + 1))
    return max(len(span) * span.all(axis=0).sum() for span in spans if span.all(axis=0).sum() > 1)


@pytest.mark.parametrize("gaps", ["drop", "trim", "error"])
@pytest.mark.parametrize(("seed", "index"), list(enumerate(INDEXES)))
def test_every_remedy_keeps_what_it_promises(seed, index, gaps, advice, tmp_path):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.standard_normal((24, 9)), INDEXES[index]).add_prefix("s")
    frame.iloc[-3:, 2:7] = frame.iloc[:15, 8] = frame.iloc[rng.integers(1, 5), 7] = np.nan
    frame.to_parquet(tmp_path / "p.parquet")
    try:
        message = read_panel(tmp_path / "p.parquet", gaps=gaps).attrs["notes"][-1]
    except InputError as error:
        message = str(error)
    promises = re.findall(r"; .*?(\d+) series over (\d+) times", message)
    sizes = []
    for options, (p, n) in zip(
        advice(message.partition("; for spectral_density")[0]), promises, strict=True
    ):
        panel = read_panel(tmp_path / "p.parquet", **{"gaps": gaps} | options)
        assert panel.shape == (int(n), int(p))
        assert np.isin(panel, frame).all() or options["gaps"] == "fill"
        sizes.append(panel.size)
    assert sizes[0] == most_values(frame.notna().to_numpy())
