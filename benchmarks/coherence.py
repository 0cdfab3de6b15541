"""The false discovery rate, power and coverage of coherence_test, beside a multitaper test."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import scipy.signal
import scipy.stats

from benchmarks.common import parser, report
from hdspectra import DataWarning, Segments, coherence_test
from hdspectra.base.arrays import Array

P, LINKS, FDR, LEVEL = 20, 5, 0.1, 0.95
_MOST_FDR, _LEAST_COVERAGE = 0.12, 0.9
NARROW, WIDE, WHOLE = (0.0, 0.2), (0.5, 1.5), (0.0, np.pi)


@dataclass(frozen=True)
class Design:
    """Five pairs have this ``coherence`` at all frequencies, and the other 185 have none."""

    band: tuple[float, float]
    coherence: float
    shocks: str = "Gaussian"
    delay: int = 0
    trials: int = 1
    rows: int = 500
    against: float | None = None


DESIGNS = {
    "narrow band": Design(NARROW, 0.4),
    "narrow band, no links": Design(NARROW, 0),
    "narrow band, common volatility": Design(NARROW, 0.6, "common volatility"),
    "wide band": Design(WIDE, 0.1),
    "wide band, delay of 6": Design(WIDE, 0.15, delay=6),
    "wide band, common volatility": Design(WIDE, 0.25, "common volatility"),
    "wide band, common volatility, no links": Design(WIDE, 0, "common volatility"),
    "all frequencies, common t(4) scale": Design(WHOLE, 0.1, "common t(4) scale"),
    "20 trials of 50, delay of 3": Design(WIDE, 0.08, delay=3, trials=20, rows=50),
    "two conditions, 0.5 and 0.5": Design(WIDE, 0.5, "common volatility", delay=6, against=0.5),
    "two conditions, 0.5 and 0.2": Design(WIDE, 0.5, against=0.2),
    "all frequencies, t(3), no links": Design(WHOLE, 0, "t(3)"),
    "all frequencies, log-normal, no links": Design(WHOLE, 0, "log-normal"),
    "all frequencies, Poisson(0.02), no links": Design(WHOLE, 0, "Poisson(0.02)"),
    "wide band, zero-inflated, no links": Design(WIDE, 0, "zero-inflated"),
    "wide band, own volatility, no links": Design(WIDE, 0, "own volatility"),
    "narrow band, rare events in noise, no links": Design(NARROW, 0, "rare events", rows=1500),
    "20 trials of 50, Poisson(0.02), no links": Design(
        WIDE, 0, "Poisson(0.02)", trials=20, rows=50
    ),
    "all frequencies, t(3)": Design(WHOLE, 0.15, "t(3)"),
    "two conditions, t(3), 0.5 and 0.5": Design(WIDE, 0.5, "t(3)", against=0.5),
    "two conditions, Poisson(0.02), 0.5 and 0.5": Design(WIDE, 0.5, "Poisson(0.02)", against=0.5),
    "two conditions, own volatility, no links": Design(WIDE, 0, "own volatility", against=0),
}


def _volatility(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    slow = scipy.signal.lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], rng.normal(size=shape), axis=1)
    return np.exp(0.6 * slow)


# Each draws uncorrelated shocks of one variance, in the shape (trials, rows, series).
SHOCKS: dict[str, Callable[[np.random.Generator, tuple[int, ...]], Array]] = {
    "Gaussian": lambda rng, s: rng.normal(size=s),
    "common volatility": lambda rng, s: rng.normal(size=s) * _volatility(rng, (*s[:2], 1)),
    "common t(4) scale": lambda rng, s: rng.normal(size=s) * rng.chisquare(4, (*s[:2], 1)) ** -0.5,
    "own volatility": lambda rng, s: rng.normal(size=s) * _volatility(rng, s),
    "t(3)": lambda rng, s: rng.standard_t(3, s),
    "log-normal": lambda rng, s: rng.lognormal(size=s),
    "Poisson(0.02)": lambda rng, s: rng.poisson(0.02, s).astype(float),
    "zero-inflated": lambda rng, s: rng.exponential(size=s) * (rng.random(s) < 0.05),
    "rare events": lambda rng, s: rng.poisson(0.003, s) + 0.02 * rng.normal(size=s),
}


def draw(design: Design, rng: np.random.Generator) -> list[Array]:
    """AR(1) series with roots from 0.5 to 0.95. The linked ones share part of their shocks."""
    roots, settling = np.linspace(0.95, 0.5, P), 200
    shocks = SHOCKS[design.shocks](rng, (design.trials, design.rows + settling, P))
    leaders, followers = shocks[..., : 2 * LINKS : 2], shocks[..., 1 : 2 * LINKS : 2]
    followers *= np.sqrt(1 - design.coherence)
    followers += np.sqrt(design.coherence) * np.roll(leaders, design.delay, axis=1)
    series = [scipy.signal.lfilter([1], [1, -root], shocks[..., j]) for j, root in enumerate(roots)]
    return list(np.stack(series, axis=-1)[:, settling:])


@cache
def _tapers(rows: int, low: float, high: float) -> Array:
    """Slepian's 2NW − 1 tapers for the band, moved to its centre."""
    half_width = rows * (high - low) / (4 * np.pi)
    tapers = scipy.signal.windows.dpss(rows, half_width, int(2 * half_width) - 1)
    return tapers * np.exp(-0.5j * (low + high) * np.arange(rows))


