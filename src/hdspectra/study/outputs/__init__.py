"""Step 4: summarise a table of replicates, and write its tables and figures."""
