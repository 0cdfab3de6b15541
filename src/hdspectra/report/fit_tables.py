"""The numbers of a fit's report. Its summary, its page, its charts and its files all use these."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hdspectra.base.arrays import Array
from hdspectra.base.messages import Note
from hdspectra.errors import DataWarning, InputError, warn_about_data
from hdspectra.law import identified
from hdspectra.law.components import Components, components
from hdspectra.law.result import Fit
from hdspectra.panel.panel import PanelLike
from hdspectra.process.arma import order_name
from hdspectra.report.sentences import FrequencyUnit, eigenvalue_doubt, number

# The eigenvalues of the spectral density matrix H are reported at four frequencies, which lie these
# fractions of the way from the lowest fitted frequency to the highest.
_SHARES_OF_BAND = (0, 0.2, 0.5, 1)


@dataclass(frozen=True, eq=False)
class FitTables:
    """A table is None if the fit has nothing for it, or if it needs the panel's ``parts``.

    Intervals and bands are at 90%, and are left out if the law does not describe the panel.
    """

    fit: Fit
    parts: Components | None = None

    @classmethod
    def of(cls, fit: Fit, x: PanelLike | None) -> "FitTables":
        tables = cls(fit, None if x is None else components(x, fit, must_match=True))
        if not fit.describes_panel:
            warn_about_data(Note("misfit", eigenvalue_doubt(fit)))
        return tables

    def by_name(self) -> dict[str, pd.DataFrame]:
        found = {
            "eigenvalues": self.eigenvalues,
            "intervals": self.intervals,
            "bands": self.bands,
            "law": self.fit.law.to_frame(),
            "orders": self.orders,
            "comparisons": self.comparisons,
            "factors": self.factors,
            "loadings": self.loadings,
            "volatility": self.volatility,
        }
        return {name: table for name, table in found.items() if table is not None}

    @property
    def has_limits(self) -> bool:
        return bool(self.fit.draws) and self.fit.describes_panel

    @property
    def quantities(self) -> tuple[str, ...]:
        """The names of the reported quantities that mean the same in every order."""
        return tuple(name for name in identified.NAMES if name in self.fit.marginals)

    @cached_property
    def frequencies(self) -> dict[str, float]:
        """The radians at which H is shown, under names such as H(0.1) in the reader's unit."""
        thetas = np.interp(_SHARES_OF_BAND, (0, 1), self.fit.frequency_band or (0, np.pi))
        per_radian = FrequencyUnit.of(self.fit).per_radian
        return {f"H({number(theta * per_radian, 3)})": theta for theta in thetas.tolist()}

    @cached_property
    def eigenvalues(self) -> pd.DataFrame:
        """One row for each rank, and a column for each matrix, with those of its band."""
        table = pd.DataFrame({"rank": np.arange(self.fit.p) + 1})
        if self.parts:
            table["sample_covariance"] = np.pad(self._powers, (0, len(table) - len(self._powers)))
        matrices: dict[str, str | float] = {name: name for name in ("covariance", "innovations")}
        for name, of in (matrices | self.frequencies).items():
            # A matrix is skipped if the fit cannot give its eigenvalues: the innovation covariance
            # if only a band of frequencies was fitted, or whatever an older saved fit lacks.
            with _without_data_warnings(), suppress(InputError):
                table[name] = self.fit.eigenvalues(of)
                if self.has_limits:
                    limits = self.fit.eigenvalue_band(of)[["lower", "upper"]]
                    table[[f"{name}_lower", f"{name}_upper"]] = limits
        return table

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """Every quantity's mean and standard deviation, with its interval if it has one."""
        rows = [
            (name, statistic, getattr(marginal, statistic))
            for name, marginal in self.fit.marginals.items()
            for statistic in ("mean", "std")
        ]
        table = pd.DataFrame(rows, columns=["parameter", "statistic", "estimate"])
        if not self.has_limits:
            return table
        with _without_data_warnings():
            given = self.fit.intervals().set_index(keys := ["parameter", "statistic"])
        table = table.set_index(keys)
        return given.reindex(table.index).fillna(table).reset_index()

    @cached_property
    def bands(self) -> pd.DataFrame | None:
        """Each quantity's ``fit.band``, one below the other."""
        if not self.has_limits:
            return None
        bands = {name: self.band(name) for name in self.fit.draws}
        return pd.concat(bands, names=["parameter"]).reset_index("parameter").reset_index(drop=True)

    def band(self, name: str, x: Array | None = None) -> pd.DataFrame:
        with _without_data_warnings():
            return self.fit.band(name, x)

    @property
    def orders(self) -> pd.DataFrame | None:
        """The orders that were tried, the best first."""
        ranked = sorted(self.fit.order_scores.items(), key=lambda item: item[1])
        rows = [(order_name(k), *k, score, k in self.fit.plausible_orders) for k, score in ranked]
        columns = ["model", "ar_order", "ma_order", "score", "plausible"]
        return pd.DataFrame(rows, columns=columns) if rows else None

    @property
    def comparisons(self) -> pd.DataFrame | None:
        """The curves behind the verdict, one below the other. Frequencies are the reader's."""
        if (verdict := self.fit.verdict) is None:
            return None
        per_radian = FrequencyUnit.of(self.fit).per_radian
        curves = [("mean spectrum", verdict.spectrum, verdict.spectrum.at * per_radian)]
        curves += [("eigenvalues", each, each.at) for each in verdict.eigenvalues]
        blocks = [
            {
                "compared": name,
                "low": each.low * per_radian,
                "high": each.high * per_radian,
                "at": at,
                "sample": each.observed,
                "law": each.expected,
                "log_error": each.error,
                "log_error_by_chance": each.chance,
            }
            for name, each, at in curves
        ]
        return pd.concat(map(pd.DataFrame, blocks), ignore_index=True)

    @property
    def factors(self) -> pd.DataFrame | None:
        """The sample's principal components that the fit set aside."""
        if not (self.parts and (count := self.parts.factors)):
            return None
        # A row of zeros is put between consecutive segments of the panel, so that the lag-one
        # products never pair rows of different segments.
        series = np.insert(self.parts.scores[:, :count], list(self.parts.joins), 0, axis=0)
        lag_one = np.sum(series[1:] * series[:-1].conj(), axis=0).real / len(self.parts.scores)
        return pd.DataFrame(
            {
                "factor": np.arange(count) + 1,
                "sample_variance": self._powers[:count],
                "share": self._powers[:count] / self._powers.sum(),
                "autocorrelation": lag_one / self._powers[:count],
            }
        )

    @property
    def loadings(self) -> pd.DataFrame | None:
        """The weight of each series in each factor."""
        if not (self.parts and (count := self.parts.factors)):
            return None
        axes, names = self.parts.axes[:, :count], self.parts.columns
        # An eigenvector's sign or phase is arbitrary, so its largest loading is made positive.
        axes = axes / np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(count)])
        table = pd.DataFrame(axes, columns=[f"factor_{k + 1}" for k in range(count)])
        table.insert(0, "series", range(len(axes)) if names is None else list(names))
        return table

    @property
    def volatility(self) -> pd.DataFrame | None:
        """The common scale at each time, or at each row's number if the times are not known."""
        if (path := self.fit.volatility) is None:
            return None
        times = self.parts.times if self.parts else None
        if times is None or len(times) != len(path):
            times = pd.RangeIndex(len(path))
        return pd.DataFrame({"time": times.get_level_values(-1), "volatility": path})

    @cached_property
    def _powers(self) -> Array:
        assert self.parts
        return np.mean(np.abs(self.parts.scores) ** 2, axis=0)


@contextmanager
def _without_data_warnings() -> Iterator[None]:
    """The report says itself what is doubtful, so the fit need not warn of it."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        yield
