from hdspectra.study.run.joblog import logged
from hdspectra.study.stocks.fits import fit_models

with logged(snakemake.log[0]):
    fit_models(snakemake.input.residuals, snakemake.wildcards.method, snakemake.output[0])
