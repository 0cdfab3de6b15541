from hdspectra.study.run.joblog import logged
from hdspectra.study.stocks.market import write_prices

with logged(snakemake.log[0]):
    write_prices(snakemake.params.settings["simulate"], snakemake.params.seed, snakemake.output[0])
