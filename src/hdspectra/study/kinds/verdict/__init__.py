"""The study of how wrong the law is under each verdict, and of the power of its two tests."""

from hdspectra.study.kinds import Kind, Output

_ERRORS = (
    "An error is the Wasserstein distance between the true and the fitted marginal: of the lag-one "
    "autocorrelation, and of the logarithms of the innovation and the long-run variance."
)

KIND = Kind(
    errors={
        "autocorrelation": "Error of the autocorrelation",
        "innovation_variance": "Error of the innovation variance",
        "long_run_variance": "Error of the long-run variance",
    },
    tables={
        "grades": Output(
            f"{__name__}.tables:grades",
            "Share of fits with each verdict, their mean misfit, and the share that the test of "
            "fit and the test of commuting matrices reject at 5%.",
        ),
        "errors-by-grade": Output(
            f"{__name__}.tables:errors_by_grade",
            f"Median and 90th percentile of the law's errors under each verdict. {_ERRORS}",
        ),
        "errors-by-misfit": Output(
            f"{__name__}.tables:errors_by_misfit",
            f"Median and 90th percentile of the law's errors for each size of misfit. {_ERRORS}",
        ),
    },
)
