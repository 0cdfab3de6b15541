"""A Case 1.5 fit against the dense algebra it cannot avoid, and the literal n × n formulas."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

from benchmarks.common import CASES, cpu_seconds, fit, parser, report, size, warm_up
from hdspectra import simulate
from hdspectra.base.arrays import Array
from hdspectra.logdet.statistics.windows import WINDOWS
from hdspectra.theory.periodogram import eigendecomposition
from hdspectra.theory.windows_and_points import paper_points

SPLINES = 8
# On real data, 8 periodic splines are 2 even windows and 3 pairs of mirror images.
REAL_WINDOWS, COMPLEX_WINDOWS = 2, 3


def stieltjes_floor(x: Array) -> float:
    """Per distinct window: a Gram matrix, its eigenvectors, and the panel's projection on them.

    All are in single precision, as in the fit.
    """
    x = x.astype(np.float32)
    gram = x.T @ x
    hermitian = gram + 1j * (np.triu(gram, 1) - np.tril(gram, -1))
    product = cpu_seconds(lambda: x.T @ x, 3)
    projection = cpu_seconds(lambda: x @ gram, 3)
    real, complex_ = (
        cpu_seconds(partial(eigendecomposition, matrix), 3) for matrix in (gram, hermitian)
    )
    # A complex matrix has a second, imaginary, Gram product and projection.
    return REAL_WINDOWS * (product + real + projection) + COMPLEX_WINDOWS * (
        2 * product + complex_ + 2 * projection
    )


def stieltjes_literal(x: Array) -> float:
    """One dual matrix per window, and its inverse at every point; one of each is timed."""
    dft = np.fft.fft(x, axis=0, norm="ortho")
    shifted = dft.conj() @ dft.T / len(x) - paper_points()[0] * np.eye(len(x))
    inverse = cpu_seconds(partial(np.linalg.inv, shifted))
    return SPLINES * (cpu_seconds(lambda: dft.conj() @ dft.T) + len(paper_points()) * inverse)


def logdet_floor(x: Array) -> float:
    """One Gram matrix, and one Cholesky factorisation per window."""
    cholesky = partial(scipy.linalg.cholesky, x.T @ x, lower=True, check_finite=False)
    return cpu_seconds(lambda: x.T @ x, 3) + WINDOWS * cpu_seconds(cholesky, 9)


def logdet_literal(x: Array) -> float:
    """One dual matrix and its determinant per window; one is timed."""
    dft = np.fft.fft(x, axis=0, norm="ortho") / np.sqrt(len(x))
    return WINDOWS * cpu_seconds(lambda: np.linalg.slogdet(np.eye(len(x)) + dft.conj() @ dft.T))


REFERENCES = {
    "stieltjes": (stieltjes_floor, stieltjes_literal),
    "logdet": (logdet_floor, logdet_literal),
}


def measure(method: str, p: int, n: int) -> dict[str, Any]:
    x = simulate(CASES["1.5"], n, p, seed=0)
    seconds = cpu_seconds(partial(fit, x, CASES["1.5"], method), repeats=3)
    in_study = cpu_seconds(partial(fit, x, CASES["1.5"], method, diagnosed=False), repeats=3)
    floor, literal = (reference(x) for reference in REFERENCES[method])
    return {
        "method": method,
        "p": p,
        "n": n,
        "fit_seconds": seconds,
        "floor_seconds": floor,
        "fit_over_floor": seconds / floor,
        "in_study_over_floor": in_study / floor,
        "literal_seconds": literal,
        "literal_over_fit": literal / seconds,
    }


def main() -> None:
    options = parser(__doc__, methods=True)
    default = [(200, 800), (400, 1600), (1000, 4000)]
    options.add_argument("--sizes", nargs="+", type=size, default=default, metavar="P,N")
    arguments = options.parse_args()
    if any(p >= n for p, n in arguments.sizes):
        options.error("the floors are for p below n")
    rows = []
    for method in arguments.methods:
        warm_up(method)
        rows += [measure(method, p, n) for p, n in arguments.sizes]
    caption = f"{__doc__} The literal time is for the statistics alone, scaled up from one term."
    caption += " In a study, a fit is not preceded by the diagnoses of a user's panel."
    report(rows, "floor", caption, arguments.save)


if __name__ == "__main__":
    main()
