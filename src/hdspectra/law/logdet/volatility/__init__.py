"""A scale that all innovations share: how it is detected, and how it is taken out of a panel."""
