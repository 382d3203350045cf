#!/usr/bin/env bash
# Usage: launch/quickstart.sh [OPTION OF bcdnet train]...
# Installs what is missing, builds bcdnet, and trains on Fashion-MNIST with all cores. The results
# replace those in runs/quickstart.
set -euo pipefail
if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  sed -n '2,4s/^# //p' "$0"
  exit
fi
# shellcheck source=launch/lib/setup.sh
source "$(dirname "$0")/lib/setup.sh"

install_packages build run data arrow
build "$BCDNET_ROOT/build" -DBCDNET_PYARROW_DIR="$(pyarrow_folder)"

ranks=$(usable_cores)
prepare_mpirun "$ranks"
out=$BCDNET_ROOT/runs/quickstart
say "Training on Fashion-MNIST"
mpirun -np "$ranks" "$BCDNET_ROOT/build/bcdnet" train \
  --data /usr/share/datasets/fashion-mnist --out "$out" --overwrite "$@"

awk '/"test_accuracy"/ { printf "Test accuracy: %.2f%%\n", 100 * $2 }' "$out/summary.json"
echo "Report: $out/report.html"
