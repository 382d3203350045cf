#!/usr/bin/env bash
# Usage: tests/cluster/slurm.sh
# As root, after a build: starts a one-node Slurm, runs the shipped batch scripts on it, and stops
# it. It lives in namespaces of its own, where loopback is the only network.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=launch/lib/setup.sh
source launch/lib/setup.sh
if [[ ${1:-} != --isolated ]]; then
  install_packages slurm
  # When the first process of a PID namespace ends, the kernel ends every daemon and job in it.
  exec unshare --net --uts --pid --fork --mount-proc --kill-child tests/cluster/slurm.sh --isolated
fi

work=$(mktemp -d)
trap '(($? == 0)) || tail -n 30 "$work"/*.log "$work"/*.out >&2; rm -rf "$work"' EXIT
export SLURM_CONF=$work/slurm.conf BCDNET=${BCDNET_BUILD_DIR:-$PWD/build}/bcdnet
export OMPI_MCA_oob_tcp_if_include=lo # mpirun passes over loopback unless told

# await DESCRIPTION COMMAND...
await() {
  local tries
  for ((tries = 0; tries < 400; tries++)); do
    if "${@:2}" &>/dev/null; then return; fi
    sleep 0.2
  done
  say "Gave up waiting until $1"
  return 1
}
job_has() { scontrol show job "$1" | grep -qE "$2"; }
node_is_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }
ranks_have_trained() { [[ -s $1/metrics.jsonl ]]; }

start_slurm() {
  hostname localhost
  ip link set lo up
  # Without an address besides 127.0.0.1, getaddrinfo tells Slurm that there is no IPv4.
  ip address add 127.0.0.2/8 dev lo
  chmod 755 "$work"
  mungekey --create --keyfile "$work/munge.key"
  munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --log-file "$work/munge.log" --seed-file "$work/munge.seed"
  mkdir "$work/state" "$work/spool"
  cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES
EOF
  slurmctld
  slurmd -N localhost
  await "the node is idle" node_is_idle
}

job=(--synthetic "6000,64,4" --hidden "64,64" --block-size 200 --epochs 60)

# survives_requeue LAUNCHER WARNING: the warning is Slurm's own, or one sent with scancel.
survives_requeue() {
  local out=$work/$1 id
  id=$(BCDNET_LAUNCHER=$1 sbatch --parsable --output="$out.out" launch/train.sbatch "${job[@]}" --out "$out")
  await "the job trains" ranks_have_trained "$out"
  pkill -STOP --exact bcdnet # holds the job until the warning comes, however fast this machine is
  if [[ $2 == time-limit ]]; then scontrol update job "$id" TimeLimit=2; else scancel --batch --signal=USR1 "$id"; fi
  await "the script is warned" grep -q "time limit is near" "$out.out"
  pkill -CONT --exact bcdnet
  await "the job is requeued" job_has "$id" Restarts=1
  scontrol update job "$id" TimeLimit=60
  await "the job ends" job_has "$id" 'JobState=(COMPLETED|FAILED)'
  job_has "$id" 'JobState=COMPLETED'
  grep -q "resuming from a checkpoint" "$out.out"
  cmp "$out/model.safetensors" "$work/unbroken/model.safetensors"
  say "Under $1, the job was warned by $2, saved, was requeued and gave the unbroken run's model"
}

start_slurm
srun --mpi=pmix --ntasks=2 "$BCDNET" train "${job[@]}" --threads 1 --out "$work/unbroken" 2>"$work/unbroken.out"
survives_requeue srun time-limit
survives_requeue mpirun scancel

status=0
srun --mpi=none --ntasks=2 "$BCDNET" train "${job[@]}" --out "$work/alone" 2>"$work/alone.out" || status=$?
[[ $status == 2 && $(grep -c "srun --mpi=pmix" "$work/alone.out") == 1 && ! -e $work/alone ]]
say "Tasks that MPI did not join were refused"

sbatch --wait --output="$work/study.out" launch/scaling.sbatch --out "$work/study" --repeats 1 \
  --synthetic 2000,32,3 -- --hidden 16 >/dev/null
[[ $(cut -d, -f1-3 "$work/study/scaling.csv" | xargs) == "mode,ranks,threads strong,1,1 strong,2,1" ]]
say "The scaling study ran"
scontrol shutdown
await "the controller has saved its state" test ! -e "$work/slurmctld.pid"
