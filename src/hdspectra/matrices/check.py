"""Check a model of the matrices against the sample that it was fitted to.

The check takes what users read most: the mean of the series, the strong principal components, and
the strongest pairs. Their power and coherence are averaged over octaves of frequency, in the
tapered periodogram and in the model.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.signal

from hdspectra.base.arrays import Array
from hdspectra.matrices.components import STRONG, leading_axes

_CHECKED_COMPONENTS = 3
# The check covers at most this many pairs in which one series was found to lead the other, and at
# most this many of the most correlated pairs.
_CHECKED_PAIRS = 5
# A pair is picked for its correlation only if that is above this in absolute value, since the
# largest of many weak correlations are mostly chance.
_LEAST_CORRELATION = 0.5
# The lowest octave is split in two only if each half keeps this many Fourier frequencies.
_FEWEST_FREQUENCIES = 24
# The model is evaluated at no more than this many frequencies in an octave.
_MOST_FREQUENCIES = 48
# An octave with less than this share of the loudest one's power was filtered out, and is skipped.
_EMPTY_SHARE = 1e-3
# A power is marked as off if the absolute log ratio of the model's to the sample's exceeds the
# logarithm of this factor plus three standard errors.
_POWER_FACTOR = 1.5
# A squared coherence c is marked as off if Fisher's transform, artanh √c, differs between the model
# and the sample by more than this plus three standard errors.
_FISHER_DISTANCE = 0.25


@dataclass(frozen=True, eq=False)
class SampleSpectra:
    """The sample's ``matrices`` (octaves, k, k) for the combinations ``probes`` (p, k) of series.

    The last probes are the two series of each of the ``pairs``. Octave i spans the sample's
    frequencies ``theta[edges[i] : edges[i + 1]]``. All is in units of the series' ``deviations``.
    """

    deviations: Array
    probes: Array
    pairs: Array
    theta: Array
    edges: Array
    matrices: Array

    @classmethod
    def of(
        cls, standard: Array, deviations: Array, joins: tuple[int, ...], links: list[list[int]]
    ) -> "SampleSpectra":
        p, gram = standard.shape[1], (standard.T @ standard.conj()).real
        real = np.vstack([standard.real, standard.imag]) if np.iscomplexobj(standard) else standard
        axes = leading_axes(real, STRONG)[:, :_CHECKED_COMPONENTS]
        upper = np.column_stack(np.triu_indices(p, 1))
        sizes = np.abs(gram[tuple(upper.T)]) / len(standard)
        closest = upper[
            np.argsort(-sizes)[: min(_CHECKED_PAIRS, np.sum(sizes > _LEAST_CORRELATION))]
        ].tolist()
        pairs = [*(sorted(link[:2]) for link in links[:_CHECKED_PAIRS]), *closest]
        chosen = np.array(list(dict.fromkeys(map(tuple, pairs))), int).reshape(-1, 2)
        probes = np.column_stack([np.full(p, 1 / p), axes, np.eye(p)[:, chosen.ravel()]])
        frequencies, ordinates = [], []
        for part in np.split(standard @ probes, joins):
            taper = scipy.signal.windows.tukey(len(part) + 2, 0.2)[1:-1, None]
            inside = np.arange(1, (len(part) + 1) // 2)
            tapered = (part - part.mean(axis=0)) * taper / np.linalg.norm(taper)
            frequencies.append(2 * np.pi * inside / len(part))
            ordinates.append(np.fft.fft(tapered, axis=0)[inside])
        order = np.argsort(theta := np.concatenate(frequencies), kind="stable")
        rows, edges = np.vstack(ordinates)[order], [len(theta)]
        while edges[0] >= 2 * _FEWEST_FREQUENCIES:
            edges.insert(0, edges[0] // 2)
        matrices = [d.T @ d.conj() / max(len(d), 1) for d in np.split(rows, edges[:-1])]
        return cls(deviations, probes, chosen, theta[order], np.r_[0, edges], np.array(matrices))

    @property
    def axes(self) -> Array:
        """The strong components."""
        return self.probes[:, 1 : self.probes.shape[1] - self.pairs.size]

    def beside(
        self, smooth: Callable[[float, Array], Array], lines: Callable[[float, Array], Array] | None
    ) -> pd.DataFrame:
        """One row for each quantity and octave. The model's matrix is ``smooth`` plus ``lines``.

        Both take a frequency and probes in the data's units. ``first`` and ``second`` number the
        series of a pair, and are −1 for a power.
        """
        probes, singles = self.probes / self.deviations[:, None], -self.pairs.size or None
        loudness, rows = np.einsum("bkk->b", self.matrices).real, list[tuple[object, ...]]()
        for theta, sample, loud in zip(
            np.split(self.theta, self.edges[1:-1]), self.matrices, loudness, strict=True
        ):
            if loud <= _EMPTY_SHARE * loudness.max():
                continue
            parts = np.array_split(theta, min(len(theta), _MOST_FREQUENCIES))
            terms = np.repeat([smooth(t.mean(), probes) for t in parts], [*map(len, parts)], axis=0)
            terms = terms + (np.array([lines(t, probes) for t in theta]) if lines else 0)
            model, powers = terms.mean(axis=0), np.einsum("fkk->fk", terms).real
            # The relative standard error of each mean power in the octave. It is 1/√m for m
            # frequencies of equal power, and larger if a few frequencies hold most of the power.
            errors = np.linalg.norm(powers, axis=0) / powers.sum(axis=0)
            band = theta[0], theta[-1]
            diagonals = np.c_[model.diagonal(), sample.diagonal()].real
            for k, (modelled, observed) in enumerate(diagonals[:singles]):
                distance = abs(np.log(modelled / max(observed, 1e-300)))
                off = distance > np.log(_POWER_FACTOR) + 3 * errors[k]
                name = f"component {k}" if k else "the mean of the series"
                rows.append((name, -1, -1, *band, observed, modelled, off))
            for number, pair in enumerate(self.pairs):
                i, j = 2 * number - self.pairs.size + np.arange(2)
                roots = [
                    abs(m[i, j]) / np.sqrt(abs(m[i, i] * m[j, j]) + 1e-300) for m in (sample, model)
                ]
                distance = abs(np.diff(np.arctanh(np.minimum(roots, 0.99)))[0])
                off = distance > _FISHER_DISTANCE + 3 * max(errors[i], errors[j]) / np.sqrt(2)
                rows.append(("", *pair, *band, *np.square(roots), off))
        columns = ["of", "first", "second", "low", "high", "sample", "model", "off"]
        return pd.DataFrame(rows, columns=columns)


def with_names(table: pd.DataFrame, columns: pd.Index | None) -> pd.DataFrame:
    """A check's table with its quantities in words, in their order and then by frequency."""
    quantities = [
        f"power of {of}"
        if of
        else f"coherence of {series_name(columns, i)} and {series_name(columns, j)}"
        for of, i, j in table[["of", "first", "second"]].itertuples(index=False)
    ]
    table = table.drop(columns=["of", "first", "second"])
    table.insert(0, "quantity", quantities)
    order = np.argsort(pd.factorize(table["quantity"])[0], kind="stable")
    return table.iloc[order].reset_index(drop=True).astype({"off": bool})


def series_name(columns: pd.Index | None, number: int) -> str:
    return f"series {number}" if columns is None else str(columns[number])
