"""The fit on a given grid: the best law of all, then the fewest atoms that do about as well.

Column j of ``residuals`` (dimensions, atoms) is atom j's residual taken alone, and a law's is their
weighted mean. The subset minimises ‖residuals @ weights‖² + penalty × (number of atoms), as far as
backward elimination with exchanges finds it (Miller, Subset Selection in Regression, chapter 3).
The penalty is 2 log(grid size), about what the best of that many useless atoms lowers the loss by
(the risk inflation criterion of Foster and George, Annals of Statistics 22, 1994).
"""

from dataclasses import dataclass

import numpy as np

from hdspectra.base.arrays import Array, midpoint_frequencies, squared_column_lengths
from hdspectra.base.simplex import simplex_least_squares_from
from hdspectra.logdet.inference import dispersion
from hdspectra.logdet.search import Criterion, LinearForm, Solution, Support, descend, reweight
from hdspectra.logdet.statistics.log_determinants import Statistics
from hdspectra.process.grid import Grid
from hdspectra.process.law import Law

# The least penalty for an atom, in units of χ². A needless atom lowers the loss by this much about
# once in a thousand times.
_MIN_PENALTY = 10.0
# The data cannot tell a fitted atom from a grid point, its "rival", if moving the atom's weight
# there changes the residual by a vector whose squared length, in units of χ², is below this.
_MAX_RIVAL_DISTANCE = 16.0
# The frequencies at which the starting atom is chosen.
_STARTING_FREQUENCIES = midpoint_frequencies(64)
# In each of the two stages of the first, unpenalised fit, the eigenvalues of the statistics'
# correlation matrix are raised by at least this share of the largest. These stages only have to
# bring the law near enough for the residual to be linear in the weights. The atoms are then chosen
# with the smallest such increase that Criterion.at allows.
_STAGE_CUTOFFS = (1e-3, 1e-7)
# The residuals of this many atoms are computed at once. It affects only the speed.
_BLOCK_ATOMS = 400
# An exchange replaces an atom of the fit by another grid point. On a grid of up to this many
# points, every point is a candidate for it.
_MAX_ATOMS_TO_EXCHANGE = 400
# On a larger grid, the candidates are this many points nearest to each atom of the unpenalised fit.
# The number exceeds the length of the residual vector.
_NEIGHBOURS = 100
# Atoms are dropped until the loss exceeds this multiple of the least penalised loss so far.
# Stopping when the penalised loss first rises would be too early, since a later exchange can undo a
# poor choice.
_MAX_OVERSHOOT = 3
# Exchanges take most of the time, so they are tried only if dropping an atom has raised the loss by
# more than this share of the penalty for one atom.
_MIN_COST_FOR_EXCHANGES = 0.25
# An exchange is made only if it lowers the loss by this much χ².
_MIN_EXCHANGE_GAIN = 0.01
# Replacing two or more atoms at once (_swap_twice) is tried for laws of at most this many atoms.
# Its cost grows as the square of the number of atoms.
_MAX_ATOMS_FOR_DOUBLE_EXCHANGE = 6
# In _swap_twice, each atom is tried at this many other grid points.
_PLACES_PER_ATOM = 6
# When other atoms are projected out of an atom's residual, the squared length that remains is held
# above this share of the original one. Anything smaller is rounding error.
_ROUNDING_SHARE = 1e-13


