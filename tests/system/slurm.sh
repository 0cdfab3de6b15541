#!/bin/bash
# Runs the quick config on a real one-node Slurm, through each shipped profile, and compares the
# tables with a local run's. Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and
# iproute2.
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

run_quick() {
    local name=$1
    shift
    echo "Running the quick config: $name"
    hdspectra init "$work/$name" >/dev/null
    (cd "$work/$name" && snakemake --configfile config/quick.yaml "$@") >"$work/$name.log" 2>&1
}

checksums() {
    (cd "$work/$1/results/quick" && find . -name '*.csv' ! -name costs.csv | sort | xargs sha256sum)
}

start_slurm
run_quick local --cores 2
for profile in ${PROFILES:-slurm generic}; do
    : >"$work/jobs.txt"
    options=(--profile "workflow/profiles/$profile" --seconds-between-status-checks 2)
    [ "$profile" != slurm ] || options+=(--slurm-init-seconds-before-status-checks 3)
    run_quick "$profile" "${options[@]}"
    diff <(checksums local) <(checksums "$profile")
    jobs=$(grep -c JobState=COMPLETED "$work/jobs.txt")
    echo "$profile: Slurm completed $jobs jobs; all $(checksums local | wc -l) tables equal the local run's"
done
