# shellcheck shell=bash
# Debian's packages for a user who may not install them, unpacked under build/sysroot. Source it.

# A link may name a system file that we hold, or a neighbour that only the system holds.
repair_links() {
  local root=$1 link target
  while IFS= read -r -d '' link; do
    target=$(readlink "$link")
    [[ $target == /* ]] || target=$(realpath --canonicalize-missing --no-symlinks "/$(dirname "${link#"$root"/}")/$target")
    if [[ -e $root$target ]]; then target=$root$target; fi
    ln --symbolic --force --no-dereference "$target" "$link"
  done < <(find "$root/usr" -type l \( -lname '/*' -o -xtype l \) -print0)
}

# unpack_packages FOLDER PACKAGE...: also writes FOLDER/env.sh, which makes a shell use them.
unpack_packages() {
  local root=$1 archive libraries
  shift
  local apt=(apt-get -qq -o "Dir::State::Lists=$root/apt/lists" -o "Dir::Cache=$root/apt"
    -o Debug::NoLocking=1)
  mkdir -p "$root/apt/lists/partial" "$root/apt/archives/partial"
  "${apt[@]}" update 2>/dev/null
  "${apt[@]}" install --download-only --yes --no-install-recommends "$@"
  for archive in "$root"/apt/archives/*.deb; do dpkg-deb --extract "$archive" "$root"; done
  rm -rf "$root/apt"
  repair_links "$root"
  libraries=$root/usr/lib/$("${CXX:-c++}" -print-multiarch)
  {
    printf "export PATH=\$PATH:%q\n" "$root/usr/bin"
    extend LD_LIBRARY_PATH "$libraries/openblas-openmp:$libraries"
    extend LIBRARY_PATH "$libraries"
    extend CPLUS_INCLUDE_PATH "$root/usr/include"
    extend CMAKE_PREFIX_PATH "$root/usr"
    extend PKG_CONFIG_PATH "$libraries/pkgconfig"
  } >"$root/env.sh"
}

extend() { printf "export %s=%q\${%s:+:\$%s}\n" "$1" "$2" "$1" "$1"; }

# use_unpacked_packages: fetches what a build lacks, and sets `unpacked_options` for CMake.
# Without an MPI of the site's it takes MPICH, which works from any folder.
use_unpacked_packages() {
  local root=$BCDNET_ROOT/build/sysroot purposes=(build) packages triplet
  command -v mpicxx >/dev/null || purposes+=(mpich)
  if [[ ! -e $root/env.sh ]]; then
    mapfile -t packages < <(missing_packages "${purposes[@]}" | awk '$1 !~ /hdf5|netcdf|matio|^g\+\+$/ { print $1 }')
    say "Unpacking ${packages[*]} under $root"
    unpack_packages "$root" "${packages[@]}"
  fi
  # shellcheck source=/dev/null
  source "$root/env.sh"
  # HDF5's CMake module trusts a script with fixed paths, and the other two come with HDF5.
  unpacked_options=(-DBCDNET_WITH_HDF5=OFF -DBCDNET_WITH_NETCDF=OFF -DBCDNET_WITH_MATLAB=OFF)
  [[ -e $root/usr/bin/mpiexec.hydra ]] || return 0
  triplet=$("${CXX:-c++}" -print-multiarch)
  unpacked_options+=(-DMPI_SKIP_COMPILER_WRAPPER=ON -DMPI_ASSUME_NO_BUILTIN_MPI=ON
    "-DMPIEXEC_EXECUTABLE=$root/usr/bin/mpiexec.hydra" -DMPI_CXX_LIB_NAMES=mpich
    "-DMPI_mpich_LIBRARY=$root/usr/lib/$triplet/libmpich.so"
    "-DMPI_CXX_HEADER_DIR=$root/usr/include/$triplet/mpich")
}
