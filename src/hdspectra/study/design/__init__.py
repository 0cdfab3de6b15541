"""Step 1: check a config, and plan its cells, batches and seeds."""
