"""The study of how often the bootstrap selects each order."""

from hdspectra.study.kinds import Kind, Output

KIND = Kind(
    cost=12,
    tables={
        "confusion": Output(
            f"{__name__}.tables:confusion",
            "Share of samples in which the bootstrap chooses each model, and in which its "
            "choice contains the true one.",
        ),
    },
)
