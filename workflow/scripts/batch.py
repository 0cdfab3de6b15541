import json

from hdspectra.study.design.cell import Cell
from hdspectra.study.run.batches import run_batch
from hdspectra.study.run.joblog import logged

with logged(snakemake.log[0]):
    replicates = range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    run_batch(Cell(**json.loads(snakemake.params.cell)), replicates, snakemake.output[0])
