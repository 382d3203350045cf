#!/usr/bin/env bash
# Usage: launch/quickstart.sh [OPTION OF bcdnet train]...
# Gets what is missing, builds bcdnet, and trains with all cores: on --data, or else on Fashion-MNIST,
# or else on generated images. The results replace those in runs/quickstart. It needs no root.
set -euo pipefail
if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  sed -n '2,4s/^# //p' "$0"
  exit
fi
# shellcheck source=launch/lib/setup.sh
source "$(dirname "$0")/lib/setup.sh"
# shellcheck source=launch/lib/rootless.sh
source "$(dirname "$0")/lib/rootless.sh"

job=("$@")
given() { [[ " ${job[*]} " == *" $1"[\ =]* ]]; }
has_data() { given --data || given --synthetic; }

if has_data; then install_packages build run arrow; else install_packages build run data arrow; fi
folder=$BCDNET_ROOT/build
unpacked_options=()
if [[ -e $folder/sysroot/env.sh ]] || ! can_configure; then
  if ! command -v apt-get >/dev/null || ! command -v "${CXX:-c++}" >/dev/null; then
    say "A compiler or a library is missing. Load its module, or see docs/install.md."
    exit 1
  fi
  use_unpacked_packages
fi
build "$folder" -DBCDNET_PYARROW_DIR="$(pyarrow_folder)" "${unpacked_options[@]}"

fashion=/usr/share/datasets/fashion-mnist
if ! has_data && [[ -d $fashion ]]; then
  say "Training on Fashion-MNIST"
  job+=(--data "$fashion")
elif ! has_data; then
  say "Training on generated images; pass --data for your own"
  job+=(--synthetic "20000,784,10")
fi
out=$BCDNET_ROOT/runs/quickstart
given --out || job+=(--out "$out" --overwrite)
ranks=$(usable_cores)
prepare_mpirun "$ranks"
"$(mpi_launcher "$folder")" -n "$ranks" "$folder/bcdnet" train "${job[@]}"

if [[ " $* " != *" --out"[\ =]* ]]; then
  awk '/"test_accuracy": [0-9]/ { printf "Test accuracy: %.2f%%\n", 100 * $2 }' "$out/summary.json"
  echo "Report: $out/report.html"
fi
if [[ -e $folder/sysroot/env.sh ]]; then echo "In each new shell: source $folder/sysroot/env.sh"; fi
