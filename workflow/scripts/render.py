from pkgutil import resolve_name

from hdspectra.study.design.plan import Study
from hdspectra.study.run.job import logged

with logged(snakemake.log[0]):
    write = resolve_name(snakemake.params.writer)
    write(Study.from_json(snakemake.params.study), snakemake.input.table)
