#!/usr/bin/env bash
# Usage: bench/slow_link.sh COMMAND...
# As root: joins the network namespaces host0 (10.77.0.1) and host1 (10.77.0.2) by a link that
# delays each direction by 1 ms, and runs COMMAND. Nothing of it is visible outside, or outlives it.
set -euo pipefail
if [[ ${1:-} != --isolated ]]; then
  # shellcheck source=launch/lib/setup.sh
  source "$(dirname "$0")/../launch/lib/setup.sh"
  install_packages link
  exec unshare --net --pid --fork --mount-proc --kill-child "$0" --isolated "$@"
fi
shift

ip link set lo up
mkdir -p /run/netns
mount -t tmpfs none /run/netns
for host in 0 1; do
  ip netns add host$host
  ip tuntap add end$host mode tap
  ip link add outer$host mtu 1500 type veth peer name link0 netns host$host
  ip link add bridge$host type bridge
  for device in end$host outer$host; do ip link set "$device" master bridge$host up; done
  ip link set bridge$host up
  ip -n host$host address add 10.77.0.$((host + 1))/24 dev link0
  for device in lo link0; do ip -n host$host link set "$device" up; done
done
vde_switch --daemon --hub --tap end0 --sock /run/netns/switch </dev/null >/dev/null
sleep infinity | wirefilter -v /run/netns/switch:tap://end1 -d "${DELAY_MS:-1}" >/dev/null &
ip netns exec host0 ping -q -c 20 -i 0.05 -w 10 10.77.0.2 >&2
"$@"
