#!/usr/bin/env bash
# Usage: python/build_wheel.sh FOLDER
# Leaves in FOLDER a wheel that holds every library but MPI and the C and C++ runtimes.
set -euo pipefail
# shellcheck source=launch/lib/setup.sh
source "$(dirname "$0")/../launch/lib/setup.sh"

install_packages build python arrow
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python3 -m venv "$work/tools"
PATH=$work/tools/bin:$PATH
pip install --quiet auditwheel patchelf
arrow=$(pyarrow_folder)
pip wheel --quiet --no-deps --wheel-dir "$work" "$BCDNET_ROOT" \
  --config-settings cmake.define.BCDNET_PYARROW_DIR="$arrow"
AUDITWHEEL_LD_LIBRARY_PATH=$arrow auditwheel repair --exclude 'libmpi*' --wheel-dir "$1" "$work"/*.whl
