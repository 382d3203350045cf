#!/usr/bin/env bash
# Usage: tests/run.sh [CMAKE_OPTION]...
# Installs what is missing, builds bcdnet, and runs the unit tests and the end-to-end tests.
# Set BCDNET_VENV to use a Python environment that already has tests/requirements.txt.
set -euo pipefail
# shellcheck source=launch/lib/setup.sh
source "$(dirname "$0")/../launch/lib/setup.sh"

install_packages build run data test
build "$BCDNET_ROOT/build" -DBCDNET_BUILD_TESTS=ON -DBCDNET_PYARROW_DIR="$(pyarrow_folder)" "$@"
use_venv "$BCDNET_ROOT/tests/requirements.txt"
prepare_mpirun 5

cd "$BCDNET_ROOT"
status=0
say "Unit tests"
ctest --test-dir build --output-on-failure --no-tests=error || status=1
say "End-to-end tests"
python -m pytest || status=1
exit "$status"
