"""The study of fits to panels with common volatility or a frequency filter."""

from hdspectra.study.kinds import Kind, Output

KIND = Kind(
    cost=1.5,
    errors={
        "spectrum_error": "Error of the mean spectrum",
        "ar1_error": "Error of ar1",
        "variance_error": "Error of the variance",
    },
    tables={
        "errors": Output(
            f"{__name__}.tables:errors",
            "Shares of samples in which volatility and a filter were found, mean Wasserstein "
            "errors, the mean spectrum's largest relative error within the study's frequencies, "
            "and the test of fit at 5%.",
        ),
        "worst": Output(
            f"{__name__}.tables:worst",
            "The largest error of the mean spectrum, and the largest χ²/dof, in any sample.",
        ),
        "coverage": Output(
            f"{__name__}.tables:coverage",
            "Coverage of the 90% intervals for each quantity's mean and standard deviation "
            "across directions.",
        ),
    },
)
