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

# simulated_hosts PLATFORM: a line "NAME CORES" for each node of its clusters.
simulated_hosts() {
  awk -v RS='<' -v quote="[\"']" '
    function attribute(name, absent, rest) {
      if (!match($0, "[ \t\r\n]" name "[ \t\r\n]*=[ \t\r\n]*" quote)) return absent
      rest = substr($0, RSTART + RLENGTH)
      return substr(rest, 1, match(rest, quote) - 1)
    }
    /^!--/ { in_comment = 1 }
    in_comment { in_comment = !/-->/; next }
    /^cluster[ \t\r\n]/ {
      ranges = split(attribute("radical"), range, ",")
      for (i = 1; i <= ranges; i++) {
        ends = split(range[i], end, "-")
        for (node = end[1] + 0; node <= end[ends] + 0; node++)
          print attribute("prefix") node attribute("suffix"), attribute("core", 1)
      }
    }' "$1"
}

# simulated_cores PLATFORM
simulated_cores() { simulated_hosts "$1" | awk '{ cores += $2 } END { print cores + 0 }'; }

# simulate RANKS ARGUMENT...
simulate() (
  local count=$1 scratch
  shift
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  # plan times the link between its own ranks, so it gets a node for each.
  simulated_hosts "$simulated_platform" | awk -v count="$count" -v command="$1" '
    { for (core = 0; core < (command == "plan" ? 1 : $2) && ranks++ < count; core++) print $1 }
  ' >"$scratch/hosts"
  # smpirun would split paths and arguments at their spaces, so these reach the program around it.
  cp "$simulated_platform" "$scratch/platform.xml"
  cp "$simulated_program" "$scratch/bcdnet.so"
  printf 'exec "$@" %s\n' "${*@Q}" >"$scratch/with_arguments"
  OMP_NUM_THREADS=1 smpirun -quiet -np "$count" -platform "$scratch/platform.xml" -hostfile "$scratch/hosts" \
    -wrapper "bash $scratch/with_arguments" --cfg=network/model:CM02 --cfg=smpi/tmpdir:"$scratch" \
    --cfg=smpi/cpu-threshold:0 --log=root.threshold:error "$scratch/bcdnet.so"
)
