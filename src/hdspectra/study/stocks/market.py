"""A simulated price panel: a known law in percent returns, a market factor, and two splits."""

import numpy as np
import pandas as pd

from hdspectra.base.writing import write_atomically
from hdspectra.process.law import Law
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.panels import draw_panel, population

_SPLITS = (2, 3)


def true_law(simulate: Spec, seed: int) -> Law:
    return population(simulate["model"], simulate["size"][0], np.random.default_rng([seed, 0]))


def write_prices(simulate: Spec, seed: int, path: str) -> None:
    (p, n), rng = simulate["size"], np.random.default_rng([seed, 1])
    own = draw_panel(simulate["model"], true_law(simulate, seed), p, n, rng)[0].real
    market = np.outer(rng.normal(scale=0.7 * own.std(), size=n), rng.uniform(0.5, 1.5, p))
    prices = 100 * np.exp(np.vstack([np.zeros(p), (own + market).cumsum(axis=0)]) / 100)
    for column, ratio in enumerate(_SPLITS):
        prices[rng.integers(1, n) :, column] /= ratio
    days = pd.bdate_range("2000-01-03", periods=n + 1, name="date")
    frame = pd.DataFrame(prices, days, [f"SIMULATED{k + 1}" for k in range(p)])
    write_atomically(path, frame.to_csv(float_format="%.10g"))
