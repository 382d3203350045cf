#!/usr/bin/env bash
# Usage: sbatch [OPTION OF sbatch]... launch/train.sbatch --data PATH --out DIR [OPTION OF bcdnet train]...
# Trains with one rank per task and one thread per CPU of a task. Two minutes before the time limit
# it saves a checkpoint and requeues itself, as often as it takes.
#   BCDNET           the program; by default build/bcdnet if it is there, else bcdnet on the PATH
#   BCDNET_LAUNCHER  srun (default) or mpirun
#   SLURM_MPI_TYPE   srun's --mpi; by default pmix
#
#SBATCH --job-name=bcdnet
#SBATCH --ntasks=2
#SBATCH --cpus-per-task=1
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

readonly INTERRUPTED=75
program=${BCDNET:-$([[ -x build/bcdnet ]] && echo build/bcdnet || echo bcdnet)}
threads=${SLURM_CPUS_PER_TASK:-1}

case ${BCDNET_LAUNCHER:-srun} in
  # From Slurm 22.05, srun does not inherit the job's --cpus-per-task.
  srun) launcher=(srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="$threads") ;;
  mpirun)
    launcher=(mpirun -np "$SLURM_NTASKS" --map-by "slot:PE=$threads")
    if ((EUID == 0)); then launcher+=(--allow-run-as-root); fi
    ;;
  *)
    echo "BCDNET_LAUNCHER is '$BCDNET_LAUNCHER', but must be srun or mpirun" >&2
    exit 2
    ;;
esac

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

if ((status == INTERRUPTED)); then
  echo "Requeueing job $SLURM_JOB_ID" >&2
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
