#!/usr/bin/env bash
# Usage: tests/cluster/fresh_debian.sh [CODENAME]     (default: trixie, which is Debian 13)
# As root, in a debootstrap root: a user without privileges, who has only a compiler, runs the
# quickstart. Then root runs the README's two commands.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=launch/lib/setup.sh
source launch/lib/setup.sh
# shellcheck source=tests/cluster/debian_root.sh
source tests/cluster/debian_root.sh
if [[ ${1:-} != --isolated ]]; then
  install_packages container
  exec unshare --mount "$PWD/tests/cluster/fresh_debian.sh" --isolated "$@" # so that no mount outlives it
fi

root=$(mktemp -d)
chmod 755 "$root"
trap 'unmount_system "$root"; rm -rf --one-file-system "$root"' EXIT
make_root "${2:-trixie}" "$root"
mount_system "$root"

# inside USER FOLDER COMMAND...
inside() {
  local pip_settings
  mapfile -t pip_settings < <(env | grep -E '^PIP_(CERT|INDEX_URL)=')
  chroot --userspec="$1" "$root" env --ignore-environment --chdir="$2" PATH=/usr/sbin:/usr/bin \
    "HOME=$2" DEBIAN_FRONTEND=noninteractive "${pip_settings[@]}" "${@:3}" </dev/null
}

inside root / sh -c 'apt-get -qq update && apt-get -qq install --yes --no-install-recommends g++ && useradd newcomer' >/dev/null
copy_checkout "$root/newcomer"
inside root / chown -R newcomer /newcomer
inside newcomer /newcomer launch/quickstart.sh --epochs 2
test -s "$root/newcomer/runs/quickstart/model.safetensors"
say "A user without root has a model"

copy_checkout "$root/bcdnet"
inside root /bcdnet launch/quickstart.sh
inside root /bcdnet tests/run.sh
say "The README's two commands pass"
