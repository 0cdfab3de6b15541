"""The steps of a fit by the Stieltjes estimator, from a prepared sample to an estimate."""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from hdspectra.base import limits
from hdspectra.base.memory import check_result_size, gigabytes, refuse_over_limit
from hdspectra.base.messages import Note, option
from hdspectra.errors import InputError, check_count
from hdspectra.law.identified import notable_cancelling_share
from hdspectra.law.result import Fit
from hdspectra.panel.prepared import Sample
from hdspectra.process.family import BaseFamily
from hdspectra.process.grid import Grid
from hdspectra.process.law import Law
from hdspectra.stieltjes.model_transforms import TransformModel
from hdspectra.stieltjes.optimiser import Norm, minimise
from hdspectra.stieltjes.sample_transforms import gather
from hdspectra.stieltjes.starts import PooledSpectrum, default_grids
from hdspectra.stieltjes.weights import ProductWeights, Weights
from hdspectra.theory.equations import group_by_shape
from hdspectra.theory.windows_and_points import (
    SplineWindow,
    Window,
    as_points,
    as_windows,
    default_splines,
    paper_points,
    spline_windows,
)

# The user is warned if the mean variance of a series under the fitted law and the panel's mean
# square differ by more than this factor.
_MAX_VARIANCE_RATIO = 2
# The integrals over frequency take at least this many nodes.
_MIN_NODES = 128
# They also take at least this many for each spline window.
_NODES_PER_WINDOW = 12
# They also take enough nodes to integrate the sharpest spectral peak of any candidate on the grid
# with about this relative error.
_PEAK_ERROR = 1e-3
# The number of nodes required for that peak is capped at this, however sharp it is.
_MAX_NODES_FOR_PEAK = 1024


def fit(
    sample: Sample,
    family: BaseFamily | None,
    grid: Grid | None,
    *,
    splines: int | None = None,
    spline_kind: str = "periodic",
    kappa: float = 1,
    iterations: int = 4,
    product: bool = False,
    windows: Sequence[Window] | None = None,
    points: ArrayLike | None = None,
) -> Fit:
    """Minimise Σ |Ŝ_g(z) − S_g(z | ω)|^κ over the weights ω. The defaults are the paper's.

    :func:`hdspectra.estimate` describes the options. A user's ``points`` are in the unit of
    variance that ``settings["unit"]`` reports.
    """
    if family is None:
        raise InputError(
            "method 'stieltjes' needs an order such as (1, 0); "
            "hdspectra.select_model chooses one by the paper's bootstrap"
        )
    _check_options(kappa, iterations, product)
    factored = product and bool(family.parameters)
    splines = default_splines(family) if splines is None else splines
    if factored and grid is not None and not grid.axes:
        raise InputError(
            "a grid that is a Law is no product of marginals, so product must be False"
        )
    if grid is not None and factored:
        limits.FREE_WEIGHTS.check(len(grid.shapes), "grid", "use a coarser grid")
    elif grid is not None:
        limits.FREE_WEIGHTS.check(grid.variances.size, "grid", "use a coarser grid or product=True")
    chosen = spline_windows(splines, spline_kind) if windows is None else as_windows(windows)
    z = paper_points() if points is None else as_points(points)
    grids = list(default_grids(sample, family, product)) if grid is None else [grid]
    nodes = max(_node_count(each, chosen, sample.n) for each in grids)
    # For the estimate of memory: with the paper's points z, the model's transform is computed at
    # only about a third of them, and is interpolated at the rest.
    stepped_points = len(z) // 3 if points is None else len(z)
    in_jacobians, in_each_step = max(_search_entries(each, factored, nodes) for each in grids)
    per_window = len(z) * in_jacobians + stepped_points * (iterations + 1) * in_each_step + sample.n
    needed = memory_gb(sample.n, sample.p, complex_valued=sample.is_complex)
    needed += gigabytes(len(chosen) * per_window, complex_valued=True)
    refuse_over_limit(needed, "a fit with this grid, windows, points and iterations needs about")

    statistics = gather(sample.values, chosen, z, centred=sample.centred)
    unit = statistics.unit * sample.power
    pooled = PooledSpectrum.from_periodogram(statistics.pooled, centred=sample.centred)
    model = TransformModel(statistics, iterations, nodes)
    norm = Norm(float(kappa), statistics.multiplicity)
    loss_of = partial(_loss, model, norm, unit)
    found = []
    for each in grids:
        weights = (ProductWeights if factored else Weights)(model, each, unit)
        single, mixture = pooled.starts(each, each.variances / sample.power)
        # If the weights are a product of marginals, the loss has local minima, so both starts are
        # tried. With a free weight for each atom, every start leads to the same minimum.
        starts = [single, mixture] if factored else [mixture]
        best = minimise(weights, norm, [weights.parameters(table) for table in starts])
        law = each.law(weights.table(best.parameters))
        found.append((loss_of(law), law, each, best))
    loss, law, grid, best = min(found, key=itemgetter(0))
    return Fit(
        law=law,
        method="stieltjes",
        n=sample.n,
        p=sample.p,
        loss=loss,
        converged=best.converged,
        iterations=best.steps,
        settings={
            **(
                {"splines": int(splines), "spline_kind": spline_kind}
                if windows is None
                else {"windows": [getattr(g, "__name__", repr(g)) for g in chosen]}
            ),
            **({} if points is None else {"points": [str(complex(each)) for each in z]}),
            "kappa": float(kappa),
            "iterations": int(iterations),
            "product": bool(product),
            "unit": unit,
            "grid" if grid.axes else "candidates": {
                name: values.tolist()
                for name, values in zip(law.names, grid.axes or grid.atoms.T, strict=True)
            },
        },
        notes=_notes_on(law, sample.power, len(chosen)),
        loss_of=loss_of,
    )


