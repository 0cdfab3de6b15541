"""What users read off spectral_density(x) and covariance(x), against known truths."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import scipy.signal
from numpy.random import Generator, default_rng

from benchmarks.common import CASES, cpu_seconds, parser, report
from hdspectra import DataWarning, covariance, simulate, spectral_density
from hdspectra.base.arrays import Array
from hdspectra.matrices.given_law.eigenvectors import known_density

# Each quantity's estimate, its true value and the tolerance for their mean difference.
Answers = dict[str, tuple[float, float, float]]
_THETA = np.linspace(0.1, 3, 8)


def ar1(roots: list[float] | Array, n: int, rng: Generator) -> Array:
    columns = [scipy.signal.lfilter([1], [1, -a], rng.standard_normal(n + 500)) for a in roots]
    return np.column_stack(columns)[500:]


def correlations(matrix: Array) -> Array:
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def few_series(rng: Generator) -> Answers:
    x = ar1([0.9], 20_000, rng) * np.sqrt(0.19) + rng.standard_normal((20_000, 2)) * np.sqrt(0.5)
    theta = 2 * np.pi / np.array([18, 24, 36, 96])
    factor = 0.19 / np.abs(1 - 0.9 * np.exp(-1j * theta)) ** 2
    found, truth = spectral_density(x).coherence(theta)[:, 0, 1], (factor / (factor + 0.5)) ** 2
    answers = {"coherence of 2 series with one factor": (found.mean(), truth.mean(), 0.02)}
    for delay in (3, 24):
        x = rng.standard_normal((4000, 6))
        x[:, 1] += 2 * np.roll(x[:, 0], delay)
        found = spectral_density(x).band_coherence(0, np.pi)[0, 1]
        answers[f"coherence of a link delayed by {delay}"] = found, 0.8, 0.04
    return answers


def one_pair(rng: Generator) -> Answers:
    x = ar1([0.3] * 200, 801, rng)
    delayed, together = x[1:].copy(), x[1:].copy()
    delayed[:, 1], together[:, 1] = (0.8 * z + 0.6 * x[1:, 1] for z in (x[:-1, 0], x[1:, 0]))
    coherence = spectral_density(delayed).coherence(_THETA)[:, 0, 1].mean()
    return {
        "coherence of one delayed pair in 200 series": (coherence, 0.64, 0.08),
        "correlation of one pair in 200": (correlations(covariance(together))[0, 1], 0.8, 0.05),
    }


def rhythm(rng: Generator) -> Answers:
    radius, omega, hertz = np.exp(-np.pi / 250), 2 * np.pi * 10 / 250, np.linspace(8, 12, 41)
    taps = [1, -2 * radius * np.cos(omega), radius**2]
    source = scipy.signal.lfilter([1], taps, rng.standard_normal(8505))[1000:]
    x = rng.standard_normal((7500, 8))
    x[:, :2] += np.c_[source[5:], source[:-5]] / source.std()
    model = spectral_density(x, sampling_rate=250)
    return {
        "coherence of a 10 Hz rhythm": (model.coherence(10)[0, 1], 0.98, 0.04),
        "its peak in Hz": (hertz[model.at(hertz)[:, 0, 0].real.argmax()], 10, 0.3),
        "its phase": (np.angle(model.at(10)[0, 1]), 5 * omega, 0.15),
    }


def portfolios(rng: Generator) -> Answers:
    covered = []
    for _ in range(5):
        x = ar1(rng.uniform(0, 0.5, 40), 300, rng) + ar1([0.9], 300, rng) * rng.normal(
            0.3, 0.05, 40
        )
        error = np.sqrt(spectral_density(x).long_run_covariance().mean() / 300)
        covered.append(abs(x.mean()) < 1.96 * error)
    loadings = rng.standard_normal((10, 490)) / 4 + np.eye(10, 1)
    x = rng.standard_normal((252, 10)) @ loadings + 1.5 * rng.standard_normal((252, 490))
    ratio = covariance(x).mean() / x.mean(axis=1).var()
    return {
        "coverage of a 95% interval for the overall mean": (np.mean(covered), 0.95, 0.1),
        "variance of the equal-weight portfolio over the sample's": (ratio, 1, 0.07),
    }


def sparse(rng: Generator) -> Answers:
    panels = {
        "rare counts": rng.poisson(0.1, (2000, 5)),
        "rainfall": (rng.random((2000, 5)) < 0.2) * rng.gamma(0.7, 5, (2000, 5)),
        "series whose first 80% is zero": np.r_[np.zeros((1600, 5)), rng.normal(size=(400, 5))],
    }
    pairs = np.triu_indices(5, 1)
    answers: Answers = {
        f"correlation of {name}": (correlations(covariance(x))[pairs].mean(), 0, 0.03)
        for name, x in panels.items()
    }
    events = 1.0 * (rng.random((800, 200)) < 0.05)
    mixed = np.c_[ar1([0.99] * 10, 800, rng), rng.poisson(0.05, (800, 30))]
    ratio = np.mean(covariance(events).diagonal() / events.var(axis=0))
    innovations = spectral_density(mixed).innovation_covariance().diagonal()[:10].mean()
    return answers | {
        "variances of rare events over the sample's": (ratio, 1, 0.05),
        "innovation variance of AR(0.99) beside rare counts": (innovations, 1, 0.1),
    }


def known_answers(samples: int) -> pd.DataFrame:
    rows = [
        (name, *values)
        for case in (few_series, one_pair, rhythm, portfolios, sparse)
        for seed in range(samples)
        for name, values in case(default_rng(seed)).items()
    ]
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "truth", "tolerance"])
    return table.groupby("quantity", sort=False).mean().reset_index()


def with_a_factor(n: int, p: int, seed: int) -> tuple[Array, Array, Array]:
    """A panel, its H at a few frequencies, and its Γ(0)."""
    rng = default_rng(seed)
    roots, loadings = rng.uniform(0, 0.6, p), rng.normal(0.5, 0.2, p)
    gains = np.abs(1 - np.r_[roots, 0.8] * np.exp(-1j * _THETA[:, None])) ** -2
    mixing = np.c_[np.eye(p), loadings]
    gamma = mixing / (1 - np.r_[roots, 0.8] ** 2) @ mixing.T
    return ar1([*roots, 0.8], n, rng) @ mixing.T, mixing * gains[:, None] @ mixing.T, gamma


def under_the_papers_model(n: int, p: int, seed: int) -> tuple[Array, Array, Array]:
    basis = np.linalg.qr(default_rng(seed).standard_normal((p, p)))[0]
    truth = known_density(CASES["1.3"], basis)
    x = simulate(CASES["1.3"], n, p, seed, basis=basis)
    return x, truth.at(_THETA), truth.autocovariance(0)


def gaps(draw: Callable[..., tuple[Array, Array, Array]], samples: int) -> dict[str, object]:
    """The errors and times with gaps, over those on the whole panel."""
    n, p, totals = 400, 60, np.zeros((2, 4))
    for seed in range(samples):
        (x, density, gamma), rng = draw(n, p, seed), default_rng(1000 + seed)
        late = np.arange(n)[:, None] < rng.integers(n // 4, n // 2, p) * (np.arange(p) % 4 == 0)
        holed = np.where(late | (rng.random(x.shape) < 0.15), np.nan, x)
        for total, panel in zip(totals, (x, holed), strict=True):
            fits: list = []
            calls = (partial(f, panel, gaps="keep") for f in (spectral_density, covariance))
            seconds = [cpu_seconds(lambda f=f, fits=fits: fits.append(f())) for f in calls]
            misses = fits[0].at(_THETA) - density, fits[1] - gamma
            total += [*(np.linalg.norm(miss) ** 2 for miss in misses), *seconds]
    names = "H(θ)", "Γ(0)", "time of spectral_density", "time of covariance"
    ratios = dict(zip(names, totals[1] / totals[0], strict=True))
    return {"panel": draw.__name__.replace("_", " "), **ratios}


def main() -> int:
    options = parser(__doc__)
    options.add_argument("--samples", type=int, default=20)
    arguments = options.parse_args()
    samples, save = arguments.samples, arguments.save
    warnings.simplefilter("ignore", DataWarning)
    answers = known_answers(samples)
    caption = f"{__doc__} Means over {samples} samples."
    report(answers.to_dict("records"), "matrices-truth", caption, save)
    rows = [gaps(draw, samples // 2) for draw in (with_a_factor, under_the_papers_model)]
    caption = (
        "Squared errors and times with 15% of the cells missing and a quarter of the series "
        f"starting late, over those on the whole panel. (p, n) = (60, 400), "
        f"{samples // 2} samples."
    )
    report(rows, "matrices-gaps", caption, save)
    return int(((answers["estimate"] - answers["truth"]).abs() > answers["tolerance"]).any())


if __name__ == "__main__":
    raise SystemExit(main())
