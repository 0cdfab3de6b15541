from hdspectra.study.run.joblog import logged
from hdspectra.study.stocks.fits import fit_controls

with logged(snakemake.log[0]):
    method, params = snakemake.wildcards.method, snakemake.params
    flips = params.settings["flipped_fits"]
    fit_controls(snakemake.input.residuals, method, flips, params.seed, snakemake.output[0])
