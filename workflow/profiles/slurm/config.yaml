# snakemake --profile workflow/profiles/slurm
executor: slurm
jobs: 200
# Each attempt asks for at least twice the memory and time of the one before.
retries: 2
keep-going: true
latency-wait: 60
# With squeue the workflow follows the jobs itself, and needs no accounting database.
slurm-status-command: squeue
# For all jobs but batches, which work out their own. The time is in minutes.
default-resources:
  mem_mb: int(1000 + 40 * input.size_mb) * 2 ** (attempt - 1)
  runtime: int(5 + 3 * input.size_mb) * 3 ** (attempt - 1)
  # slurm_account: my-account
  # slurm_partition: my-partition
