from pathlib import Path

from hdspectra.study.real.results import write_results
from hdspectra.study.run.job import logged

with logged(snakemake.log[0]):
    params, folder = snakemake.params, Path(snakemake.output[0]).parent
    write_results(snakemake.input, params.settings, params.captions, folder)
