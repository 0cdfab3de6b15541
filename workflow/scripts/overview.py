from pathlib import Path

from hdspectra.study.estimation.overview import write_overview
from hdspectra.study.joblog import logged
from hdspectra.study.plan import Study

with logged(snakemake.log[0]):
    studies = [Study.from_json(text) for text in snakemake.params.studies]
    write_overview(studies, Path(snakemake.output[0]).parent)
