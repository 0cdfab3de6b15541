from hdspectra.study.run.joblog import logged
from hdspectra.study.stocks.preparation import prepare_panel

with logged(snakemake.log[0]):
    prepare_panel(snakemake.input[0], snakemake.params.steps, *snakemake.output)
