from snakemake.utils import min_version

min_version("9.27")

# Snakemake would merge a config from the command line into this one, not replace it.
if not workflow.overwrite_configfiles:

    configfile: "config/paper.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/replicates.smk"
include: "workflow/rules/summaries.smk"
include: "workflow/rules/stocks.smk"


rule all:
    default_target: True
    input:
        TARGETS,