def multitaper(trials: list[Array], band: tuple[float, float]) -> tuple[Array, int]:
    """Thomson's squared coherence of each pair, and the number of tapered transforms.

    The series are prewhitened by an AR(1), which is their true order.
    """
    x = np.array(trials) - np.mean(trials, axis=(0, 1))
    roots = np.sum(x[:, 1:] * x[:, :-1], axis=(0, 1)) / np.sum(x[:, :-1] ** 2, axis=(0, 1))
    d = np.vstack(list(_tapers(x.shape[1] - 1, *band) @ (x[:, 1:] - roots * x[:, :-1])))
    d /= np.linalg.norm(d, axis=0)
    return np.abs(d.T @ d.conj())[np.triu_indices(P, 1)] ** 2, len(d)


def one_sample(design: Design, rng: np.random.Generator) -> dict[str, float]:
    first, second = pairs = np.triu_indices(P, 1)
    linked = (first % 2 == 0) & (second == first + 1) & (second < 2 * LINKS)
    x, against = draw(design, rng), None
    coherence, count = multitaper(x, design.band)
    theirs = (1 - coherence) ** (count - 1)
    if design.against is not None:
        y = draw(replace(design, coherence=design.against, rows=2 * design.rows), rng)
        other, others = multitaper(y, design.band)
        # The usual test on Fisher's scale, with its usual bias and variance.
        u, v = 1 / (2 * count - 2), 1 / (2 * others - 2)
        gap = np.arctanh(np.sqrt(coherence)) - u - np.arctanh(np.sqrt(other)) + v
        theirs, against = 2 * scipy.stats.norm.sf(np.abs(gap) / np.sqrt(u + v)), Segments(y)
    test = coherence_test(Segments(x), *design.band, against=against)
    true = linked & (design.coherence != (design.against or 0))
    lower, upper = (end[pairs][linked] for end in test.intervals(LEVEL))
    row = {}
    for name, found in (
        ("", test.significant(FDR)[pairs]),
        ("multitaper ", scipy.stats.false_discovery_control(theirs) <= FDR),
    ):
        row[f"{name}FDR"] = np.sum(found & ~true) / max(found.sum(), 1)
        row[f"{name}power"] = found[true].mean() if true.any() else np.nan
    return row | {"coverage": np.mean((lower <= design.coherence) & (design.coherence <= upper))}


def main() -> int:
    options = parser(__doc__)
    options.add_argument("--samples", type=int, default=200)
    arguments = options.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    rows: list[dict[str, Any]] = []
    for seed, (name, design) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng(seed)
        samples = pd.DataFrame([one_sample(design, rng) for _ in range(arguments.samples)])
        rows.append({"design": name, **samples.mean(), "FDR_se": samples["FDR"].sem()})
    caption = (
        f"coherence_test at a nominal false discovery rate of {FDR:.0%}, beside a prewhitened "
        f"multitaper test, and the coverage of the linked pairs' {LEVEL:.0%} intervals. {P} AR(1) "
        f"series with roots up to 0.95, 500 times unless stated, {arguments.samples} samples a row."
    )
    report(rows, "coherence-test", caption, arguments.save)
    return int(any(row["FDR"] > _MOST_FDR or row["coverage"] < _LEAST_COVERAGE for row in rows))


if __name__ == "__main__":
    sys.exit(main())
