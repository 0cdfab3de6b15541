import ast
import re

import numpy as np
import pandas as pd
import pytest

from hdspectra import read_panel


@pytest.fixture
def clean():
    rng = np.random.default_rng(0)
    levels = np.exp(rng.normal(0, 0.02, (40, 4)).cumsum(axis=0)) * [12, 1500, 0.7, 90]
    days = pd.bdate_range("2024-01-02", periods=40, name="date")
    return pd.DataFrame(levels.round(4), index=days, columns=["Nestlé", "NA", "C corp", "T"])


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def reader(content, name="panel.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_panel(path, **options)

    return reader


@pytest.fixture
def same(clean):
    """Assert the clean table's values and, unless told otherwise, its names and times."""

    def check(panel, *, names=True, times=True, expected=clean):
        np.testing.assert_allclose(panel.to_numpy(), expected.to_numpy(), rtol=1e-12)
        assert not names or list(panel.columns) == list(expected.columns)
        assert not times or list(panel.index) == list(expected.index)

    return check


@pytest.fixture
def advice():
    """Parse the options that a message proposes, as one dictionary for each proposal."""

    def proposals(message):
        option = r"(\w+)=('[^']*'|\[[^]]*\]|True|False|-?[\d.]*\d(?:e[+-]\d+)?)"
        found = (re.findall(option, part) for part in str(message).split("; "))
        return [{name: ast.literal_eval(text) for name, text in each} for each in found if each]

    return proposals
