"""The study of how well estimators recover a known law."""
