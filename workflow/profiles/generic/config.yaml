# snakemake --profile workflow/profiles/generic
# Set the two commands for your scheduler; docs/cluster.md has examples. The first must print the
# job's id. {resources.runtime} is in minutes.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sbatch --parsable --output=/dev/null
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
cluster-generic-cancel-cmd: scancel
jobs: 200
# Each attempt asks for twice the memory and time of the one before.
retries: 2
keep-going: true
latency-wait: 60
default-resources:
  mem_mb: 2000 * 2 ** (attempt - 1)
  runtime: 30 * 2 ** (attempt - 1)
