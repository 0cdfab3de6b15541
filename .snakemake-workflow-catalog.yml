usage:
  mandatory-flags:
    desc: >-
      None. Install the package beside Snakemake first, with `pip install .` in a clone of the same
      release: the rules are planned by it.
  software-stack-deployment:
    conda: true
  report: true
