"""Step 3: compute batches of replicates, gather them into tables, and record the run."""
