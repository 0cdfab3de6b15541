"""The study of how well estimators recover a known law."""

from hdspectra.study.kinds import Kind, Output

KIND = Kind(
    usual=("distances", "fits"),
    errors={"l2": "L² distance", "wasserstein": "Wasserstein distance"},
    tables={
        "distances": Output(
            f"{__name__}.tables:distances",
            "Mean L² and Wasserstein distances between the true and the fitted marginal CDFs.",
        ),
        "fits": Output(
            f"{__name__}.tables:fits",
            "Share of fits whose loss is no higher than the true law's, share with the true "
            "order, and share that the test of fit rejects at 5%. On a grid that holds the "
            "truth, the first share should be near 1. Without a grid, logdet accepts a higher loss "
            "for a simpler law, so a low share in a small panel is no sign of a failed search: "
            "see the count of fits that did not converge.",
        ),
        "coverage": Output(
            f"{__name__}.tables:coverage",
            "Coverage and width of the 90% intervals for each marginal's mean and standard "
            "deviation, and of the 90% pointwise band for its CDF at 20 fixed points "
            "(inner: those at which the true CDF is neither 0 nor 1).",
        ),
        "published": Output(
            f"{__name__}.published:comparison",
            "L² distance between the true and the fitted CDF, beside the values of Namdari, "
            "Aue and Paul (arXiv:2504.10257). The ratio is our mean over theirs. Distances "
            "depend on the candidate grid, which the paper does not give.",
            split=("parameter",),
        ),
        "agreement": Output(
            f"{__name__}.published:agreement",
            "Our mean L² distances over the published ones, for both parameters together, and "
            "how many lie within two standard errors of them.",
        ),
        "units": Output(
            f"{__name__}.theory:units",
            "The variance of the series, and the limit of the unit in which the paper's "
            "estimator is fitted.",
        ),
        "limit": Output(
            f"{__name__}.theory:distances",
            "Largest relative distance, over the paper's points z and the estimator's splines, "
            "from the Stieltjes transform of the weighted periodogram to its limit, and to the "
            "limit under a constant window of the same mean.",
        ),
        "identifiability": Output(
            f"{__name__}.theory:diagnostics",
            "Rank and smallest eigenvalue of the Gram matrix G of the candidate spectra, and "
            "of the information matrix B'MB. The weights are identifiable when the second "
            "has rank one less than the number of atoms.",
        ),
        "band-widths": Output(
            f"{__name__}.tables:widths",
            "Mean L² distance, and the area between the pointwise 5% and 95% quantiles of "
            "the fitted CDFs.",
        ),
    },
    figures={
        "bands": Output(
            f"{__name__}.figures:bands",
            "The true CDF, and the pointwise median and 90% band of the fitted CDFs.",
            split=("model", "parameter"),
        ),
        "eigenvalues": Output(
            f"{__name__}.figures:eigenvalues",
            "Eigenvalues of one sample's covariance matrix against their limiting density.",
        ),
        "window-eigenvalues": Output(
            f"{__name__}.figures:window_eigenvalues",
            "Eigenvalues of one sample's periodogram, weighted by each spline that peaks in "
            "[0, π], against their limiting density.",
        ),
        "consistency": Output(
            "hdspectra.study.outputs.curves:against_size",
            "Mean L² distance as the panel grows, with two Monte Carlo standard errors. Beside "
            "each panel are the slopes of the fitted lines.",
        ),
    },
)
