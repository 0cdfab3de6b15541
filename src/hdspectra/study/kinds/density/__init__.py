"""The study that compares estimators of the spectral density matrix."""

from hdspectra.study.kinds import Kind, Output

KIND = Kind(
    cost=3,
    tables={
        "errors": Output(
            f"{__name__}.tables:errors",
            "Squared Frobenius error of the spectral density matrix over all frequencies, "
            "relative to the truth's norm, and the mean squared error of one-step forecasts "
            "of a fresh panel, relative to the true model's.",
        ),
    },
    figures={
        "comparison": Output(
            f"{__name__}.figures:errors",
            "Errors of four estimators of the spectral density matrix, and of their forecasts.",
        ),
    },
)
