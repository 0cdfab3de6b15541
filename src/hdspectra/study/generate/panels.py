"""Draw the p population eigenvalues of a model in the config, and a panel that has them.

The model may break the estimators' assumptions.
"""

from typing import Any

import numpy as np
import scipy.linalg

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError
from hdspectra.process.family import BaseFamily
from hdspectra.process.law import Law, cartesian, family_of
from hdspectra.process.marginal import Marginal
from hdspectra.process.rounding import whole_counts
from hdspectra.process.simulation import log_normal_scale, random_basis, simulate
from hdspectra.study.design.cell import Spec
from hdspectra.study.generate.families import family_in


def population(model: Spec, p: int, rng: np.random.Generator | None = None) -> Law:
    """The law that p coordinates realise exactly. With ``rng``, the model's jitter is applied.

    >>> population({"marginals": {"variance": {"distribution": "uniform", "loc": 1}}}, 2).variance
    array([1.25, 1.75])
    """
    named = family_in(model)
    if "atoms" in model:
        columns = _joint(model["atoms"], p, named)
    else:
        columns = _product(model["marginals"], p, named)
    family = family_of(columns, named)
    if rng is not None:
        for name, half_width in sorted(model.get("jitter", {}).items()):
            values, group = np.unique(columns[name], return_inverse=True)
            columns[name] = (values + rng.uniform(-half_width, half_width, len(values)))[group]
    table = np.column_stack([columns[name] for name in family.names])
    atoms, counts = np.unique(table, axis=0, return_counts=True)
    return Law.from_atoms(family, atoms, counts / p)


def _joint(atoms: list[Spec], p: int, family: BaseFamily | None) -> dict[str, Array]:
    if any(set(atom) != set(atoms[0]) for atom in atoms):
        raise InputError("atoms: every atom must have the same keys")
    law = Law(family=family, **{key: [atom[key] for atom in atoms] for key in atoms[0]})
    return dict(zip(law.names, np.repeat(law.atoms, law.multiplicities(p), axis=0).T, strict=True))


def _product(marginals: Spec, p: int, family: BaseFamily | None) -> dict[str, Array]:
    names = family_of(marginals, family).names
    smooth = [k for k in names if isinstance(marginals[k], dict) and "distribution" in marginals[k]]
    discrete = {name: _discrete(name, marginals[name]) for name in names if name not in smooth}
    columns = _smooth({name: marginals[name] for name in smooth}, p) if smooth else {}
    if discrete:
        weights = cartesian([each.weights for each in discrete.values()]).prod(axis=1)
        values = cartesian([each.values for each in discrete.values()])
        counts = whole_counts(values, weights, p)
        columns.update(zip(discrete, np.repeat(values, counts, axis=0).T, strict=True))
    return columns


def _discrete(name: str, spec: float | list[float] | Spec) -> Marginal:
    try:
        return Marginal(**spec) if isinstance(spec, dict) else Marginal(spec)
    except InputError as error:
        raise InputError(f"marginals.{name}: {error}") from error


def _smooth(marginals: Spec, p: int) -> dict[str, Array]:
    """Each marginal's p mid-quantiles, in the order of one coordinate of a Halton sequence.

    Any run of that sequence is evenly spread, so the marginals are close to independent of each
    other and of the discrete ones, whose atoms occupy runs of coordinates.
    """
    import scipy.stats  # Slow to load, and most studies have no smooth law.

    points = scipy.stats.qmc.Halton(len(marginals), scramble=False).random(p)
    levels = (scipy.stats.rankdata(points, axis=0) - 0.5) / p
    columns = {}
    for (name, spec), level in zip(marginals.items(), levels.T, strict=True):
        columns[name] = distribution(f"marginals.{name}", spec).ppf(level)
    return columns


