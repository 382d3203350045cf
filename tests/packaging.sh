#!/usr/bin/env bash
# Usage: tests/packaging.sh [BUILD_FOLDER]
# Makes the .deb from a finished build, installs it on this machine, uses it from outside the
# checkout, and removes it again. Then trains through FetchContent from the last commit. Needs root.
set -euo pipefail
# shellcheck source=launch/lib/setup.sh
source "$(dirname "$0")/../launch/lib/setup.sh"
build_folder=$(realpath "${1:-$BCDNET_ROOT/build}")

if ((EUID != 0)) || is_installed bcdnet; then
  say "Run this as root, on a machine where the bcdnet package is not installed."
  exit 2
fi
install_packages build run data deb
scratch=$(mktemp -d)
trap 'dpkg --purge bcdnet >/dev/null 2>&1; rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
cd "$scratch"
prepare_mpirun 2

# run_example PROJECT_FOLDER [CMAKE_OPTION...]
run_example() {
  cmake -G Ninja -S "$1" -B "$1/build" --log-level=WARNING "${@:2}"
  cmake --build "$1/build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(build_jobs)}"
  mpirun -np 2 "$1/build/in_memory" | grep -E '^held-out accuracy (9[5-9]|100)'
}

say "The package trains as a user without privileges"
cpack --config "$build_folder/CPackConfig.cmake" -B "$scratch"
dpkg-deb --field bcdnet_*.deb Depends
apt_get install --yes --no-install-recommends ./bcdnet_*.deb >/dev/null
test -s /usr/share/bash-completion/completions/bcdnet
dpkg --listfiles bcdnet | grep 'man1/bcdnet.1'
install -d -o nobody home
runuser -u nobody -- env --chdir=home HOME="$scratch/home" PATH=/usr/bin:/bin \
  mpirun -np 2 bcdnet train --data /usr/share/datasets/fashion-mnist --hidden 32 --epochs 1 --out run
awk '/"test_accuracy"/ { learned = $2 + 0 > 0.8 } END { exit !learned }' home/run/summary.json

say "A separate project trains through find_package"
cp -r /usr/share/bcdnet/examples found
run_example found
dpkg --purge bcdnet >/dev/null

say "A separate project trains through FetchContent"
mkdir fetched
cp found/in_memory.cpp fetched
cat >fetched/CMakeLists.txt <<'EOF'
cmake_minimum_required(VERSION 3.22)
project(fetched LANGUAGES CXX)
include(FetchContent)
FetchContent_Declare(bcdnet GIT_REPOSITORY ${REPOSITORY} GIT_TAG ${COMMIT})
FetchContent_MakeAvailable(bcdnet)
add_executable(in_memory in_memory.cpp)
target_link_libraries(in_memory PRIVATE bcdnet::bcdnet)
EOF
git clone --quiet --bare "$BCDNET_ROOT" bcdnet.git
run_example fetched -DREPOSITORY="file://$scratch/bcdnet.git" \
  -DCOMMIT="$(git -C "$BCDNET_ROOT" rev-parse HEAD)" \
  -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0
say "Packaging works"
