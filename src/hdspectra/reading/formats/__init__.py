"""Step 1: recognise a file's format, and load it as a table or a grid of cells."""
