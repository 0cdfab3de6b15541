"""Choose between the paper's model and a blend that assumes less, by their held-out scores.

A row's score is twice its Gaussian negative log density per series, at the scale that suits that
row best, so that a few volatile times do not decide. The paper's model has far fewer parameters,
and where it holds its matrices are better by much more than one-step errors can show. So it is
chosen unless the blend wins beyond chance, or the panel shows something that it cannot hold.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.matrices.blend.in_turn import Blend, Recipe, fit_blend, times_of
from hdspectra.matrices.blend.strong import link_lags
from hdspectra.matrices.covariance.weighting import BlendedCovariance
from hdspectra.matrices.findings import Findings, SampleSpectra
from hdspectra.matrices.given_law.candidate import PaperModel, misses_a_link
from hdspectra.matrices.intervals import Volatility
from hdspectra.matrices.result import SpectralDensity
from hdspectra.matrices.rows import as_complex, as_real, block_folds
from hdspectra.panel.panel import Panel
from hdspectra.process.eigenbasis import FORECAST_MEMORY, EigenbasisProcess
from hdspectra.process.var import VectorAutoregression, stabilised

Announce = Callable[[str], object]
BLEND = "a blend of autoregressive filters"

_STANDARD_ERRORS = 2.5
# The paper's model is never chosen if its score is higher by this much, however noisy that is.
_TOLERATED_LOSS = 0.01
# Nor is it if one variance is off by the first share, or their total by the second beyond chance.
_VARIANCE_MISS, _TOTAL_MISS = 0.15, 0.015
# In a generic eigenbasis, sparse and factor matrices gain less than this over shrunk eigenvalues.
_GENERIC_GAIN = 0.02
# Further blocks are held out for the paper's model until they hold so many values.
_ENOUGH_ENTRIES = 30_000
# Neighbouring rows' scores are dependent, so the standard error is that of so many batch means.
_BATCHES = 16


@dataclass
class Fitter:
    """Fits the matrices of a ``panel`` that has no gaps.

    Where gaps were drawn, the paper's model fits less well, and a loss of ``tolerated`` passes.
    """

    panel: Panel
    seed: int
    announce: Announce
    tolerated: float = 0.0

    def __post_init__(self) -> None:
        self.standard, self.mean, self.deviations = self.panel.standardised()

    def density(self, recipe: Recipe) -> SpectralDensity:
        """The model that forecasts held-out times best."""
        blend = self.blend(recipe)
        self.announce("Estimating the covariance of the innovations")
        innovations = BlendedCovariance.choose(blend.errors, recipe.without)
        # The blend's first filters saw the held-out rows, which flatters it by Akaike's amount.
        offset = 2 * blend.parameters / len(self.standard) + 2 * float(np.log(blend.scale).mean())
        if blend.cycles:
            found, reason = None, "The paper's model was no candidate: it has no cycles."
        else:
            found, reason = self._against_paper(innovations, offset)
        return found or self.of_blend(blend, innovations, reason)

    def covariance(self) -> Array:
        """The covariance that describes held-out rows best, in the panel's units."""
        self.announce("Blending estimates of the covariance")
        blend = BlendedCovariance.choose(real := as_real(self.standard))
        if found := self._against_paper(blend, None)[0]:
            return found.autocovariance(0)
        return self._of_panels_type(blend.fit(real)) * np.outer(self.deviations, self.deviations)

    def blend(self, recipe: Recipe) -> Blend:
        if self.panel.joins:
            recipe = replace(recipe, periods=())
        return fit_blend(as_real(self.standard), self.panel.positions, recipe, self.announce)

    def is_generic(self) -> bool:
        """Whether the rows' covariance prefers no basis to another, as in the paper's model."""
        return BlendedCovariance.choose(as_real(self.standard)).gain <= _GENERIC_GAIN

    def paper(self) -> PaperModel | None:
        if self.panel.joins:
            return None
        self.announce("Fitting the paper's model")
        return PaperModel.fit(
            self.standard, self.deviations, self.panel.resolution, self.seed, self.tolerated
        )

    def of_paper(self, paper: PaperModel, basis: str, why: str = "") -> SpectralDensity | None:
        """The paper's model of all rows in this basis, unless it misses strong structure."""
        process, converged = paper.process(self.standard, basis)
        values, scale = self.standard / paper.scale, self.deviations * paper.scale
        errors = values[1:] - process.forecasts(values[:-1])
        if misses_a_link(errors, process, link_lags(times_of(self.panel.positions, len(scale)))):
            return None
        name = f"the paper's model, {paper.law.family.name}, with {basis}"
        # A law is given in the data's units, unless it is a law of the standardised series.
        in_units = np.allclose(scale, scale[0], atol=0)
        model = SpectralDensity(
            process.vectors,
            process.mixture,
            process.law.scaled(scale[0] ** 2) if in_units else process.law,
            self.mean,
            converged,
            scale=None if in_units else scale,
            findings=Findings(name, why, factors=paper.factors),
            volatility=Volatility.fit(errors),
            sample=(sample := SampleSpectra.of(self.standard, self.deviations, (), [])),
        )
        misses = self._misses_a_variance(model, sample.axes, paper.scale)
        return None if misses or model.check()["off"].any() else model

    def of_blend(self, blend: Blend, innovations: BlendedCovariance, why: str) -> SpectralDensity:
        scale, cycles, partials, mean = blend.scale, blend.cycles, blend.partials, blend.mean
        covariance = innovations.fit(blend.errors, blend.axes)
        coefficients = blend.coefficients(covariance)
        coefficients *= scale[:, None] / scale
        covariance *= np.outer(scale, scale)
        if np.iscomplexobj(self.standard):
            coefficients = stabilised(as_complex(coefficients), len(self.standard))
            partials, mean = np.mean(np.split(partials, 2), axis=0), _complex_rows(mean)
            cycles = cycles and replace(cycles, amplitudes=_complex_rows(cycles.amplitudes))
        process = VectorAutoregression(coefficients, self._of_panels_type(covariance), partials)
        links = [] if blend.links is None else blend.links.strongest(len(self.mean))
        return SpectralDensity(
            None,
            None,
            None,
            self.mean + self.deviations * mean,
            scale=self.deviations,
            autoregression=process,
            cycles=cycles,
            findings=Findings(BLEND, why, blend.shares, blend.axes.shape[1], links),
            volatility=Volatility.fit(blend.errors, blend.parameters),
        )

    def _misses_a_variance(self, model: SpectralDensity, axes: Array, scale: Array) -> bool:
        """Whether it misses that of a strong component, of the median series, or the total."""
        gamma = model.autocovariance(0).real / np.outer(self.deviations, self.deviations)
        ratios = np.diag(axes.T @ gamma @ axes) / np.var(self.standard @ axes, axis=0)
        totals = np.sum(np.abs(self.standard / scale) ** 2, axis=1) / (gamma.diagonal() @ scale**-2)
        miss = abs(totals.mean() - 1) - _STANDARD_ERRORS * _standard_error(totals)
        largest = np.abs(np.log([*ratios, np.median(gamma.diagonal())])).max()
        return bool(largest > _VARIANCE_MISS or miss > _TOTAL_MISS)

    def _of_panels_type(self, matrices: Array) -> Array:
        return as_complex(matrices) if np.iscomplexobj(self.standard) else matrices

    def _against_paper(
        self, blend: BlendedCovariance, offset: float | None
    ) -> tuple[SpectralDensity | None, str]:
        """The paper's model if it wins, and the reason in either case.

        With an ``offset`` for the blend's scores, one-step errors are scored, and else the rows.
        """
        unfit = "The paper's model was no candidate: "
        if self.panel.joins:
            return None, unfit + "its eigenvectors are fitted to one unbroken stretch."
        if blend.gain > _GENERIC_GAIN:
            return None, unfit + "the series form groups or neighbourhoods, which it cannot use."
        if (paper := self.paper()) is None:
            return None, unfit + "a test rejects it, or the panel is too small or collinear for it."
        self.announce("Comparing with the paper's model")
        advantage, error, basis = self._advantage(paper, blend, offset)
        scores = (
            f"On held-out times the blend's log score is {abs(advantage):.4f} ± {error:.4f} "
            f"{'better' if advantage > 0 else 'worse'} than that of the paper's model, which "
        )
        rule = "is chosen unless the blend is clearly better."
        margin = min(_STANDARD_ERRORS * error, _TOLERATED_LOSS)
        # Factors hold most of the matrices, and the blend fits them with more care.
        if paper.factors:
            rule, margin = "must be clearly better to be chosen for a panel with factors.", -error
        if advantage > margin:
            return None, scores + rule
        if found := self.of_paper(paper, basis, scores + rule):
            return found, scores + rule
        return None, scores + "was not chosen because it misses a strong component or pair."

    def _advantage(
        self, paper: PaperModel, blend: BlendedCovariance, offset: float | None
    ) -> tuple[float, float, str]:
        """The blend's advantage on the last held-out blocks, its error, and the better basis."""
        (n, p), values, found = self.standard.shape, self.standard / paper.scale, []
        # The blend has no scores for the first few times, which have no past.
        unscored = n - len(blend.lengths)
        folds = [f for f in block_folds(as_real(self.standard)) if f.held_out.start >= unscored]
        folds = folds[-int(np.ceil(_ENOUGH_ENTRIES / (n - folds[-1].held_out.start) / p)) :]
        first = folds[0].held_out.start - unscored
        rival = _scores(blend.lengths[first:], blend.log_volumes[first:]) + (offset or 0)
        for basis in paper.bases:
            processes = (paper.process(self.standard[fold.training], basis)[0] for fold in folds)
            terms = [
                _terms(process, values, fold.held_out, one_step=offset is not None)
                for process, fold in zip(processes, folds, strict=True)
            ]
            advantages = _scores(*np.hstack(terms)) + 2 * np.log(paper.scale).mean() - rival
            found.append((float(advantages.mean()), _standard_error(advantages), basis))
        return min(found)


def _terms(process: EigenbasisProcess, values: Array, block: slice, *, one_step: bool) -> Array:
    """Each held-out row's squared length and log volume, per series: shape (2, rows)."""
    rows, atoms = values[block], process.law.autocovariances(0)[:, 0]
    if one_step:
        past = values[max(block.start - FORECAST_MEMORY, 0) : block.stop - 1]
        rows, atoms = rows - process.forecasts(past)[-len(rows) :], process.law.variance
    variances = process.mixture @ atoms
    lengths = np.mean(np.abs(rows @ process.vectors.conj()) ** 2 / variances, axis=1)
    return np.stack([lengths, np.full(len(rows), np.log(variances).mean())])


def _standard_error(values: Array) -> float:
    batches = [batch.mean() for batch in np.array_split(values, _BATCHES)]
    return float(np.std(batches, ddof=1) / np.sqrt(_BATCHES))


def _scores(lengths: Array, log_volumes: Array) -> Array:
    return np.log(lengths + 1e-9 * lengths.mean()) + log_volumes


def _complex_rows(rows: Array) -> Array:
    """The inverse of :func:`as_real`."""
    real, imaginary = np.split(rows, 2, axis=-1)
    return (real + 1j * imaginary) / np.sqrt(2)
