from pathlib import Path

from hdspectra.study.run.job import logged
from hdspectra.study.stocks.outcome import Outcome
from hdspectra.study.stocks.results import write_figures, write_tables

with logged(snakemake.log[0]):
    params, folder = snakemake.params, Path(snakemake.output[0]).parent
    outcome = Outcome(snakemake.wildcards.panel, params.settings, params.seed, folder / "work")
    write_tables(outcome, params.captions, folder)
    write_figures(outcome, folder)
