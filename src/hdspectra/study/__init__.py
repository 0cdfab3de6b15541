"""Simulation studies: their plan, their replicates and their summaries."""
