include: "stocks_common.smk"


STOCK_OUTPUTS = [
    *stock_outputs(STOCK_TABLES, ".csv", [".md", ".tex"]),
    *stock_outputs(STOCK_FIGURES, ".png", [".pdf"]),
]
STOCK_TARGETS = collect(list(map(str, STOCK_OUTPUTS)), panel=PANELS)
TARGETS += STOCK_TARGETS


wildcard_constraints:
    panel="[^/]+",
    method="[^/]+",


rule stocks:
    """The analysis of every panel in the config, or of the one given as prices=FILE."""
    input:
        STOCK_TARGETS,


rule stock_simulate:
    """A price panel with a known law."""
    input:
        begin_run,
    output:
        path=f"{STOCKS}/work/simulated-prices.csv",
    log:
        f"{STOCK_LOGS}/simulate.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        call=call(
            "hdspectra.study.stocks.market:write_prices",
            simulate=panel_setting("simulate"),
            seed=STOCK_SEED,
        ),
        code=code_hash("hdspectra.study.stocks.market"),
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_fetch:
    """Prices from a git repository. It runs where Snakemake does, as nodes may have no network."""
    input:
        begin_run,
    output:
        path=f"{STOCKS}/work/fetched-prices.csv",
    log:
        f"{STOCK_LOGS}/simulate.log",
    conda:
        ENVIRONMENT
    params:
        call=call("hdspectra.study.stocks.fetch:fetch_prices", source=panel_setting("fetch")),
        code=code_hash("hdspectra.study.stocks.fetch"),
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_prepare:
    """Log returns, less splits, factors and common volatility as the panel asks."""
    input:
        begin_run,
        prices_file=price_file,
    output:
        residuals_file=f"{STOCKS}/work/residuals.npy",
        description=f"{STOCKS}/work/description.json",
    log:
        f"{STOCK_LOGS}/prepare.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        call=call("hdspectra.study.stocks.preparation:prepare_panel", steps=preparation_steps),
        code=code_hash("hdspectra.study.stocks.preparation"),
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_fit:
    """One method's fits of the four models."""
    input:
        residuals=f"{STOCKS}/work/residuals.npy",
    output:
        output=f"{STOCKS}/work/{{method}}/fits.json",
    log:
        f"{STOCK_LOGS}/{{method}}/fits.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        call=call(
            "hdspectra.study.stocks.fits:fit_models",
            method=lambda wildcards: wildcards.method,
            spline_kind=panel_setting("spline_kind"),
            removed_factors=panel_setting("factors"),
        ),
        code=fitting_code,
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_bootstrap:
    """Bootstrap samples `first` to `last` of the four models."""
    input:
        residuals=f"{STOCKS}/work/residuals.npy",
        fits=f"{STOCKS}/work/{{method}}/fits.json",
    output:
        output=f"{STOCKS}/work/{{method}}/losses-{{first}}-{{last}}.json",
    log:
        f"{STOCK_LOGS}/{{method}}/losses-{{first}}-{{last}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        call=call(
            "hdspectra.study.stocks.fits:bootstrap", samples=bootstrap_numbers, seed=STOCK_SEED
        ),
        code=code_hash("hdspectra.study.stocks.fits"),
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_control:
    """The sign-flip test, which needs no fit."""
    input:
        residuals=f"{STOCKS}/work/residuals.npy",
    output:
        output=f"{STOCKS}/work/control.json",
    log:
        f"{STOCK_LOGS}/control.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        call=call("hdspectra.study.stocks.fits:run_control", seed=STOCK_SEED),
        code=code_hash("hdspectra.study.stocks.fits"),
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_control_fits:
    """One method's AR(1) fits without common volatility, and with flipped signs."""
    input:
        residuals=f"{STOCKS}/work/residuals.npy",
    output:
        output=f"{STOCKS}/work/{{method}}/controls.json",
    log:
        f"{STOCK_LOGS}/{{method}}/controls.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        call=call(
            "hdspectra.study.stocks.fits:fit_controls",
            method=lambda wildcards: wildcards.method,
            spline_kind=panel_setting("spline_kind"),
            flips=panel_setting("flipped_fits"),
            seed=STOCK_SEED,
        ),
        code=fitting_code,
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_volatility:
    """The log-determinant fits with a common scale allowed for."""
    input:
        residuals=f"{STOCKS}/work/residuals.npy",
    output:
        output=f"{STOCKS}/work/volatility.json",
    log:
        f"{STOCK_LOGS}/volatility.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        call=call("hdspectra.study.stocks.fits:compare_scales", seed=STOCK_SEED),
        code=code_hash("hdspectra.study.stocks.fits", estimator_modules()["logdet"]),
        command=job_command,
    shell:
        "{params.command} {log:q} <<< {params.call:q}"


rule stock_results:
    """All tables and figures of a panel."""
    input:
        stock_work,
    output:
        STOCK_OUTPUTS,
    log:
        f"{STOCK_LOGS}/results.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=stock_memory,
        runtime=stock_minutes,
    params:
        settings=lambda wildcards: PANELS[wildcards.panel],
        seed=STOCK_SEED,
        captions=STOCK_TABLES | STOCK_FIGURES,
        code=code_hash("hdspectra.study.stocks.results"),
    script:
        "../scripts/stock_results.py"
