# shellcheck shell=bash
# What a script needs to start mpirun on this machine. Source it.

# The cores that this process may use: no hardware threads, and no more than a container's quota.
usable_cores() {
  local cores physical quota period
  cores=$(env -u OMP_NUM_THREADS -u OMP_THREAD_LIMIT nproc)
  physical=$(lscpu --parse=socket,core 2>/dev/null | grep -v '^#' | sort -u | wc -l) || physical=0
  if ((physical > 0 && physical < cores)); then cores=$physical; fi
  if read -r quota period 2>/dev/null </sys/fs/cgroup/cpu.max && [[ $quota != max ]]; then
    quota=$(((quota + period - 1) / period))
    if ((quota < cores)); then cores=$quota; fi
  fi
  echo "$cores"
}

# mpi_launcher BUILD_FOLDER: MPIRUN, or the launcher of that build's MPI, or the one on the PATH.
mpi_launcher() {
  local found
  found=$(sed -n 's/^MPIEXEC_EXECUTABLE:[A-Z]*=//p' "$1/CMakeCache.txt" 2>/dev/null) || true
  [[ -x $found ]] || found=mpirun
  echo "${MPIRUN:-$found}"
}

# Hydra is the launcher of MPICH and of the MPIs derived from it.
is_hydra() { [[ $("$1" --version 2>&1) == *HYDRA* ]]; }

# prepare_mpirun RANKS: lifts those of Open MPI's refusals that would stop a job of this size here.
prepare_mpirun() {
  if ((EUID == 0)); then
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  fi
  if (($1 > $(usable_cores))); then
    export OMPI_MCA_rmaps_base_oversubscribe=1                    # Open MPI 4
    export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe # Open MPI 5
  fi
  if [[ -e /.dockerenv || -e /run/.containerenv ]]; then
    # Containers usually forbid reading another process's memory.
    export OMPI_MCA_btl_vader_single_copy_mechanism=${OMPI_MCA_btl_vader_single_copy_mechanism:-none}
  fi
}
