"""The study of how often the bootstrap selects each order."""
