from hdspectra.study.run.joblog import logged
from hdspectra.study.stocks.fits import bootstrap

with logged(snakemake.log[0]):
    residuals, fits = snakemake.input
    samples = range(int(snakemake.wildcards.first), int(snakemake.wildcards.last) + 1)
    bootstrap(residuals, fits, samples, snakemake.params.seed, snakemake.output[0])
