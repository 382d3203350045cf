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

is_sudoer() { [[ -t 0 && " $(id -nG) " =~ \ (sudo|wheel|admin)\  ]]; }

may_install() {
  ((EUID == 0)) || { command -v sudo >/dev/null && { sudo -n true 2>/dev/null || { is_sudoer && sudo -v; }; }; }
}

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

apt_get() {
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
}

# missing_packages PURPOSE...: the lines of launch/packages.txt for these that are not installed.
missing_packages() {
  local purpose package optional
  while read -r purpose package optional; do
    if [[ -z $package || " $* " != *" $purpose "* ]] || is_installed "$package"; then continue; fi
    echo "$package $optional"
  done <"$BCDNET_ROOT/launch/packages.txt"
}

# An MPI from a module is used as it is. BCDNET_MPI=mpich asks for the system's other one.
mpi_purpose() {
  if [[ -n ${BCDNET_MPI:-} ]]; then
    echo "$BCDNET_MPI"
  elif [[ $(command -v mpicxx || echo /usr/bin/) == /usr/bin/* ]]; then
    echo openmpi
  fi
}

# install_packages PURPOSE...: installs what is missing for these purposes, if it may.
install_packages() {
  local package optional required=() wanted=() purposes=("$@")
  if [[ " $* " == *" build "* ]]; then purposes+=("$(mpi_purpose)"); fi
  while read -r package optional; do
    if [[ -n $optional ]]; then wanted+=("$package"); else required+=("$package"); fi
  done < <(missing_packages "${purposes[@]}")
  if ((${#required[@]} + ${#wanted[@]} == 0)); then return; fi

  if ! command -v apt-get >/dev/null; then
    say "Not Debian or Ubuntu: going on as if you have the equivalents of: ${required[*]}"
    return
  fi
  if ! may_install; then
    say "You may not install packages. Going on, in case modules supply: ${required[*]} ${wanted[*]}"
    return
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

mpi_options() { [[ -z ${BCDNET_MPI:-} ]] || echo "-DMPI_EXECUTABLE_SUFFIX=.$BCDNET_MPI"; }

# Whether CMake finds all that a build needs. If not, it says what is missing.
can_configure() {
  local trial options status=0
  [[ ! -x $BCDNET_ROOT/build/bcdnet ]] || return 0
  command -v cmake >/dev/null && { command -v ninja || command -v make; } >/dev/null || return 1
  mapfile -t options < <(mpi_options && generator_options)
  trial=$(mktemp -d)
  cmake -S "$BCDNET_ROOT" -B "$trial" "${options[@]}" >/dev/null || status=1
  rm -rf "$trial"
  return "$status"
}

generator_options() {
  if command -v ninja >/dev/null; then echo -GNinja; fi
  # Compiling each component as one file parses the heavy headers once.
  printf '%s\n' -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0
}

# build FOLDER [CMAKE_OPTION...]
build() { build_targets all "$@"; }

# build_targets 'TARGET...' FOLDER [CMAKE_OPTION...]
build_targets() {
  local folder=$2 first_time=() targets
  read -ra targets <<<"$1"
  shift 2
  [[ -e $folder/CMakeCache.txt ]] || mapfile -t first_time < <(mpi_options && generator_options)
  say "Building in $folder"
  cmake -S "$BCDNET_ROOT" -B "$folder" --log-level=WARNING "${first_time[@]}" "$@"
  cmake --build "$folder" --target "${targets[@]}" \
    --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(build_jobs)}"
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
  elif command -v python3 >/dev/null; then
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
