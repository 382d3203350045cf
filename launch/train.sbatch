#!/usr/bin/env bash
# Usage: sbatch [OPTION OF sbatch]... launch/train.sbatch --data PATH --out DIR [OPTION OF bcdnet train]...
# Trains with one rank per task and one thread per CPU of a task. Two minutes before the time limit
# it saves a checkpoint and requeues itself, as often as it takes. So it does when ranks are killed.
# With --budget all, the budget is what the allocation's cores can do in its time.
#   BCDNET           the program; by default build/bcdnet if it is there, else bcdnet on the PATH
#   BCDNET_LAUNCHER  srun (default) or mpirun
#   MPIRUN           that mpirun; by default the one on the PATH
#   SLURM_MPI_TYPE   srun's --mpi; by default the site's, or pmix if the site has none
#
#SBATCH --job-name=bcdnet
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

readonly BAD_INPUT=2 INTERRUPTED=75
program=${BCDNET:-$([[ -x build/bcdnet ]] && echo build/bcdnet || echo bcdnet)}
threads=${SLURM_CPUS_PER_TASK:-1}
# One task of an array has the array's own number, by which Slurm would mean every task.
this_job=${SLURM_JOB_ID:-}
if [[ -n ${SLURM_ARRAY_TASK_ID:-} ]]; then this_job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; fi

case ${BCDNET_LAUNCHER:-srun} in
  srun)
    # From Slurm 22.05, srun does not inherit the job's --cpus-per-task.
    # Without --wait, ranks would wait for a killed one until the time limit.
    launcher=(srun --cpus-per-task="$threads" --wait=20)
    if [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ +=\ +(none|\(null\)) ]]; then
      launcher+=(--mpi=pmix)
    fi
    ;;
  mpirun)
    launcher=("${MPIRUN:-mpirun}" -n "${SLURM_NTASKS:-$SLURM_JOB_NUM_NODES}")
    if [[ $("${launcher[0]}" --version 2>&1) == *HYDRA* ]]; then
      launcher+=(-bind-to "core:$threads")
    else
      launcher+=(--map-by "slot:PE=$threads")
      if ((EUID == 0)); then launcher+=(--allow-run-as-root); fi
    fi
    ;;
  *)
    echo "BCDNET_LAUNCHER is '$BCDNET_LAUNCHER', but must be srun or mpirun" >&2
    exit "$BAD_INPUT"
    ;;
esac

out='' previous='' wants_all=false has_limit=false
for argument in "$@"; do
  if [[ $previous == --out ]]; then out=$argument; fi
  if [[ $argument == --out=* ]]; then out=${argument#--out=}; fi
  if [[ $argument == --budget=all || $previous/$argument == --budget/all ]]; then wants_all=true; fi
  if [[ $argument == --time-limit || $argument == --time-limit=* ]]; then has_limit=true; fi
  previous=$argument
done

# Slurm gives the time left as [[DAYS-]HOURS:]MINUTES:SECONDS.
if $wants_all && ! $has_limit &&
  [[ $(squeue --noheader --jobs "$this_job" --format %L) =~ ^((([0-9]+)-)?([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
  hours=$((24 * 10#${BASH_REMATCH[3]:-0} + 10#${BASH_REMATCH[4]:-0}))
  set -- "$@" --time-limit "$hours:${BASH_REMATCH[5]}:${BASH_REMATCH[6]}"
fi

checkpoints() { find "$out" -name 'checkpoint-*.bin' 2>/dev/null | sort; }
checkpoints_before=$(checkpoints)

# With B: the warning reaches only this shell, which takes it only while the job is in the
# background. Both launchers pass SIGUSR1 on to the ranks.
"${launcher[@]}" "$program" train --resume --threads "$threads" "$@" &
job=$!
trap 'warned=true; echo "The time limit is near: asking for a checkpoint" >&2; kill -USR1 "$job"' USR1

# A trapped signal ends a wait early, so wait again until one ends without it.
warned=true
while $warned; do
  warned=false
  wait "$job"
  status=$?
done

# A failure that would only come again must not requeue for ever, so it takes a new checkpoint.
is_worth_another_try() {
  ((status != 0 && status != BAD_INPUT)) || return 1
  [[ $(checkpoints) != "$checkpoints_before" ]] || ((status > 128 && ${SLURM_RESTART_COUNT:-0} < 3))
}
if ((status == INTERRUPTED)) || is_worth_another_try; then
  echo "Requeueing job $this_job" >&2
  scontrol requeue "$this_job"
fi
exit "$status"
