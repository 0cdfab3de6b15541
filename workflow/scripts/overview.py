from pathlib import Path

from hdspectra.study.design.plan import Study
from hdspectra.study.kinds.estimation.overview import write_overview
from hdspectra.study.run.job import logged

with logged(snakemake.log[0]):
    studies = [Study.from_json(text) for text in snakemake.params.studies]
    write_overview(studies, Path(snakemake.output[0]).parent)
