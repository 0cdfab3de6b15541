"""Step 4: summarise a table of replicates, and write its tables and figures."""

# A figure's caption goes into NAME-figure.md and .tex, since a table may be called NAME too.
CAPTION = "-figure"
