from pathlib import Path

from hdspectra.study.gather import gather
from hdspectra.study.joblog import logged
from hdspectra.study.plan import Study

with logged(snakemake.log[0]):
    table = Path(snakemake.output.table)
    gather(Study.from_json(snakemake.params.study), table.parents[1], table)
