#!/usr/bin/env bash
# Usage: tests/run.sh [CMAKE_OPTION]...
# Installs what is missing, builds bcdnet, and runs the unit tests and the end-to-end tests.
# Set BCDNET_VENV to use a Python environment that already has tests/requirements.txt,
# BCDNET_MPI=mpich for that MPI, and BCDNET_BUILD_DIR for another folder than build.
set -euo pipefail
# shellcheck source=launch/lib/setup.sh
source "$(dirname "$0")/../launch/lib/setup.sh"

prepare_mpich() {
  local library
  library=$(ldd "$1/bcdnet" | awk '$1 ~ /^libmpi(ch)?\.so/ { print $3 }')
  ln --symbolic --force "$library" "$1/tests/libmpi.so.12" # the name that mpi4py's wheel asks for
  export LD_LIBRARY_PATH=$1/tests${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} MPI4PY_MPIABI=mpich
  export LD_PRELOAD=$1/tests/libyielding.so
}

install_packages build run data test python simgrid
use_venv "$BCDNET_ROOT/tests/requirements.txt"
folder=${BCDNET_BUILD_DIR:-$BCDNET_ROOT/build}
build "$folder" -DBCDNET_BUILD_TESTS=ON -DBCDNET_PYARROW_DIR="$(pyarrow_folder)" \
  -DBCDNET_BUILD_PYTHON=ON -DPython_EXECUTABLE="$(command -v python)" "$@"
prepare_mpirun 5
if is_hydra "$(mpi_launcher "$folder")"; then prepare_mpich "$(realpath "$folder")"; fi

cd "$BCDNET_ROOT"
status=0
say "Unit tests"
ctest --test-dir "$folder" --output-on-failure --no-tests=error || status=1
say "End-to-end tests"
# Tests run side by side, so an idle thread must sleep and not spin.
OMP_WAIT_POLICY=passive python -m pytest --numprocesses="$(build_jobs)" --dist=loadfile || status=1
exit "$status"
