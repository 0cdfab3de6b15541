include: "workflow/Snakefile"


# Snakemake forgets the default target of an included file, and would then build nothing.
ENGINE.make_default("all")
