# The paper's analysis of stock returns, for each panel of prices in the config.
STOCK_OUTPUTS = [
    *reported(f"{RESULTS}/stocks/{{panel}}", stocks.TABLES, TABLE, "stocks", panel="{panel}"),
    *reported(
        f"{RESULTS}/stocks/{{panel}}", stocks.FIGURES, CAPTIONED_FIGURE, "stocks", panel="{panel}"
    ),
]
STOCK_TARGETS = collect(list(map(str, STOCK_OUTPUTS)), panel=PANELS)
TARGETS += STOCK_TARGETS


wildcard_constraints:
    panel="[^/]+",
    method="[^/]+",


rule stocks:
    """The analysis of every panel in the config, or of the one given as prices=FILE."""
    input:
        STOCK_TARGETS or needed_for("table1", []),


rule stock_simulate:
    """A price panel with a known law."""
    output:
        "<run>/stocks/{panel}/work/simulated-prices.csv",
    log:
        "<run>/logs/stocks/{panel}/simulate.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        simulate=panel_json("simulate"),
        seed=STOCK_SEED,
        code=code("stocks.prices"),
    shell:
        "{params.python} -m hdspectra.study stock-simulate --simulate {params.simulate}"
        " --seed {params.seed} --out {output:q} --log {log:q}"


rule stock_fetch:
    """Prices from a git repository. It runs where Snakemake does, as nodes may have no network."""
    output:
        "<run>/stocks/{panel}/work/fetched-prices.csv",
    log:
        "<run>/logs/stocks/{panel}/fetch.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        python=python,
        source=panel_json("fetch"),  # It has the checksum of the output, so no code matters.
    shell:
        "{params.python} -m hdspectra.study stock-fetch --source {params.source} --out {output:q}"
        " --log {log:q}"


rule stock_prepare:
    """Log returns, less splits, factors and common volatility as the panel asks."""
    input:
        price_file,
    output:
        residuals="<run>/stocks/{panel}/work/residuals.npy",
        returns="<run>/stocks/{panel}/work/returns.npy",
        description="<run>/stocks/{panel}/work/description.json",
    log:
        "<run>/logs/stocks/{panel}/prepare.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        steps=preparation_steps,
        content=content_of(PANELS, "prices"),
        code=code("stocks.preparation"),
    shell:
        "{params.python} -m hdspectra.study stock-prepare --source {input:q} --steps {params.steps}"
        " --out {output.residuals:q} --log {log:q}"


rule stock_fit:
    """One method's fits of the four models."""
    input:
        "<run>/stocks/{panel}/work/residuals.npy",
    output:
        "<run>/stocks/{panel}/work/{method}/fits.json",
    log:
        "<run>/logs/stocks/{panel}/{method}/fits.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        splines=panel_setting("spline_kind"),
        factors=panel_setting("factors"),
        code=fitting_code,
    shell:
        "{params.python} -m hdspectra.study stock-fit --residuals {input:q}"
        " --method {wildcards.method} --spline-kind {params.splines}"
        " --removed-factors {params.factors} --out {output:q} --log {log:q}"


rule stock_bootstrap:
    """Bootstrap samples `first` to `last` of the four models."""
    input:
        residuals="<run>/stocks/{panel}/work/residuals.npy",
        fits="<run>/stocks/{panel}/work/{method}/fits.json",
    output:
        "<run>/stocks/{panel}/work/{method}/losses-{first}-{last}.json",
    log:
        "<run>/logs/stocks/{panel}/{method}/losses-{first}-{last}.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        seed=STOCK_SEED,
        code=code("stocks.fits"),
    shell:
        "{params.python} -m hdspectra.study stock-bootstrap --residuals {input.residuals:q}"
        " --fits {input.fits:q} --first {wildcards.first} --last {wildcards.last}"
        " --seed {params.seed} --out {output:q} --log {log:q}"


rule stock_control:
    """The sign-flip test, which needs no fit."""
    input:
        "<run>/stocks/{panel}/work/residuals.npy",
    output:
        "<run>/stocks/{panel}/work/control.json",
    log:
        "<run>/logs/stocks/{panel}/control.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        seed=STOCK_SEED,
        code=code("stocks.fits"),
    shell:
        "{params.python} -m hdspectra.study stock-control --residuals {input:q}"
        " --seed {params.seed} --out {output:q} --log {log:q}"


rule stock_control_fits:
    """One method's AR(1) fits without common volatility, and with flipped signs."""
    input:
        "<run>/stocks/{panel}/work/residuals.npy",
    output:
        "<run>/stocks/{panel}/work/{method}/controls.json",
    log:
        "<run>/logs/stocks/{panel}/{method}/controls.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        splines=panel_setting("spline_kind"),
        flips=panel_setting("flipped_fits"),
        seed=STOCK_SEED,
        code=fitting_code,
    shell:
        "{params.python} -m hdspectra.study stock-control-fits --residuals {input:q}"
        " --method {wildcards.method} --spline-kind {params.splines} --flips {params.flips}"
        " --seed {params.seed} --out {output:q} --log {log:q}"


rule stock_rank_controls:
    """The paper's ranking of the four models, on the panels of one control of Table 1."""
    input:
        "<run>/stocks/{panel}/work/returns.npy",
    output:
        "<run>/stocks/{panel}/work/table1/{splines}-{control}.json",
    log:
        "<run>/logs/stocks/{panel}/table1/{splines}-{control}.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        steps=preparation_steps,
        panels=control_panels,
        seed=STOCK_SEED,
        code=code("stocks.controls"),
        estimator=lambda wildcards: code_hash(estimator_modules()[paper.METHOD]),
    shell:
        "{params.python} -m hdspectra.study stock-rank-controls --returns {input:q}"
        " --steps {params.steps} --control {wildcards.control} --spline-kind {wildcards.splines}"
        " --panels {params.panels} --seed {params.seed} --out {output:q} --log {log:q}"


rule stock_volatility:
    """The log-determinant fits with a common scale allowed for."""
    input:
        "<run>/stocks/{panel}/work/residuals.npy",
    output:
        "<run>/stocks/{panel}/work/volatility.json",
    log:
        "<run>/logs/stocks/{panel}/volatility.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        seed=STOCK_SEED,
        code=fitting_code,
    shell:
        "{params.python} -m hdspectra.study stock-volatility --residuals {input:q}"
        " --seed {params.seed} --out {output:q} --log {log:q}"


rule stock_results:
    """All tables and figures of a panel."""
    input:
        stock_work,
    output:
        STOCK_OUTPUTS,
    log:
        "<run>/logs/stocks/{panel}/results.log",
    conda:
        ENVIRONMENT
    params:
        python=python,
        settings=lambda wildcards: as_argument(PANELS[wildcards.panel]),
        seed=STOCK_SEED,
        folder=subpath(output[0], parent=True),
        captions=stocks.TABLES | stocks.FIGURES,
        code=code("stocks.results"),
        style=figure_style,
    shell:
        "{params.python} -m hdspectra.study stock-results --panel {wildcards.panel}"
        " --settings {params.settings} --seed {params.seed} --folder {params.folder:q} --log {log:q}"
