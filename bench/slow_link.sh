#!/usr/bin/env bash
# Usage: bench/slow_link.sh COMMAND...
# As root: joins the network namespaces host0 (10.77.0.1) and host1 (10.77.0.2) by a link that
# delays each direction by 1 ms, and runs COMMAND. MEGABITS limits its rate.
# Nothing of it is visible outside, or outlives it.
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
# It shares the cores with ranks that poll, and must not wait for them.
nice -n -20 python3 "$(dirname "$0")/delay_line.py" --milliseconds 1 --megabits "${MEGABITS:-inf}" &
until [[ $(ip link) == *end1* ]]; do kill -0 $! && sleep 0.1 || exit 1; done
for host in 0 1; do
  ip netns add host$host
  # A packet sent before the other end is up would end the delay line, and IPv6 sends some unasked.
  ip netns exec host$host sh -c 'echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6' || true
  # Large packets leave the delay line little to do.
  ip link set end$host netns host$host name link0 mtu 65000
  ip -n host$host address add 10.77.0.$((host + 1))/24 dev link0
  for device in lo link0; do ip -n host$host link set "$device" up; done
done
ip netns exec host0 ping -q -c 20 -i 0.05 -w 10 10.77.0.2 >&2
"$@"
