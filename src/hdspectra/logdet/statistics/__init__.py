"""What is kept of a sample: factors are set aside, and the rest is whitened and windowed."""
