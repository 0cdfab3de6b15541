# Snakemake's own lock outlives a killed run. The workflow takes one that dies with the process.
nolock: true
rerun-incomplete: true
# The default scheduler starts a linear-programming solver each time that a core falls free.
scheduler: greedy
