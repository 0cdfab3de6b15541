#!/bin/bash
# Runs the workflow on a real one-node Slurm, through each shipped profile; docs/cluster.md lists
# the checks. Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail

if [ "${1:-}" != inside ]; then
    for tool in slurmctld slurmd sbatch munged mungekey ip unshare; do
        command -v "$tool" >/dev/null || { echo "$tool is not installed" >&2; exit 1; }
    done
    [ "$(id -u)" = 0 ] || { echo "make test-slurm needs root, to make namespaces" >&2; exit 1; }
    # The daemons listen on every address, so they get a network of their own with only loopback.
    # Mounts and processes are private too: nothing outlives the test, or touches a real Slurm.
    exec unshare --net --mount --pid --fork --kill-child --mount-proc bash "$0" inside
fi

work=$(mktemp -d)
daemons=()
finish() {
    local status=$?
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    if [ "$status" = 0 ]; then rm -rf "$work"; else echo "Failed; see the logs in $work" >&2; fi
}
trap finish EXIT

start_slurm() {
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # Name lookups fail on a host with only 127.0.0.1.
    mkdir -p "$work"/{etc,state,spool}
    # The executor plugin strips SLURM_CONF, so jobs must find the files in the usual place.
    mount --bind "$work/etc" /etc/slurm
    mount -t tmpfs -o mode=755 tmpfs /run
    mkdir /run/munge
    echo CgroupPlugin=cgroup/v1 >/etc/slurm/cgroup.conf
    cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
MinJobAge=600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(env -u OMP_NUM_THREADS nproc) RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
    mungekey --create --keyfile "$work/munge.key"
    munged --foreground --key-file "$work/munge.key" --seed-file "$work/munge.seed" \
        >"$work/munged.log" 2>&1 &
    daemons+=($!)
    await test -S /run/munge/munge.socket.2
    slurmctld -D >"$work/slurmctld.log" 2>&1 &
    daemons+=($!)
    slurmd -D -N localhost >"$work/slurmd.log" 2>&1 &
    daemons+=($!)
    await node_is_idle
}

node_is_idle() { [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; }

await() {
    for _ in $(seq 60); do "$@" && return; sleep 0.5; done
    echo "Timed out on: $*" >&2
    return 1
}

# An estimator whose first job on Slurm gives its id, and then waits to be killed.
write_own_study() {
    cat >"$1/stalling.py" <<'PYTHON'
import os
import time
from pathlib import Path

from hdspectra import Law


def fit(x, order):
    if "SLURM_JOB_ID" in os.environ and not Path("stalled").exists():
        Path("stalled").write_text(os.environ["SLURM_JOB_ID"])
        time.sleep(3600)
    return Law(variance=x.var(axis=0))
PYTHON
    cat >"$1/config/own.yaml" <<'YAML'
seed: 1
models: {linked: {function: "workflow/examples/linked_ar.py:draw"}}
estimators: {mine: {function: "stalling.py:fit"}}
studies:
  own: {models: [linked], sizes: [[10, 40]], estimators: [mine], replicates: 3}
YAML
}

# Runs a config in the new folder $work/CHECK-EXECUTOR. The executor is local or a profile.
run() {
    local folder=$work/$1-$2 executor=$2 config=$3 options=(--cores 2)
    if [ "$executor" != local ]; then
        options=(--profile "workflow/profiles/$executor" --seconds-between-status-checks 2)
        options+=(--latency-wait 5)
        [ "$executor" != slurm ] || options+=(--slurm-init-seconds-before-status-checks 3)
    fi
    hdspectra init "$folder" >/dev/null
    write_own_study "$folder"
    (cd "$folder" && timeout 1800 snakemake --configfile "config/$config.yaml" "${options[@]}") \
        >"$folder.log" 2>&1
}

checksums() {
    (cd "$work/$1/results" && find . -name '*.csv' ! -name costs.csv | sort | xargs sha256sum)
}

same_tables() {
    diff <(checksums "$1-local") <(checksums "$1-$2")
    echo "$1, $2: all $(checksums "$1-$2" | wc -l) tables equal the local run's"
}

kill_first_job() {
    local check=$1 profile=$2 folder=$work/$1-$2
    run "$check" "$profile" own &
    local snakemake=$!
    until [ -s "$folder/stalled" ]; do
        kill -0 "$snakemake"
        sleep 0.5
    done
    scancel "$(cat "$folder/stalled")"
    wait "$snakemake"
    grep -q "JobId=$(cat "$folder/stalled") .*JobState=CANCELLED" "$work/jobs.txt"
    same_tables "$check" "$profile"
}

check_quick() {
    run quick local quick
    for profile in $profiles; do
        run quick "$profile" quick
        same_tables quick "$profile"
    done
}

check_killed() {
    run killed local own
    for profile in $profiles; do kill_first_job killed "$profile"; done
}

check_forgetful() {
    sed -i s/^MinJobAge=.*/MinJobAge=2/ /etc/slurm/slurm.conf
    scontrol reconfigure
    run forgetful local own
    kill_first_job forgetful generic
    if run forgetful slurm own; then return 1; fi
    grep "profiles/generic instead" "$work/forgetful-slurm.log"
}

profiles=${PROFILES:-slurm generic}
start_slurm
for check in ${CHECKS:-quick killed forgetful}; do "check_$check"; done
