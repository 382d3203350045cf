#!/usr/bin/env bash
# Usage: launch/scaling.sh --out DIR [OPTION]... [-- OPTION OF bcdnet train...]
# Times an epoch on each count of ranks and threads, and writes DIR/scaling.csv and DIR/report.html.
#   --ranks N,...       default: 1, 2, 4, ... up to the cores
#   --threads N,...     per rank; default 1
#   --mode M,...        strong (fixed samples), weak (fixed samples per core) or both; default strong
#   --repeats N         default 3
#   --data PATH         a data set, for strong scaling; or else:
#   --synthetic N,D,K   samples (per core, if weak), features and classes; default 60000,784,10
#   --launcher NAME     mpirun (default) or srun
#   --simulate NETWORK  on a simulated cluster: infiniband, ethernet, or a file like theirs in
#                       launch/platforms. The default ranks are then 1,4,16,64,256.
# The job is --block-size all --epochs 4, unless it is simulated or the options after -- say otherwise.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=launch/lib/mpi.sh
source "$here/lib/mpi.sh"

fail() {
  echo "scaling.sh: $*" >&2
  exit 2
}

out='' ranks='' threads=1 mode=strong repeats=3 data='' synthetic='' launcher=mpirun simulate=''
while (($# > 0)); do
  case $1 in
    -h | --help) sed -n '2,/^set /s/^# //p' "$0" && exit ;;
    --) shift && break ;;
    --out | --ranks | --threads | --mode | --repeats | --data | --synthetic | --launcher | --simulate)
      (($# > 1)) || fail "$1 needs a value"
      printf -v "${1#--}" %s "$2"
      shift 2
      ;;
    *) fail "unknown option '$1'; options of bcdnet train go after --" ;;
  esac
done
job=("$@")
given() { [[ " ${job[*]} " == *" $1"[\ =]* ]]; }
if [[ -z $simulate ]] && ! given --config; then
  given --epochs || job+=(--epochs 4)
  given --block-size || job+=(--block-size all)
fi

program=${BCDNET:-$([[ -x $here/../build/bcdnet ]] && echo "$here/../build/bcdnet" || echo bcdnet)}
if [[ -n $simulate ]]; then
  [[ -f $here/lib/setup.sh ]] || fail "--simulate builds the program, so run it from a checkout"
  # shellcheck source=launch/lib/simulation.sh
  source "$here/lib/simulation.sh"
  [[ -f $simulate ]] || simulate=$here/platforms/$simulate.xml
  [[ -f $simulate ]] || fail "--simulate must be infiniband, ethernet or a platform file"
  [[ $threads == 1 ]] || fail "a simulated rank has one thread"
  [[ $program == */* ]] || program=$BCDNET_ROOT/build/bcdnet
  cores=$(simulated_cores "$simulate")
  : "${ranks:=1,4,16,64,256}"
elif [[ $launcher == srun ]]; then
  [[ -n ${SLURM_JOB_ID:-} ]] || fail "--launcher srun needs an allocation; see scaling.sbatch"
  # Slurm writes the CPUs of the nodes like 64(x3),32.
  cores=$(awk -F'[(x)]+' -v RS=, '{ n += $1 * (NF > 1 ? $2 : 1) } END { print n }' <<<"$SLURM_JOB_CPUS_PER_NODE")
else
  cores=$(usable_cores)
fi
[[ -n $ranks ]] || ranks=$(awk -v cores="$cores" 'BEGIN { for (n = 1; n < cores; n *= 2) printf "%d,", n; print cores }')
[[ -z $data || -z $synthetic ]] || fail "give --data or --synthetic, not both"
: "${synthetic:=60000,784,10}"
mode=${mode/both/strong,weak}

count='[1-9][0-9]*'
[[ -n $out ]] || fail "--out is missing"
[[ $launcher =~ ^(mpirun|srun)$ ]] || fail "--launcher is '$launcher', but must be mpirun or srun"
[[ $ranks =~ ^$count(,$count)*$ ]] || fail "--ranks is '$ranks', but must be like 1,2,4"
[[ $threads =~ ^$count(,$count)*$ ]] || fail "--threads is '$threads', but must be like 1,2"
[[ $repeats =~ ^$count$ ]] || fail "--repeats is '$repeats', but must be 1 or more"
[[ $synthetic =~ ^$count,$count,$count$ ]] || fail "--synthetic is '$synthetic', but must be like 60000,784,10"
[[ $mode =~ ^(strong|weak)(,(strong|weak))?$ ]] || fail "--mode is '$mode', but must be strong, weak or both"
[[ -z $data || $mode != *weak* ]] || fail "weak scaling grows the data, so it takes --synthetic, not --data"
[[ ! -e $out/scaling.csv ]] || fail "$out holds an earlier study; choose another --out"
if [[ -n $simulate ]]; then
  for each_ranks in ${ranks//,/ }; do
    ((each_ranks <= cores)) || fail "--ranks has $each_ranks, but $simulate has $cores cores"
  done
  prepare_simulation "$simulate" "$(dirname "$program")"
fi

# launch RANKS THREADS ARGUMENT...
launch() (
  local ranks=$1 threads=$2
  shift 2
  if [[ -n $simulate ]]; then
    simulate "$ranks" "$@"
    exit
  fi
  if [[ $launcher == srun ]]; then
    local sharing=(--cpus-per-task="$threads")
    if ((ranks * threads > cores)); then sharing=(--overcommit); fi
    if [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ +=\ +(none|\(null\)) ]]; then
      export SLURM_MPI_TYPE=pmix
    fi
    exec srun --ntasks="$ranks" "${sharing[@]}" "$program" "$@"
  fi
  prepare_mpirun $((ranks * threads))
  local mpirun binding=(--map-by "slot:PE=$threads")
  mpirun=$(mpi_launcher "$(dirname "$program")")
  if is_hydra "$mpirun"; then binding=(-bind-to "core:$threads"); fi
  if ((ranks * threads > cores)); then binding=(--bind-to none); fi
  exec "$mpirun" -n "$ranks" "${binding[@]}" "$program" "$@"
) </dev/null

phases='forward head factors backward layers copies validation other waiting sending'

# measure MODE RANKS THREADS: appends a row per repeat to the measurements.
measure() {
  local mode=$1 ranks=$2 threads=$3 source=(--synthetic "$synthetic") planned repeat run
  if [[ -n $data ]]; then source=(--data "$data"); fi
  if [[ $mode == weak ]]; then source=(--synthetic "$((${synthetic%%,*} * ranks * threads)),${synthetic#*,}"); fi
  local options=("${source[@]}" --threads "$threads" "${job[@]}")
  # Planned from two ranks at most, as a user would before asking for the rest.
  planned=$(launch $((ranks > 1 ? 2 : 1)) "$threads" plan "${options[@]}" --ranks "$ranks" --csv | awk -F, 'NR == 2 { print $3, $10 }')
  for ((repeat = 1; repeat <= repeats; repeat++)); do
    run=$out/runs/$mode-$ranks-$threads-$repeat
    echo "$mode scaling: $ranks rank(s) x $threads thread(s), repeat $repeat" >&2
    launch "$ranks" "$threads" train "${options[@]}" --out "$run" --overwrite 2>"$run.log" || {
      cat "$run.log" >&2
      exit 1
    }
    awk -v point="$mode,$ranks,$threads" -v repeat="$repeat" -v planned="$planned" -v phases="$phases" \
      -v oversubscribed=$((ranks * threads > cores)) -f "$here/lib/run_row.awk" \
      <(cat "$run/metrics.jsonl" "$run/summary.json") >>"$rows"
    awk -v phases="$phases" -f "$here/lib/speedups.awk" <"$rows" >"$out/scaling.csv"
  done
}

mkdir -p -- "$out/runs"
rows=$(mktemp)
trap 'rm -f "$rows"' EXIT
for each_mode in ${mode//,/ }; do
  for each_threads in ${threads//,/ }; do
    for each_ranks in ${ranks//,/ }; do measure "$each_mode" "$each_ranks" "$each_threads"; done
  done
done
launch 1 1 report "$out" --out "$out/report.html"
cat -- "$out/scaling.csv"
