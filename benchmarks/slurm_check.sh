#!/bin/bash
# Start a one-node Slurm on loopback, run the quick config on two halos through it, compare the
# values with a local run's, and stop what was started. As root on Debian, with the `slurm` extra:
#
#   apt-get install munge slurmctld slurmd slurm-client
#   ./with-env pip install --editable ".[slurm]"
#   ./with-env benchmarks/slurm_check.sh
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# The plugin drops SLURM_CONF before its inner srun, so the config must lie in the usual place.
config=/etc/slurm/slurm.conf

refuse() { echo "Error: $1" >&2; exit 2; }
[ "$(id -u)" = 0 ] || refuse "Slurm's daemons need root. Run this as root, on a spare machine."
for program in munged slurmctld slurmd sbatch; do
    command -v $program >/dev/null || refuse "$program is missing. See the top of $0."
done
python -c "import snakemake_executor_plugin_slurm" 2>/dev/null ||
    refuse "Snakemake's Slurm plugin is missing. See the top of $0."
[ ! -e $config ] || refuse "$config exists, and is left as it is. Use a machine without Slurm."

work=$(mktemp -d)
daemons=()
stop() {
    scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf $config "$work"
}
trap stop EXIT

chmod 755 "$work"
mkdir "$work"/{state,spool,local,cluster}
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munge.log" &
daemons+=($!)

node=$(hostname -s)
mkdir -p "$(dirname $config)"
cat >$config <<CONFIG
ClusterName=check
SlurmctldHost=$node(127.0.0.1)
AuthInfo=socket=$work/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=$node Default=YES State=UP
CONFIG
until [ -S "$work/munge.socket" ]; do sleep 0.2; done
for daemon in slurmctld slurmd; do
    $daemon -D >"$work/$daemon.log" 2>&1 &
    daemons+=($!)
done
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && break
    sleep 1
done
[ "$(sinfo --noheader --format %T)" = idle ] || refuse "Slurm did not start: $(tail "$work"/*.log)"

# Two batches a halo, so that their join goes through Slurm too.
settings=(--configfile "$root/config/quick.yaml" --config
    "analyse=[reference_16gyr, reference_9.7gyr]" "halos={reference_16gyr: {targets: [lmc]}}"
    "orientations={batch_size: 70}")
(cd "$work/local" && halolens run "${settings[@]}" --quiet all)
eager=(--slurm-init-seconds-before-status-checks 3 --seconds-between-status-checks 3)
(cd "$work/cluster" && halolens run "${settings[@]}" --profile slurm "${eager[@]}")
jobs=$(cat "$work"/cluster/.snakemake/log/*.log | grep -c 'has been submitted with SLURM') ||
    refuse "No job went through Slurm."
echo "Slurm ran $jobs jobs."

halolens compare --tolerance 0 "$work/local/results" "$work/cluster/results"
