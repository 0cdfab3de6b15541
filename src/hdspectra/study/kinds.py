"""The table of study kinds. It names modules and loads none, so a Snakefile can read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Output:
    """A table or figure, made by ``maker(replicates, study, **part)``, named "module:function".

    ``split`` may hold "model" and "parameter": there is then one file for each, and ``part``
    says which. A study that lists no ``outputs`` gets all that are not ``optional``.
    """

    maker: str
    caption: str
    split: tuple[str, ...] = ()
    optional: bool = False


@dataclass(frozen=True)
class Kind:
    """``rows`` names a module with ``rows(trial) -> list[dict]``; ``cost`` is its time in fits."""

    rows: str
    cost: float = 1
    tables: Mapping[str, Output] = field(default_factory=dict)
    figures: Mapping[str, Output] = field(default_factory=dict)


KINDS = {
    "estimation": Kind(
        rows="hdspectra.study.estimation.rows",
        tables={
            "distances": Output(
                "hdspectra.study.estimation.tables:distances",
                "Mean L² and Wasserstein distances between the true and the fitted marginal CDFs.",
            ),
            "fits": Output(
                "hdspectra.study.estimation.tables:fits",
                "Share of fits whose loss is no higher than the true law's, share with the true "
                "order, and share that the test of fit rejects at 5%.",
            ),
            "coverage": Output(
                "hdspectra.study.estimation.tables:coverage",
                "Coverage and width of the 90% intervals for each marginal's mean and standard "
                "deviation, and of the 90% pointwise band for its CDF at 20 fixed points "
                "(inner: those at which the true CDF is neither 0 nor 1).",
                optional=True,
            ),
            "published": Output(
                "hdspectra.study.estimation.published:comparison",
                "L² distance between the true and the fitted CDF, beside the values of Namdari, "
                "Aue and Paul (arXiv:2504.10257). The ratio is our mean over theirs. Distances "
                "depend on the candidate grid, which the paper does not give.",
                split=("parameter",),
                optional=True,
            ),
            "identifiability": Output(
                "hdspectra.study.estimation.diagnostic:diagnostics",
                "Rank and smallest eigenvalue of the Gram matrix G of the candidate spectra, and "
                "of the information matrix B'MB. The weights are identifiable when the second "
                "has rank one less than the number of atoms.",
                optional=True,
            ),
            "band-widths": Output(
                "hdspectra.study.estimation.bands:widths",
                "Mean L² distance, and the area between the pointwise 5% and 95% quantiles of "
                "the fitted CDFs.",
                optional=True,
            ),
        },
        figures={
            "bands": Output(
                "hdspectra.plots.study:bands",
                "The true CDF, and the pointwise median and 90% band of the fitted CDFs.",
                split=("model", "parameter"),
                optional=True,
            ),
            "eigenvalues": Output(
                "hdspectra.plots.study:eigenvalues",
                "Eigenvalues of one sample's covariance matrix against their limiting density.",
                optional=True,
            ),
            "consistency": Output(
                "hdspectra.plots.study:consistency",
                "Mean L² distance as p and n grow, with two Monte Carlo standard errors.",
                optional=True,
            ),
        },
    ),
    "density": Kind(
        rows="hdspectra.study.density.rows",
        cost=10,
        tables={
            "errors": Output(
                "hdspectra.study.density.tables:errors",
                "Squared Frobenius error of the spectral density matrix over all frequencies, "
                "relative to the truth's norm, and the mean squared error of one-step forecasts "
                "of a fresh panel, relative to the true model's.",
            ),
        },
        figures={
            "comparison": Output(
                "hdspectra.plots.density:errors",
                "Errors of four estimators of the spectral density matrix, and of their forecasts.",
            ),
        },
    ),
    "selection": Kind(
        rows="hdspectra.study.selection.rows",
        cost=20,
        tables={
            "confusion": Output(
                "hdspectra.study.selection.tables:confusion",
                "Share of samples in which the bootstrap chooses each model, and in which its "
                "choice contains the true one.",
            ),
        },
    ),
}
