# snakemake --profile workflow/profiles/generic
# Set the three commands for your scheduler; as shipped they are for Slurm. The first must print
# the job's id. {resources.runtime} is in minutes.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sbatch --parsable --output=/dev/null
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
# Prints running, success or failed for the job id in $0. A job that Slurm has forgotten counts as
# a success: Snakemake then looks for its output, and retries the job if there is none. An id such as
# "7;other" names a cluster, and variables such as SQUEUE_PARTITION would hide a job that still runs.
# Snakemake also tries each value as a path, and fails on over 255 characters without a slash.
cluster-generic-status-cmd: >-
  bash -c 'unset $(compgen -e SQUEUE_); IFS=";" read -r job cluster <<< "$0";
  case $(squeue --noheader --states=all --format=%T --jobs="$job" ${cluster:+--clusters="$cluster"}
  </dev/null 2>&1 | grep -v ^CLUSTER) in
  COMPLETED|""|*"Invalid job id"*) echo success;;
  FAILED|CANCELLED|TIMEOUT|OUT_OF_MEMORY|NODE_FAIL|BOOT_FAIL|DEADLINE|PREEMPTED) echo failed;;
  *) echo running;; esac'
cluster-generic-cancel-cmd: scancel
jobs: 200
# Each attempt asks for at least twice the memory and time of the one before.
retries: 2
keep-going: true
latency-wait: 60
# For all jobs but batches, which work out their own. The time is in minutes.
default-resources:
  mem_mb: int(1000 + 40 * input.size_mb) * 2 ** (attempt - 1)
  runtime: int(5 + 3 * input.size_mb) * 3 ** (attempt - 1)
