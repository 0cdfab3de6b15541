# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 200
# Each attempt asks for at least twice the memory and time of the one before.
retries: 2
keep-going: true
latency-wait: 60
# With squeue the workflow follows the jobs itself, and needs no accounting database.
slurm-status-command: squeue
default-resources:
  mem_mb: 2000 * 2 ** (attempt - 1)
  runtime: 30 * 2 ** (attempt - 1)
  # slurm_account: my-account
  # slurm_partition: my-partition
