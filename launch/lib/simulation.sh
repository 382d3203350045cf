# shellcheck shell=bash
# Runs bcdnet on a cluster that SimGrid's SMPI simulates. Source it.

# shellcheck source=launch/lib/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

# prepare_simulation PLATFORM BUILD_FOLDER: installs SimGrid and builds the program for it.
prepare_simulation() {
  simulated_platform=$1 simulated_program=$2/bcdnet_simulated.so
  install_packages simgrid
  if ! command -v smpirun >/dev/null; then
    say "A simulation needs SimGrid; on Debian or Ubuntu, libsimgrid-dev."
    return 1
  fi
  build_targets bcdnet_simulated "$2" >&2
}

# cluster_has PLATFORM ATTRIBUTE
cluster_has() { sed -n "/<cluster/,/>/s/.* $2=\"\\([^\"]*\\)\".*/\\1/p" "$1"; }

# simulated_cores PLATFORM
simulated_cores() {
  local nodes
  nodes=$(cluster_has "$1" radical)
  echo $(((${nodes#0-} + 1) * $(cluster_has "$1" core)))
}

# simulate RANKS ARGUMENT...
simulate() (
  local count=$1 per_node prefix rank scratch
  shift
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  prefix=$(cluster_has "$simulated_platform" prefix)
  per_node=$(cluster_has "$simulated_platform" core)
  if [[ $1 == plan ]]; then per_node=1; fi # it times the link between its own ranks
  for ((rank = 0; rank < count; rank++)); do echo "$prefix$((rank / per_node))"; done >"$scratch/hosts"
  # smpirun would split paths and arguments at their spaces, so these reach the program around it.
  cp "$simulated_platform" "$scratch/platform.xml"
  cp "$simulated_program" "$scratch/bcdnet.so"
  printf 'exec "$@" %s\n' "${*@Q}" >"$scratch/with_arguments"
  OMP_NUM_THREADS=1 smpirun -quiet -np "$count" -platform "$scratch/platform.xml" -hostfile "$scratch/hosts" \
    -wrapper "bash $scratch/with_arguments" --cfg=network/model:CM02 --cfg=smpi/tmpdir:"$scratch" \
    --cfg=smpi/cpu-threshold:0 --log=root.threshold:error "$scratch/bcdnet.so"
)
