"""Choose how many components a law has, and which of them are smooth, by penalised loss."""

from collections.abc import Iterable

import numpy as np

from hdspectra.arrays import Array
from hdspectra.estimators.logdet.criterion import LinearForm
from hdspectra.estimators.logdet.descent import Support
from hdspectra.estimators.logdet.mixture import Mixture, Term
from hdspectra.estimators.logdet.outcome import dispersion
from hdspectra.estimators.logdet.refine import MixtureResiduals, Refined, refine
from hdspectra.estimators.logdet.starts import Clusters

# Prices in units of chi-squared. A width is dear, so that an atom rarely gets one by chance.
# Shape is cheap, so that a smooth law is not passed over for the few atoms that match its moments.
PRICE_OF_POSITION = 6.0
PRICE_OF_WIDTH = 8.0
PRICE_OF_SHAPE = 3.0

_MAX_COMPONENTS = 12
_MAX_PATCHES = 3
_MAX_DEGREE = 5
_HOLLOW = 1.55
_LEGENDRE = np.polynomial.legendre.legvander((np.arange(64) + 0.5) / 32 - 1, _MAX_DEGREE).T


def price(mixture: Mixture) -> float:
    widths = len({(term.component, term.axis) for term in mixture.terms})
    positions = (len(mixture.logits) + _hollow_axes(mixture)) * (mixture.centres.shape[1] + 1)
    shapes = len(mixture.terms) - widths
    return PRICE_OF_POSITION * positions + PRICE_OF_WIDTH * widths + PRICE_OF_SHAPE * shapes


def _hollow_axes(mixture: Mixture) -> int:
    """Axes whose density piles up at both ends: they imitate two atoms, and pay as two atoms.

    Kurtosis less squared skewness is 1 for any two atoms, and 1.8 for a flat density.
    """
    profiles: dict[tuple[int, int], Array] = {}
    for term, value in zip(mixture.terms, mixture.coefficients, strict=True):
        if term.coordinate == term.axis:
            key = term.component, term.axis
            profiles[key] = profiles.get(key, 0) + value * _LEGENDRE[term.degree]
    standard = (profile / (profile.std() + 1e-300) for profile in profiles.values())
    return sum(np.mean(x**4) - np.mean(x**3) ** 2 < _HOLLOW for x in standard)


def further_terms(mixture: Mixture, max_degree: int = _MAX_DEGREE) -> list[Term]:
    """The absent terms on axes that already have a width."""
    terms = [
        Term(component, coordinate, axis, degree)
        for component in range(len(mixture.logits))
        for axis in mixture.axes(component)
        for coordinate in range(axis, mixture.centres.shape[1])
        for degree in range(1, (max_degree if coordinate == axis else 2) + 1)
    ]
    return [term for term in terms if term not in mixture.terms]


