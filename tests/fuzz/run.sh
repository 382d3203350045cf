#!/usr/bin/env bash
# Builds the libFuzzer targets with ASan and UBSan, and runs each for a while.
# Usage: tests/fuzz/run.sh [SECONDS [TARGET...]]     (default: 600 seconds, every target)
# Needs clang and its runtime (Debian: clang libclang-rt-dev). JOBS targets run at a time.
# The corpus, the logs and any failing input stay in build/fuzz, or in FUZZ_BUILD_DIR.
set -euo pipefail

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build=${FUZZ_BUILD_DIR:-$here/../../build/fuzz}
jobs=${JOBS:-$(nproc)}
seconds=${1:-600}
targets=("${@:2}")
if ((${#targets[@]} == 0)); then
  targets=(csv arff cell libsvm idx cifar npy npz detect schema model checkpoint config)
fi

CC=${CC:-clang} CXX=${CXX:-clang++} cmake -S "$here" -B "$build" >/dev/null
cmake --build "$build" --parallel "$jobs"
cd "$build"
./write_seeds corpus

fuzz() {
  local seconds=$1 target=$2
  if "./fuzz_$target" "corpus/$target" -max_total_time="$seconds" -max_len=8192 -timeout=60 \
    -artifact_prefix="$target-" >"$target.log" 2>&1; then
    echo "$target: clean; $(tail -n 1 "$target.log")"
  else
    tail -n 40 "$target.log"
    echo "$target: FAILED; see $PWD/$target.log"
    return 1
  fi
}
export -f fuzz
printf '%s\n' "${targets[@]}" | xargs -P "$jobs" -n 1 bash -c 'fuzz "$@"' fuzz "$seconds"
