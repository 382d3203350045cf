"""Makes the network devices end0 and end1, and carries packets between them after a delay.

It does the job of netem, which not every kernel has. bench/slow_link.sh starts it.
"""

import argparse
import fcntl
import os
import select
import struct
import time
from collections import deque

TUNSETIFF = 0x400454CA
IFF_TUN = 0x0001
IFF_NO_PI = 0x1000
LARGEST_PACKET = 65535


class Direction:
    def __init__(self, source: int, sink: int, delay: float, bytes_per_second: float) -> None:
        self.source, self.sink = source, sink
        self.delay, self.bytes_per_second = delay, bytes_per_second
        self.in_flight: deque[tuple[float, bytes]] = deque()
        self.busy_until = 0.0

    def take_packet(self) -> None:
        packet = os.read(self.source, LARGEST_PACKET)
        start = max(self.busy_until, time.monotonic())
        self.busy_until = start + len(packet) / self.bytes_per_second
        self.in_flight.append((self.busy_until + self.delay, packet))

    def deliver(self) -> float:
        """Hands over the packets that are due, and returns the seconds until the next."""
        while self.in_flight:
            wait = self.in_flight[0][0] - time.monotonic()
            if wait > 0:
                return wait
            os.write(self.sink, self.in_flight.popleft()[1])
        return 1


def open_device(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI))
    return device


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--milliseconds", type=float, required=True, help="each way")
    parser.add_argument("--megabits", type=float, required=True, help="a second each way, or inf")
    given = parser.parse_args()
    ends = [open_device("end0"), open_device("end1")]
    directions = {
        source: Direction(source, sink, given.milliseconds / 1e3, given.megabits * 1e6 / 8)
        for source, sink in (ends, ends[::-1])
    }
    while True:
        wait = min(direction.deliver() for direction in directions.values())
        for source in select.select(ends, [], [], wait)[0]:
            directions[source].take_packet()


if __name__ == "__main__":
    main()
