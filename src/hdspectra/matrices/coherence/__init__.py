"""The mathematics of ``coherence_test``: a band of a panel, its p-values and its estimates."""
