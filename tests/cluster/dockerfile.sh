#!/usr/bin/env bash
# Usage: tests/cluster/dockerfile.sh
# As root, without a container engine: carries out each instruction of docker/Dockerfile in a
# debootstrap root, then trains on two ranks in the last stage, as its user.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=launch/lib/setup.sh
source launch/lib/setup.sh
# shellcheck source=tests/cluster/debian_root.sh
source tests/cluster/debian_root.sh
if [[ ${1:-} != --isolated ]]; then
  install_packages container
  exec unshare --mount tests/cluster/dockerfile.sh --isolated # so that no mount outlives the test
fi

work=$(mktemp -d)
root='' user=root folder=/ environment=()
leave_stage() { [[ -z $root ]] || unmount_system "$root"; }
trap 'leave_stage; rm -rf --one-file-system "$work"' EXIT

enter_stage() {
  leave_stage
  root=$work/$1
  cp -a "$work/base" "$root"
  mount_system "$root"
}

inside() {
  chroot --userspec="$user" "$root" env --ignore-environment --chdir="$folder" \
    PATH=/usr/sbin:/usr/bin "HOME=$folder" "${environment[@]}" "$@" </dev/null
}

copy() {
  if [[ $1 == --from=* ]]; then
    cp -a "$work/${1#--from=}$2" "$root$3"
  elif [[ $1 == . ]]; then
    copy_checkout "$root$2"
  else
    cp -a "$1" "$root$2"
  fi
}

make_root bookworm "$work/base"
while read -r instruction rest; do
  read -ra words <<<"$rest"
  case $instruction in
    '' | '#' | CMD) ;;
    FROM) enter_stage "${words[2]:-last}" ;;
    COPY) copy "${words[@]}" ;;
    RUN) say "$rest" && inside sh -c "$rest" ;;
    ENV) environment+=("$rest") ;;
    USER) user=$rest ;;
    WORKDIR) folder=$rest ;;
    *) say "This test cannot carry out $instruction" && exit 1 ;;
  esac
done <docker/Dockerfile

[[ $(inside id -u) != 0 && ! -e $root/usr/bin/g++ ]]
inside mpirun --oversubscribe -np 2 bcdnet train --synthetic 4000,64,4 --hidden 32 --out run
grep -q '"ranks": 2' "$root$folder/run/summary.json"
say "The image's steps work"
