# shellcheck shell=bash
# Installs packages and builds bcdnet from this checkout. Source it.

BCDNET_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source=launch/lib/mpi.sh
source "$BCDNET_ROOT/launch/lib/mpi.sh"

say() { printf '==> %s\n' "$*" >&2; }

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

is_available() { [[ $(LC_ALL=C apt-cache policy "$1") =~ Candidate:\ [^\(] ]]; }

may_install() {
  ((EUID == 0)) || { command -v sudo >/dev/null && { sudo -n true 2>/dev/null || sudo -v; }; }
}

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

apt_get() {
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
}

# install_packages PURPOSE...: installs what is missing of launch/packages.txt for these purposes.
install_packages() {
  local purpose package optional required=() wanted=()
  while read -r purpose package optional; do
    if [[ -z $package || " $* " != *" $purpose "* ]] || is_installed "$package"; then continue; fi
    if [[ -n $optional ]]; then wanted+=("$package"); else required+=("$package"); fi
  done <"$BCDNET_ROOT/launch/packages.txt"
  if ((${#required[@]} + ${#wanted[@]} == 0)); then return; fi

  if ! command -v apt-get >/dev/null; then
    say "Not Debian or Ubuntu: going on as if you have the equivalents of: ${required[*]}"
    return
  fi
  if ! may_install; then
    if ((${#required[@]} == 0)); then
      say "Going on without these optional packages: ${wanted[*]}"
      return
    fi
    say "Packages are missing, and you may not install them. Ask an administrator to run:"
    echo "    apt-get install ${required[*]} ${wanted[*]}" >&2
    return 1
  fi
  apt_get update || say "Some package lists could not be updated; trying with the others."
  for package in "${wanted[@]}"; do
    if is_available "$package"; then required+=("$package"); else say "Going on without $package"; fi
  done
  if ((${#required[@]} == 0)); then return; fi
  say "Installing ${required[*]}"
  apt_get install --yes --no-install-recommends "${required[@]}" >/dev/null
}

# One compiler per core, as far as the memory goes at 2 GB each.
build_jobs() {
  awk -v cores="$(usable_cores)" '/^MemTotal:/ {
    fit = int($2 / 2000000)
    print fit < 1 ? 1 : fit < cores ? fit : cores
  }' /proc/meminfo
}

# build FOLDER [CMAKE_OPTION...]
build() {
  local folder=$1 first_time=()
  shift
  if [[ ! -e $folder/CMakeCache.txt ]]; then
    # Compiling each component as one file parses the heavy headers once.
    first_time=(-G Ninja -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0)
  fi
  say "Building in $folder"
  cmake -S "$BCDNET_ROOT" -B "$folder" --log-level=WARNING "${first_time[@]}" "$@"
  cmake --build "$folder" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(build_jobs)}"
}

# Prints the folder of a pyarrow package, which holds Apache Arrow's C++ library; Debian 12 has none
# of its own. Prints nothing if it cannot be had, and bcdnet is then built without Parquet.
pyarrow_folder() {
  local venv=$BCDNET_ROOT/build/arrow
  local where='import importlib.util as u; print(u.find_spec("pyarrow").submodule_search_locations[0])'
  if [[ -n ${BCDNET_VENV:-} ]]; then
    "$BCDNET_VENV/bin/python" -c "$where" 2>/dev/null && return
  elif "$venv/bin/python" -c "$where" 2>/dev/null; then
    return
  else
    say "Fetching Apache Arrow"
    python3 -m venv "$venv" >&2 &&
      "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
        --only-binary :all: --retries 1 'pyarrow>=21,<27' >&2 &&
      "$venv/bin/python" -c "$where" && return
  fi
  say "Going on without Parquet"
}

# use_venv REQUIREMENTS: puts a Python with these packages first on the PATH. One that BCDNET_VENV
# names is taken as it is.
use_venv() {
  local venv=${BCDNET_VENV:-$BCDNET_ROOT/build/venv}
  if [[ -z ${BCDNET_VENV:-} ]]; then
    [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile -r "$1"
  fi
  PATH=$(cd "$venv" && pwd)/bin:$PATH
}