@dataclass(frozen=True)
class GridCandidates:
    """The atoms of a grid. A point is an index into ``grid.atoms``.

    The grid is in the data's units, so its variances are divided by the sample's ``power``.
    """

    grid: Grid
    power: float
    statistics: Statistics

    def start(self) -> Support:
        """The atom with the best Whittle likelihood for the pilot spectrum."""
        spectra = self.grid.family.spectra(self.grid.shapes, _STARTING_FREQUENCIES)
        ratio = self.statistics.windows.pilot.spectrum(_STARTING_FREQUENCIES) / spectra
        variances = self.grid.variances / self.power
        misfit = ratio.mean(axis=1, keepdims=True) / variances + np.log(variances)
        misfit += self.grid.family.log_levels(self.grid.shapes)[:, None]
        return Support(np.array([misfit.argmin()]), np.ones(1))

    def law(self, support: Support) -> Law:
        atoms = self.grid.atoms[support.points]
        atoms[:, -1] /= self.power
        return Law.from_atoms(self.grid.family, atoms, support.weights)

    def residuals(self, form: LinearForm) -> Array:
        """The residual of each atom taken alone; a law's residual is their weighted mean."""
        kernel = form.kernel(self.grid.family.spectra(self.grid.shapes, form.rule.theta))
        variances = self.grid.variances / self.power
        residuals = np.empty((len(form.target), variances.size))
        # Block by block and in place, the logarithms stay in the processor's cache.
        size = max(_BLOCK_ATOMS // variances.shape[1], 1)
        for start in range(0, kernel.shape[1], size):
            block = kernel[:, start : start + size, None] * variances[start : start + size]
            block += 1
            logs = np.log(block, out=block).reshape(len(block), -1)
            first = start * variances.shape[1]
            residuals[:, first : first + logs.shape[1]] = form.whitening @ logs
        residuals -= form.target[:, None]
        return residuals

    def solve(self, form: LinearForm, near: Support) -> Support:
        return best_law(self.residuals(form), near)


def fit_on_grid(
    statistics: Statistics, grid: Grid, power: float
) -> tuple[Solution[Support], Law, Law]:
    """The solution, its law in the data's units, and the law of its rivals divided by ``power``.

    In the law of rivals, each fitted atom shares its weight equally among the grid points that the
    data cannot tell from it.
    """
    candidates = GridCandidates(grid, power, statistics)
    start = descend(candidates, statistics, _STAGE_CUTOFFS)
    criterion = Criterion.at(start.limit, statistics)
    residuals = candidates.residuals(criterion.linear_form(start.limit))
    full = best_law(residuals, start.model)
    penalty = max(_MIN_PENALTY, 2 * np.log(residuals.shape[1]))
    penalty *= dispersion(loss_on(residuals, full), criterion.dimensions)
    support = prune(residuals, full, penalty)

    def refit(form: LinearForm, current: Support) -> Support:
        features = form.features(candidates.law(current).atoms)
        return Support.best(current.points, features, form.target)

    final = reweight(support, refit, candidates.law, start)
    law = Law.from_atoms(grid.family, grid.atoms[final.model.points], final.model.weights)
    return final, law, candidates.law(_with_rivals(residuals, final.model))


def _with_rivals(residuals: Array, support: Support) -> Support:
    own = residuals[:, support.points]
    distances = squared_column_lengths(residuals) - 2 * own.T @ residuals
    distances += squared_column_lengths(own)[:, None]
    is_rival = support.weights[:, None] ** 2 * distances < _MAX_RIVAL_DISTANCE
    is_rival[np.arange(len(own.T)), support.points] = True
    weights = support.weights / is_rival.sum(axis=1) @ is_rival
    return Support(np.flatnonzero(weights), weights[weights > 0])


def loss_on(residuals: Array, support: Support) -> float:
    residual = residuals[:, support.points] @ support.weights
    return float(residual @ residual)


def _refit(residuals: Array, points: Array) -> Support:
    points = np.unique(points)
    return Support.best(points, residuals[:, points], np.zeros(len(residuals)))


class Subsets:
    """Least squares on subsets of the atoms, whose ``residuals`` are (dimensions, atoms).

    ``options`` are subsets of one size, one to a row. With weights of any sign an option's loss has
    a closed form, which bounds its true loss from below. So most need no fit to be ruled out.
    """

    def __init__(self, residuals: Array) -> None:
        self.residuals = residuals
        self.lengths = squared_column_lengths(residuals)

    def loss(self, support: Support) -> float:
        return loss_on(self.residuals, support)

    def best(self, options: Array, bounds: Array, ceiling: float = np.inf) -> Support | None:
        """The fit of the option with the least true loss, if any is below the ``ceiling``."""
        best = None
        for option in np.argsort(bounds, kind="stable"):
            if bounds[option] >= ceiling:
                break
            support = _refit(self.residuals, options[option])
            if (loss := self.loss(support)) < ceiling:
                best, ceiling = support, loss
        return best

    def without_one(self, support: Support) -> tuple[Array, Array]:
        """The subsets that lack one atom, and lower bounds on their losses.

        Dropping an atom raises the loss by at least its Wald statistic.
        """
        anchor, *others = support.points
        spread = np.linalg.pinv(self.residuals[:, others] - self.residuals[:, [anchor]])
        # The anchor's weight is 1 less those of the others.
        variances = (np.vstack([spread.sum(axis=0), spread]) ** 2).sum(axis=1)
        return _all_but_one(support), self.loss(support) + support.weights**2 / (variances + 1e-300)

    def with_one_more(self, options: Array) -> tuple[Array, Array]:
        """Each option with the atom added that lowers its loss most, and the new lower bounds."""
        losses, gains = self.gains(options)
        return np.column_stack([options, gains.argmax(axis=1)]), losses - gains.max(axis=1)

    def gains(self, options: Array) -> tuple[Array, Array]:
        """Each option's lower bound, and how far each further atom lowers it (options, atoms).

        The weights sum to 1, so the residual is that of the option's first atom, the *anchor*, plus
        free multiples of the others' differences from it.
        """
        each, anchors = np.arange(len(options)), options[:, 0]
        members = self.residuals.T[options].mT
        anchor = members[:, :, :1]
        basis = np.linalg.qr(members[:, :, 1:] - anchor)[0]
        residual = anchor - basis @ (basis.mT @ anchor)
        # Project each atom's difference from the anchor on the basis, the residual and the anchor.
        directions = np.concatenate([basis, residual, anchor], axis=2).mT
        along = directions.reshape(-1, len(self.residuals)) @ self.residuals
        along = along.reshape(len(options), -1, len(self.lengths))
        along -= along[each, :, anchors][:, :, None]
        moves = self.lengths - self.lengths[anchors, None] - 2 * along[:, -1]
        free = moves - np.einsum("okj,okj->oj", along[:, :-2], along[:, :-2])
        free = np.maximum(free, _ROUNDING_SHARE * self.lengths + 1e-300)
        gains = np.minimum(along[:, -2], 0) ** 2 / free
        gains[each[:, None], options] = 0
        return (residual**2).sum(axis=(1, 2)), gains


def _all_but_one(support: Support) -> Array:
    return np.array([support.points[support.points != point] for point in support.points])


def best_law(residuals: Array, near: Support) -> Support:
    """Least squares over the whole grid, from a law that is ``near`` the best."""
    start = np.zeros(residuals.shape[1])
    start[near.points] = near.weights
    weights = simplex_least_squares_from(residuals, np.zeros(len(residuals)), start)
    return Support(np.flatnonzero(weights), weights[weights > 0])


def prune(residuals: Array, support: Support, penalty: float) -> Support:
    """Drop the least useful atom, let the others move, and keep the best score on the way."""
    nearby = _neighbourhood(residuals, support)
    subsets = Subsets(residuals[:, nearby])
    support = Support(np.searchsorted(nearby, support.points), support.weights)

    def score(law: Support) -> float:
        return subsets.loss(law) + penalty * len(law.points)

    path, scores = [support], [score(support)]
    while len(support.points) > 1 and (smaller := subsets.best(*subsets.without_one(support))):
        is_costly = (
            subsets.loss(smaller) > subsets.loss(support) + _MIN_COST_FOR_EXCHANGES * penalty
        )
        support = _swap(subsets, smaller) if is_costly else smaller
        if subsets.loss(support) > _MAX_OVERSHOOT * min(scores):
            break
        path.append(support)
        scores.append(score(support))
    # A smaller law with a worse score may be only two exchanges away from the best of all. So the
    # best law so far and every smaller one are improved before the choice is made.
    best = min((_swap_twice(subsets, law) for law in path[int(np.argmin(scores)) :]), key=score)
    return Support(nearby[best.points], best.weights)


def _neighbourhood(residuals: Array, support: Support) -> Array:
    """The atoms that the data find most like those in the support."""
    if residuals.shape[1] <= _MAX_ATOMS_TO_EXCHANGE:
        return np.arange(residuals.shape[1])
    lengths = squared_column_lengths(residuals)
    distances = lengths - 2 * residuals[:, support.points].T @ residuals
    nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
    return np.union1d(support.points, nearest)


def _swap(subsets: Subsets, support: Support) -> Support:
    """Exchange one atom for another while that lowers the loss."""
    if len(support.points) == 1:
        return Support(np.array([subsets.lengths.argmin()]), support.weights)
    while len(support.points) > 1:
        options, bounds = subsets.with_one_more(_all_but_one(support))
        if not (
            better := subsets.best(options, bounds, subsets.loss(support) - _MIN_EXCHANGE_GAIN)
        ):
            break
        support = better
    return support


def _swap_twice(subsets: Subsets, support: Support) -> Support:
    """Force one atom to a likely place and let the others follow, while that lowers the loss.

    Neighbouring laws such as variances (1, 2) and (1.1, 2.1) are two exchanges apart.
    """
    while 1 < len(support.points) <= min(_MAX_ATOMS_FOR_DOUBLE_EXCHANGE, len(subsets.lengths) - 1):
        rests = _all_but_one(support)
        outside = np.setdiff1d(np.arange(len(subsets.lengths)), support.points)
        ranked = np.argsort(-subsets.gains(rests)[1][:, outside], axis=1, kind="stable")
        forced = outside[ranked[:, :_PLACES_PER_ATOM]]
        options = np.column_stack([rests.repeat(forced.shape[1], axis=0), forced.ravel()])
        # Replace each other atom in turn: drop the first column, and append the best new atom.
        for _ in range(rests.shape[1]):
            options, bounds = subsets.with_one_more(options[:, 1:])
        if not (
            better := subsets.best(options, bounds, subsets.loss(support) - _MIN_EXCHANGE_GAIN)
        ):
            break
        support = _swap(subsets, better)
    return support
