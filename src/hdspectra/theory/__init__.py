"""What the limit theorem says about a known law."""
