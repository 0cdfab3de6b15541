"""Step 2: find the header and the rows of data in a grid of cells."""
