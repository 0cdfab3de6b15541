from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# The folder of this file, also under --directory, under -s, and as a module.
HOME = Path(str(workflow.current_basedir.get_path_or_uri(secret_free=True)))
DEFAULT_CONFIG = Path("config/paper.yaml")
# As a module, leave the default target to a workflow that has one already.
IS_FIRST = workflow.default_target is None

# Snakemake would merge a config from the command line into this one, not replace it.
if not workflow.overwrite_configfiles:

    configfile: DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else HOME / DEFAULT_CONFIG


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/jobs.smk"
include: "workflow/rules/replicates.smk"
include: "workflow/rules/summaries.smk"
include: "workflow/rules/stocks.smk"
include: "workflow/rules/real.smk"
include: "workflow/rules/paper.smk"


rule all:
    default_target: IS_FIRST
    input:
        TARGETS,
        begin_run,
