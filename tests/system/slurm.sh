#!/bin/bash
# Runs the workflow on a real Slurm of two nodes, through each shipped profile; docs/study/cluster.md
# lists the checks. Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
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
declare -A daemons
finish() {
    local status=$?
    stop "${!daemons[@]}"
    if [ "$status" = 0 ]; then rm -rf "$work"; else echo "Failed; see the logs in $work" >&2; fi
}
trap finish EXIT

start() {
    local name=$1
    shift
    "$@" >>"$work/$name.log" 2>&1 &
    daemons[$name]=$!
}

stop() {
    for name in "$@"; do
        [ -v "daemons[$name]" ] || continue
        kill -KILL "${daemons[$name]}" || true
        wait "${daemons[$name]}" || true
        unset "daemons[$name]"
    done 2>/dev/null
}

await() {
    for _ in $(seq 300); do "$@" && return; sleep 1; done
    echo "Timed out on: $*" >&2
    return 1
}

prepare_host() {
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # Name lookups fail on a host with only 127.0.0.1.
    mkdir "$work/etc"
    # The executor plugin strips SLURM_CONF, so jobs must find the files in the usual place.
    mount --bind "$work/etc" /etc/slurm
    mount -t tmpfs -o mode=755 tmpfs /run
    mkdir /run/munge
    echo CgroupPlugin=cgroup/v1 >/etc/slurm/cgroup.conf
    mungekey --create --keyfile "$work/munge.key"
    start munged munged --foreground --key-file "$work/munge.key" --seed-file "$work/munge.seed"
    await test -S /run/munge/munge.socket.2
}

# A fresh cluster with no accounting, and with the arguments as further lines of slurm.conf.
start_slurm() {
    stop slurmctld north south
    rm -rf "$work"/{state,spool-*,jobs.txt}
    mkdir "$work"/{state,spool-north,spool-south}
    cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmdPidFile=/run/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=2
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
PreemptType=preempt/partition_prio
SlurmdTimeout=20
AuthInfo=cred_expire=20
KillWait=5
OverTimeLimit=20
ReturnToService=2
NodeName=north NodeAddr=127.0.0.1 Port=6821 CPUs=1 RealMemory=8000
NodeName=south NodeAddr=127.0.0.1 Port=6822 CPUs=1 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES PriorityTier=1
PartitionName=urgent Nodes=ALL PriorityTier=2
$(printf '%s\n' "$@")
CONF
    start slurmctld slurmctld -D
    # Each node has a process namespace of its own, so that its jobs die with it, as in a power cut.
    for node in north south; do
        start $node unshare --pid --fork --kill-child --mount-proc \
            bash -c "slurmd -D -N $node & wait"
    done
    await nodes_are_idle
}

nodes_are_idle() { [ "$(sinfo --noheader --partition=main --format=%t,%D 2>/dev/null)" = idle,2 ]; }

# An estimator whose first job on each node gives its id, and then waits to be killed.
write_own_study() {
    cat >"$1/stalling.py" <<'PYTHON'
import os
import time
from pathlib import Path

from hdspectra import Law

HERE = Path(__file__).parent


def fit(x, order):
    node = os.environ.get("SLURMD_NODENAME")
    if node and not (HERE / node).exists():
        (HERE / node).write_text(os.environ["SLURM_JOB_ID"])
        time.sleep(3600)
    return Law(variance=x.var(axis=0))
PYTHON
    cat >"$1/config/own.yaml" <<'YAML'
seed: 1
models: {linked: {function: "workflow/examples/linked_ar.py:draw"}}
estimators: {mine: {function: "stalling.py:fit"}}
studies:
  own: {models: [linked], sizes: [[10, 40]], estimators: [mine], replicates: 4, batch_size: 2}
YAML
}

# run CONFIG NAME EXECUTOR [TARGET], in the new folder $work/NAME. The executor is local or a profile.
run() {
    local config=$1 folder=$work/$2 executor=$3 options=(--cores 1)
    shift 3
    if [ "$executor" != local ]; then
        options=(--profile "workflow/profiles/$executor" --latency-wait 5)
        options+=(--seconds-between-status-checks 3 --slurm-init-seconds-before-status-checks 3)
    fi
    hdspectra init "$folder" >/dev/null
    write_own_study "$folder"
    (cd "$folder" && timeout 1800 snakemake "$@" --configfile "config/$config.yaml" "${options[@]}") \
        >"$folder.log" 2>&1
}

tables() { (cd "$work/$1" && find results -name '*.csv' ! -name costs.csv | sort); }

# same_tables CONFIG NAME [TARGET] compares the target, or else every table, with a local run's.
same_tables() {
    [ -d "$work/$1" ] || run "$1" "$1" local
    local wanted=${3:-$(tables "$1")}
    for table in $wanted; do cmp "$work/$1/$table" "$work/$2/$table"; done
    echo "$2: the same tables as the local run's ($(wc -w <<<"$wanted"))"
}

# survive FAULT NAME PROFILE [TARGET] waits for a job in mid-fit on each node, notes their ids in
# $north and $south, and calls FAULT.
survive() {
    run own "${@:2}" &
    local snakemake=$! folder=$work/$2
    until [ -s "$folder/north" ] && [ -s "$folder/south" ]; do
        kill -0 "$snakemake"
        sleep 1
    done
    north=$(cat "$folder/north") south=$(cat "$folder/south")
    "$1"
    wait "$snakemake"
    same_tables own "$2" "${@:4}"
}

preempt_north_and_kill_south() {
    sbatch --quiet --partition=urgent --nodelist=north --output=/dev/null --wrap=true
    stop south
}

cancel_both() { scancel "$north" "$south"; }

ended_as() { grep -q "^JobId=$1 .*JobState=$2 " "$work/jobs.txt"; }

check_faults() {
    start_slurm PreemptMode=CANCEL JobRequeue=0 MinJobAge=0
    survive preempt_north_and_kill_south "faults-$1" "$1"
    ended_as "$north" PREEMPTED
    ended_as "$south" NODE_FAIL
}

check_requeued() {
    start_slurm PreemptMode=REQUEUE JobRequeue=1 MinJobAge=300
    survive preempt_north_and_kill_south "requeued-$1" "$1" results/own/own/replicates.csv
    ended_as "$north" COMPLETED
    ended_as "$south" COMPLETED
}

check_forgetful() {
    start_slurm PreemptMode=CANCEL MinJobAge=2
    survive cancel_both "forgetful-$1" "$1" results/own/own/replicates.csv
}

check_quick() {
    start_slurm PreemptMode=CANCEL
    run quick "quick-$1" "$1"
    same_tables quick "quick-$1"
}

prepare_host
for check in ${CHECKS:-faults}; do
    for profile in ${PROFILES:-slurm generic}; do "check_$check" "$profile"; done
done