def distribution(key: str, spec: Spec) -> Any:
    """The frozen ``scipy.stats`` distribution that the config gives under this key."""
    import scipy.stats

    parameters = dict(spec)
    family = getattr(scipy.stats, parameters.pop("distribution"), None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise InputError(f"{key}: scipy.stats has no {spec['distribution']!r}")
    try:
        frozen = family(**parameters)
    except TypeError as error:
        shapes = f"{family.shapes}, " if family.shapes else ""
        raise InputError(f"{key}: {family.name} takes {shapes}loc, scale") from error
    if not np.isfinite(frozen.median()):
        raise InputError(f"{key}: {family.name} is not defined for {parameters}")
    return frozen


def draw_panel(
    model: Spec, truth: Law, p: int, n: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The panel (n, p), and the basis whose columns are the coefficient matrices' eigenvectors."""
    # With `independent: series`, the innovations are independent across the observed series, and
    # must be rotated into the eigenvector basis. Only then is that basis drawn before them.
    early = draw_basis(model, p, rng) if model.get("independent") == "series" else None
    if model.get("volatility") or model.get("noncommuting"):
        x = _disturbed_coordinates(model, truth, p, n, rng, early)
    else:
        x = _coordinates(model, truth, p, n, rng, early)
    basis = draw_basis(model, p, rng) if early is None else early
    x = x @ basis.T
    if variances := model.get("factors"):
        loadings = np.linalg.qr(rng.standard_normal((p, len(variances))))[0]
        x += _coordinates(model, Law(variance=variances), len(variances), n, rng) @ loadings.T
    return x, basis


def draw_basis(model: Spec, p: int, rng: np.random.Generator) -> Array:
    if model.get("basis") == "identity":
        return np.eye(p)
    return random_basis(p, rng, complex_valued=model.get("complex", False))


def finite_df(model: Spec) -> float | None:
    """Student's t with infinitely many degrees of freedom is the normal distribution."""
    return None if model.get("df") == np.inf else model.get("df")


def random_turn(angle: float, p: int, rng: np.random.Generator) -> Array:
    """A p × p rotation whose angles have this root mean square."""
    noise = rng.standard_normal((p, p))
    return scipy.linalg.expm(angle * (noise - noise.T) / np.sqrt(2 * p))


def _coordinates(
    model: Spec, law: Law, p: int, n: int, rng: np.random.Generator, basis: Array | None = None
) -> Array:
    """The panel's coordinates along the eigenvectors.

    With a ``basis``, the innovations are independent across the series, as the paper's assumption
    A.0 says. With none, they are independent across the coordinates.
    """
    spec = model.get("innovations")
    x = simulate(
        law,
        n,
        p,
        rng,
        basis="identity" if basis is None else basis,
        independent="series",
        df=finite_df(model),
        innovations=distribution("innovations", spec) if spec else None,
        complex_valued=model.get("complex", False),
    )
    return x if basis is None else x @ basis.conj()


def _disturbed_coordinates(
    model: Spec, truth: Law, p: int, n: int, rng: np.random.Generator, basis: Array | None
) -> Array:
    """Disturb the innovations, then run each atom's filter over them."""
    burn_in = truth.family.memory(truth.shapes, n)
    white = Law(variance=truth.variance, weight=truth.weight)
    x = _coordinates(model, white, p, n + burn_in, rng, basis)
    if volatility := model.get("volatility"):
        draws = rng.standard_normal(len(x) + 2)
        # The last draw gives all the others one random sign, which does not change their normal
        # distribution. Stored runs drew their volatility in this way, so the step is needed to
        # reproduce their samples.
        draws *= np.sign(draws[-1])
        x *= log_normal_scale(draws[:-2], start=draws[-2], **volatility)[:, None]
    if angle := model.get("noncommuting"):
        x = x @ random_turn(angle, p, rng)
    return filtered_by(x, truth)[burn_in:]


def filtered_by(innovations: Array, law: Law) -> Array:
    """Each atom's filter run over its share of the columns, from a past of zeros."""
    atom = np.repeat(np.arange(len(law)), law.multiplicities(innovations.shape[1]))
    return law.family.filter(innovations, law.shapes, atom)
