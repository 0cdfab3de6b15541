"""Small seeded panels that between them take every path through the estimators."""

import numpy as np
import pandas as pd
import scipy.signal

from hdspectra import Law, Segments, simulate
from hdspectra.study.kinds.robustness.models import draw, filtered
from tests.matrices.panels import autoregression, noise, own_ar1

TWO_ATOMS = Law(ar1=[-0.3, 0.6], variance=[1, 2])


def plain(n=200, p=40, **options):
    return simulate(TWO_ATOMS, n, p, seed=1, **options)


def with_factors(n=240, p=24):
    return own_ar1([0.8, 0.3], n, 1) @ noise(2, p, 2) + own_ar1(np.linspace(0, 0.6, p), n, 3)


def volatile(scale="log-normal", n=200, p=30):
    law = {"ar1": [-0.3, 0.6], "variance": [1, 2]}
    return draw(p, n, np.random.default_rng(1), law=law, scale=scale)[0]


def linked(n=300, p=16):
    """Strong links at the first lag, a late one, and a seasonal lag."""
    matrix = 0.4 * np.eye(p) + 0.45 * np.eye(p, k=3) * (np.arange(p) % 2) + 0.04 * noise(p, p, 4)
    x = autoregression(matrix, noise(n, p, 5))
    x[9:, 0] += 0.8 * x[:-9, 7]
    x[:, -4:] = scipy.signal.lfilter([1], np.r_[1, np.zeros(39), -0.6], x[:, -4:], axis=0)
    return x


def hourly(n=400, p=6):
    """A daily cycle in the level and in the variance, and a few absent times."""
    phases = 2 * np.pi * np.arange(n)[:, None] / 24 + np.arange(p) / 3
    x = with_factors(n, p) * (1 + 0.4 * np.cos(phases)) + 3 * np.cos(phases) + np.sin(2 * phases)
    frame = pd.DataFrame(x, pd.date_range("2020-03-02", periods=n, freq="h"))
    return frame.drop(frame.index[[50, 51, 200]])


def with_gaps(n=160, p=8):
    x = with_factors(n, p)
    x[noise(n, p, 6) > 1.3] = x[:60, 0] = x[-2:, 4:] = np.nan
    x[np.arange(n) % 3 > 0, 1] = np.nan
    return x


def in_groups(n=200, p=24):
    groups = np.repeat(noise(n, p // 4, 7), 4, axis=1) + noise(n, p, 8)
    return autoregression(0.3 * np.eye(p), groups) * np.linspace(1, 30, p)


def trials(x, count):
    return Segments(np.array_split(x, count))


def band_passed(name, n=400, p=30):
    return filtered(plain(n, p), name, (0.9, 1.3) if name == "notch" else (0.3, 1.8))
