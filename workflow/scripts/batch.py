import json

from hdspectra.study.batches import run_batch
from hdspectra.study.cell import Cell
from hdspectra.study.joblog import logged

with logged(snakemake.log[0]):
    replicates = range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    run_batch(Cell(**json.loads(snakemake.params.cell)), replicates, snakemake.output[0])
