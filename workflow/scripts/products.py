from pkgutil import resolve_name

from hdspectra.study.joblog import logged
from hdspectra.study.plan import Study

with logged(snakemake.log[0]):
    write = resolve_name(snakemake.params.writer)
    write(Study.from_json(snakemake.params.study), snakemake.input.table)