def memory_gb(n: int, p: int, *, complex_valued: bool = False) -> float:
    """The peak memory: a few copies of the panel, and a few square matrices for the transforms."""
    entries = max(6 * n * p, 4 * n * p + 10 * min(n, p) ** 2) + 50 * n
    return gigabytes(entries, complex_valued=complex_valued)


def _search_entries(grid: Grid, factored: bool, nodes: int) -> tuple[int, int]:
    """How many complex numbers a window and point take in the Jacobians, and in one step."""
    shapes, variances = grid.variances.shape
    jacobians = shapes + 50 * variances if factored else 4 * shapes * variances
    return jacobians, shapes + 4 * nodes


def _loss(model: TransformModel, norm: Norm, unit: float, law: Law) -> float:
    """The objective, for any law in the data's units."""
    steps, pairs = model.fixed_point_steps + 1, len(model.statistics.transform)
    check_result_size(len(law) * steps * pairs, "the table of atoms by windows, points and steps")
    rows, atoms = group_by_shape(law, unit)
    residual = model.evaluate(model.shapes(law.family, rows), atoms).residual
    return float(norm.multiplicity @ np.abs(residual) ** norm.kappa)


def _node_count(grid: Grid, windows: list[Window], n: int) -> int:
    """The frequencies that the integrals need. A root ρ leaves an error of about ρ^count.

    Only splines are known to be smooth. Any other window, which may jump, gets the n frequencies
    at which the sample saw it.
    """
    if not all(isinstance(g, SplineWindow) for g in windows):
        return n
    radius = max(grid.family.sharpest_root(grid.shapes), 0.5)
    for_peak = min(np.log(_PEAK_ERROR) / np.log(radius), _MAX_NODES_FOR_PEAK)
    return min(n, int(max(_MIN_NODES, _NODES_PER_WINDOW * len(windows), for_peak)))


def _check_options(kappa: float, iterations: int, product: bool) -> None:
    if not isinstance(kappa, Real) or not 1 <= kappa < np.inf:
        raise InputError(f"kappa must be a finite number of at least 1, not {kappa!r}")
    check_count("iterations", iterations, smallest=0)
    limits.ITERATIONS.check(iterations, "iterations")
    if not isinstance(product, bool | np.bool_):
        raise InputError(f"product must be True or False, not {product!r}")


def _notes_on(law: Law, power: float, windows: int) -> tuple[Note, ...]:
    """Warnings in words. ``power`` is the panel's mean square."""
    notes = {}
    if share := notable_cancelling_share(law):
        notes["cancelling_roots"] = (
            f"{share:.0%} of the fitted weight is on atoms whose AR and MA factors nearly cancel, "
            "so the data do not identify the AR and MA marginals: fit a smaller order."
        )
    if law.order is None and windows < 2 * law.family.swings:
        notes["coarse_windows"] = (
            f"The spectra of {law.family.name} rise and fall within one of the {windows} windows, "
            f"which hides them: use {option('splines', default_splines(law.family))}."
        )
    ratio = law.weight @ law.autocovariances(0)[:, 0] / power
    if not 1 / _MAX_VARIANCE_RATIO < ratio < _MAX_VARIANCE_RATIO:
        notes["wrong_variance"] = (
            f"The fitted law implies {ratio:.3g} times the panel's variance. Either the grid does "
            "not cover the data (it must be in the data's units), or a few directions hold most "
            f"of the variance, where this method cannot see them: try {option('method', 'logdet')}."
        )
    return tuple(Note(*each) for each in notes.items())
