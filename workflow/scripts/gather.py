from pathlib import Path

from hdspectra.study.design.plan import Study
from hdspectra.study.run.gather import gather
from hdspectra.study.run.job import logged

with logged(snakemake.log[0]):
    table = Path(snakemake.output.table)
    gather(Study.from_json(snakemake.params.study), table.parents[1], table)