class StructureSearch:
    """``support`` is the unpenalised fit: no mixture's loss can fall much below its loss."""

    def __init__(self, form: LinearForm, support: Support, least_loss: float) -> None:
        self.form, self.clusters, self.least_loss = form, Clusters(form, support), least_loss
        self.scale = dispersion(least_loss, len(form.target))

    def run(self) -> Mixture:
        best = atoms = refine(self.form, self.clusters.atoms(1))
        counts = range(2, min(_MAX_COMPONENTS, len(self.clusters), self.form.p) + 1)
        for count in counts:
            start = self.clusters.atoms(count)
            if not self._could_beat(best, price(start)):
                break
            atoms = refine(self.form, start) if count == 2 else self._grown(atoms, start)
            best = self._best([best, atoms])

        smooth = None
        for count in (1, *counts):
            least_price = price(self.clusters.atoms(count)) + PRICE_OF_WIDTH
            if not self._could_beat(best, least_price):
                break
            starts = [self.clusters.patches(count)] if count <= _MAX_PATCHES else []
            if smooth is not None and smooth.mixture.terms:
                starts.append(self.clusters.with_new_atom(smooth.mixture))
            if not starts:
                break
            smooth = self._best(self._stepwise(start, best) for start in starts)
            if count > _MAX_PATCHES and self._score(smooth) >= self._score(best):
                break
            best = self._best([best, smooth])
        return best.mixture

    def _score(self, fit: Refined) -> float:
        return fit.loss + self.scale * price(fit.mixture)

    def _best(self, fits: Iterable[Refined]) -> Refined:
        return min(fits, key=self._score)

    def _could_beat(self, rival: Refined, least_price: float) -> bool:
        return self.least_loss + self.scale * least_price < self._score(rival)

    def _grown(self, fewer: Refined, start: Mixture) -> Refined:
        """Clusters miss a light atom; adding one to the last fit misses a split. Try both."""
        fit = refine(self.form, start)
        if fit.loss < self.least_loss + self.scale * 2 * PRICE_OF_WIDTH:
            return fit
        return self._best([fit, refine(self.form, self.clusters.with_new_atom(fewer.mixture))])

    def _stepwise(self, start: Mixture, rival: Refined) -> Refined:
        """Add terms while they pay, and then drop those that do not."""
        fit = refine(self.form, start)
        while (richer := self._add_term(fit, rival)) is not None:
            fit = richer
        while fit.loss < self._score(rival) and (plainer := self._drop_term(fit)) is not None:
            fit = plainer
        return fit

    def _add_term(self, fit: Refined, rival: Refined) -> Refined | None:
        terms = further_terms(fit.mixture)
        if not terms:
            return None
        full = fit.mixture.with_terms([*fit.mixture.terms, *terms])
        residuals = MixtureResiduals(self.form, full)
        residual, jacobian = residuals(full.parameters), residuals.jacobian(full.parameters)
        basis = np.linalg.qr(jacobian)[0]
        hoped_for = np.sum((residual - basis @ (basis.T @ residual))[: len(self.form.target)] ** 2)
        if hoped_for > 2 * self._score(rival):
            return None
        present, absent = basis[:, : -len(terms)], jacobian[:, -len(terms) :]
        absent = absent - present @ (present.T @ absent)
        gains = (residual @ absent) ** 2 / (absent**2).sum(axis=0)
        if gains.max() < self.scale * PRICE_OF_SHAPE:
            return None
        # Of terms that promise about the same, the lowest degree is the smoothest explanation.
        degrees = np.array([term.degree for term in terms])
        chosen = terms[(gains * 0.7**degrees * (gains >= self.scale * PRICE_OF_SHAPE)).argmax()]
        trial = refine(self.form, fit.mixture.with_terms([*fit.mixture.terms, chosen]))
        return trial if self._score(trial) < self._score(fit) else None

    def _drop_term(self, fit: Refined) -> Refined | None:
        """Try the single terms and the whole axes whose Wald statistic is below their price."""
        mixture = fit.mixture
        jacobian = MixtureResiduals(self.form, mixture).jacobian(mixture.parameters)
        inverse = np.linalg.inv(np.linalg.qr(jacobian, mode="r"))
        inverse = inverse[len(inverse) - len(mixture.terms) :]
        covariance, values = inverse @ inverse.T, np.array(mixture.coefficients)

        groups: dict[object, list[int]] = {}
        for k, term in enumerate(mixture.terms):
            groups.setdefault((term.component, term.axis), []).append(k)
            if (term.coordinate, term.degree) != (term.axis, 1):
                groups[term] = [k]
        options = []
        for group in groups.values():
            wald = values[group] @ np.linalg.solve(covariance[np.ix_(group, group)], values[group])
            plainer = mixture.with_terms([t for k, t in enumerate(mixture.terms) if k not in group])
            # The loss is quartic in a width, so its Wald statistic is four times too large.
            whole_axis = any(
                t.coordinate == t.axis and t.degree == 1 for t in (mixture.terms[k] for k in group)
            )
            saving = self.scale * (price(mixture) - price(plainer))
            options.append((wald / (4 if whole_axis else 1) / saving, plainer))
        for ratio, plainer in sorted(options, key=lambda option: option[0])[:3]:
            if ratio < 1.5 and self._score(trial := refine(self.form, plainer)) < self._score(fit):
                return trial
        return None
