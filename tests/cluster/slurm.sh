#!/usr/bin/env bash
# Usage: tests/cluster/slurm.sh
# As root, after a build: starts a Slurm of two nodes, runs the shipped batch scripts on it, and
# stops it. The nodes are network namespaces of its own, which reach nothing but each other.
# For a build with MPICH, set BCDNET_BUILD_DIR, SLURM_MPI_TYPE=pmi2 and MPIRUN=mpirun.mpich.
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
export OMPI_MCA_mpi_yield_when_idle=1 # the four tasks may share two cores
plugin=${SLURM_MPI_TYPE:-pmix}

# await DESCRIPTION COMMAND...
await() {
  local tries
  for ((tries = 0; tries < 900; tries++)); do
    if "${@:2}" &>/dev/null; then return; fi
    sleep 0.2
  done
  say "Gave up waiting until $1"
  return 1
}
job_has() { scontrol show job "$1" | grep -qE "$2"; }
nodes_are_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }
has_checkpoint() { compgen -G "$1/checkpoint-*"; }

# Not `ip netns exec`, which hides /sys/fs/cgroup from slurmd.
start_second_node() {
  nsenter --net=/run/netns/node2 unshare --uts --mount \
    sh -c 'hostname node2 && mount -t tmpfs none /dev/shm && exec slurmd -N node2'
}

join_nodes() {
  hostname node1
  printf '127.0.0.1 localhost\n10.78.0.1 node1\n10.78.0.2 node2\n' >"$work/hosts"
  mount --bind "$work/hosts" /etc/hosts
  mkdir -p /run/netns
  mount -t tmpfs none /run/netns
  ip netns add node2
  ip link add link0 type veth peer name link0 netns node2
  ip address add 10.78.0.1/24 dev link0
  ip -n node2 address add 10.78.0.2/24 dev link0
  for device in lo link0; do ip link set "$device" up && ip -n node2 link set "$device" up; done
}

start_slurm() {
  chmod 755 "$work"
  mungekey --create --keyfile "$work/munge.key"
  munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --log-file "$work/munge.log" --seed-file "$work/munge.seed"
  mkdir "$work/state" "$work"/{spool,tmp}-node{1,2}
  cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=node1
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=5
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
TmpFS=$work/tmp-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/%n.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
SlurmdTimeout=10
KillWait=2
ReturnToService=2
NodeName=node[1-2] CPUs=2
PartitionName=all Nodes=ALL Default=YES
EOF
  slurmctld
  slurmd -N node1
  start_second_node
  await "the nodes are idle" nodes_are_idle
}

job=(--synthetic "6000,64,4" --hidden "64,64" --block-size 200 --epochs 24 --checkpoint-every 2)
both_nodes=(--nodes=2 --ntasks-per-node=2)

# Each of these disturbs the job $1, whose log is $2.
time_limit() {
  scontrol update job "$1" TimeLimit=2
  await "the script is warned" grep -q "time limit is near" "$2"
}
warning_by_hand() {
  scancel --batch --signal=USR1 "$1"
  await "the script is warned" grep -q "time limit is near" "$2"
}
death_of_two_ranks() { comm -12 <(ip netns pids node2 | sort) <(pgrep --exact bcdnet | sort) | xargs kill -KILL; }
death_of_a_node() {
  ip netns pids node2 | xargs kill -KILL
  pkill -CONT --exact bcdnet
  await "Slurm misses the node" bash -c 'sinfo --noheader --nodes=node2 --format=%t | grep down'
  rm -rf "$work"/{spool,tmp}-node2/* # as a reboot would
  start_second_node
}

# survives LAUNCHER DISTURBANCE SBATCH_OPTION...
survives() {
  local out=$work/$2 id
  id=$(BCDNET_LAUNCHER=$1 sbatch --parsable --output="$out.out" "${@:3}" launch/train.sbatch "${job[@]}" --out "$out")
  await "the job has saved" has_checkpoint "$out"
  pkill -STOP --exact bcdnet # holds the job until it is disturbed, however fast this machine is
  "$2" "$id" "$out.out"
  pkill -CONT --exact bcdnet || true
  await "the job is requeued" job_has "$id" Restarts=1
  scontrol update job "$id" TimeLimit=60
  await "the job ends" job_has "$id" 'JobState=(COMPLETED|FAILED)'
  job_has "$id" 'JobState=COMPLETED'
  grep -q "resuming from a checkpoint" "$out.out"
  cmp "$out/model.safetensors" "$unbroken/model.safetensors"
  say "Under $1, after ${2//_/ }, the job resumed and gave the unbroken run's model"
}

# run_unbroken NAME SBATCH_OPTION...
run_unbroken() {
  unbroken=$work/$1
  sbatch --wait --output="$unbroken.out" "${@:2}" launch/train.sbatch "${job[@]}" --out "$unbroken" >/dev/null
}

join_nodes
start_slurm
run_unbroken four "${both_nodes[@]}"
grep -q '"ranks": 4' "$unbroken/summary.json"
survives srun death_of_two_ranks "${both_nodes[@]}"
survives srun death_of_a_node "${both_nodes[@]}"
survives srun time_limit "${both_nodes[@]}"
run_unbroken two --nodes=1 --ntasks=2
survives mpirun warning_by_hand --nodes=1 --ntasks=2

status=0
srun --mpi=none --ntasks=2 "$BCDNET" train "${job[@]}" --out "$work/alone" 2>"$work/alone.out" || status=$?
[[ $status == 2 && $(grep -c "srun --mpi=pmix" "$work/alone.out") == 1 && ! -e $work/alone ]]
say "Tasks that MPI did not join were refused"

short="$BCDNET train --synthetic 100,4,2 --hidden 4 --epochs 1"
BCDNET_ALONE=1 srun --mpi="$plugin" --ntasks=3 sh -c "$short --out $work/sweep-\$SLURM_PROCID" 2>"$work/sweep.out"
[[ $(cat "$work"/sweep-*/summary.json | grep -c '"ranks": 1') == 3 ]]
echo "$short --out $work/typed; exit" |
  script --quiet --return --command "srun --mpi=$plugin --ntasks=4 --pty bash --norc" "$work/typed.out" >/dev/null
grep -q '"ranks": 1' "$work/typed/summary.json"
say "A sweep, and a command in srun's own shell, ran alone"

sbatch --wait --output="$work/study.out" launch/scaling.sbatch --out "$work/study" --repeats 1 \
  --synthetic 2000,32,3 -- --hidden 16 >/dev/null
[[ $(cut -d, -f1-3 "$work/study/scaling.csv" | xargs) == "mode,ranks,threads strong,1,1 strong,2,1" ]]
say "The scaling study ran"
scontrol shutdown
await "the controller has saved its state" test ! -e "$work/slurmctld.pid"
