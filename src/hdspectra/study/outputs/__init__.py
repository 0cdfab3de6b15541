"""Step 4: summarise a table of replicates, and write its tables and figures."""

# The suffix of a caption's file name. The caption of the figure NAME goes into NAME-figure.md and
# NAME-figure.tex, since NAME.md and NAME.tex may hold a table.
CAPTION = "-figure"
