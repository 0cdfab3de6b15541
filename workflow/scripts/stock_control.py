from hdspectra.study.run.joblog import logged
from hdspectra.study.stocks.fits import run_control

with logged(snakemake.log[0]):
    run_control(snakemake.input.residuals, snakemake.params.seed, snakemake.output[0])
