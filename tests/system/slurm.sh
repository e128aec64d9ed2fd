#!/usr/bin/env bash
# Submit the script of --slurm to a one-node Slurm of its own, cancel a task midway, submit it
# again, and compare with a local run. Needs root on Debian. PYTHON must have the dev extra.
if [ "${1:-}" != --inside ]; then
    source "$(dirname "$0")/common.sh"
    need slurmctld slurmctld slurmd slurm-client
    need ip iproute2
    # Its own network and processes: nothing else can reach this Slurm, and none of it outlives us.
    unshare --net --pid --mount-proc --fork --kill-child "$0" --inside
    exit
fi
source "$(dirname "$0")/common.sh"
python=${PYTHON:-$repository/.venv/bin/python}
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with one address alone, Slurm cannot resolve it
export SLURM_CONF=$scratch/slurm.conf
mkdir "$scratch"/{state,spool}
cat >"$SLURM_CONF" <<END
ClusterName=check
SlurmctldHost=$(hostname -s)(127.0.0.1)
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
NodeName=node NodeAddr=127.0.0.1 NodeHostname=$(hostname -s) CPUs=2 RealMemory=8000
PartitionName=all Nodes=node Default=YES State=UP
END
slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
slurmd -D -N node >"$scratch/slurmd.log" 2>&1 &

# await SECONDS COMMAND...
await() {
    local limit=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < limit)) || { tail "$scratch"/*.log; fail "waited in vain for: ${*:2}"; }
        sleep 0.2
    done
}
idle() { [ "$(sinfo -h -o %t 2>/dev/null)" = idle ]; }
drained() { [ -z "$(squeue -h)" ]; }
statuses() { cut -f4 "$output/group/scans.tsv" | grep -cx "$1" || true; }
await 60 idle

input="$scratch/a study" output="$scratch/its results"
cd "$repository"
"$python" -c 'import sys, pathlib; from benchmarks.cohorts import simulate_surfaces
simulate_surfaces(pathlib.Path(sys.argv[1]), 7, labelled=False)' "$input"
options=(--model "age + sex" --permutations 100 --no-report)
for level in participant group; do
    "$python" -m bids_sulcal "$input" "$scratch/local" $level "${options[@]}" 2>/dev/null
done
"$python" -m bids_sulcal "$input" "$output" participant "${options[@]}" --slurm 2 --nprocs 1 >"$scratch/run.sh"

echo "== Submit, and cancel the first shard once it has finished a scan"
submitted=$(bash "$scratch/run.sh")
echo "$submitted"
array=$(grep -oE '[0-9]+' <<<"$submitted" | head -1)
await 120 test -e "$output/sub-sim000/anat/sub-sim000_provenance.json"
scancel "${array}_1"
await 300 drained
cat "$output/logs/slurm-${array}_1.log"
grep -q Interrupted "$output/logs/slurm-${array}_1.log" || fail "the shard was not cut short"
(($(find "$output" -name '*_provenance.json' | wc -l) < 7)) || fail "the shard had finished"

echo "== Submit again"
bash "$scratch/run.sh"
await 300 drained
grep -h 'up to date,' "$output"/logs/slurm-*.log
(($(statuses "done") == 7)) || fail "scans are missing"
cd "$scratch/local"
mapfile -t files < <(find . -name '*.tsv' -o -name '*.gii')
for file in "${files[@]}"; do
    cmp "$file" "$output/$file" || fail "$file differs"
done
echo "All ${#files[@]} tables and maps equal those of a local run."
