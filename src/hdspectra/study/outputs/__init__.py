"""Step 4: summarise a table of replicates, and write its tables and figures."""

# Ends the names of the two files with a figure's caption, since a table may have the figure's name.
CAPTION = "-figure"
