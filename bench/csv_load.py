"""Times loading a numeric CSV against pandas' read_csv, and prints the result as JSON.

    python bench/csv_load.py FILE [--megabytes 1000] [--values floats|bytes]

FILE is written if it does not exist. Our time is the whole `mpirun bcdnet inspect` process; that of
pandas is the read_csv call alone. Memory is the sum of the processes' peak resident sizes.
"""

import argparse
import io
import json
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from trainers import PROGRAM, environment

FEATURES = 100

# A child's peak starts at its parent's size, so the parent is an interpreter that imports little.
WITH_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024
sys.stdout.write(f"peak {peak}\\n")  # one write, so that the ranks' lines cannot mix
"""
READ_CSV = """
import sys, time, pandas
start = time.perf_counter()
table = pandas.read_csv(sys.argv[1])
print("seconds", time.perf_counter() - start, "rows:", len(table), "version", pandas.__version__)
"""


def write_table(path: Path, megabytes: int, values: str) -> None:
    """Repeats one block of random rows, since formatting them all would take minutes."""
    random = np.random.default_rng(0)
    shape = (20_000, FEATURES)
    x = random.normal(size=shape) if values == "floats" else random.integers(0, 256, shape)
    block = io.BytesIO()
    formats = ["%.6f" if values == "floats" else "%d"] * FEATURES + ["%d"]
    np.savetxt(block, np.column_stack([x, random.integers(0, 10, len(x))]), formats, ",")
    with path.open("wb") as file:
        file.write((",".join(f"x{i}" for i in range(FEATURES)) + ",y\n").encode())
        while file.tell() < megabytes * 10**6:
            file.write(block.getbuffer())


def run(launcher: list[str], command: list[str]) -> tuple[str, float]:
    """The output, with a line "peak BYTES" for each process, and the wall time."""
    start = time.perf_counter()
    words = [*launcher, sys.executable, "-S", "-c", WITH_PEAK, *command]
    output = subprocess.check_output(words, text=True, env=environment())
    return output, time.perf_counter() - start


def found(pattern: str, output: str) -> list[str]:
    matches = re.findall(pattern, output)
    if not matches:
        raise SystemExit(f"no match for {pattern!r} in:\n{output}")
    return matches


def peak_bytes(output: str) -> int:
    return sum(map(int, found(r"peak (\d+)", output)))


def compare(path: Path, program: Path, ranks: int, repeats: int) -> dict[str, object]:
    our_times, their_times, our_peaks, their_peaks = [], [], [], []
    for _ in range(repeats):
        ours, seconds = run(["mpirun", "-np", str(ranks)], [str(program), "inspect", str(path)])
        theirs, _ = run([], [sys.executable, "-c", READ_CSV, str(path)])
        if found(r"rows: (\d+)", ours) != found(r"rows: (\d+)", theirs):
            raise SystemExit("bcdnet and pandas read different numbers of rows")
        our_times.append(seconds)
        their_times.append(float(found(r"seconds (\S+)", theirs)[0]))
        our_peaks.append(peak_bytes(ours))
        their_peaks.append(peak_bytes(theirs))
    stored = int(found(r"stored as: \w+, (\d+) bytes", ours)[0])
    return {
        "file_bytes": path.stat().st_size,
        "stored_bytes": stored,
        "ranks": ranks,
        "bcdnet": {"seconds": our_times, "peak_bytes": max(our_peaks)},
        "pandas": {
            "version": found(r"version (\S+)", theirs)[0],
            "seconds": their_times,
            "peak_bytes": max(their_peaks),
        },
        "speedup": statistics.median(their_times) / statistics.median(our_times),
        "peak_over_stored": max(our_peaks) / stored,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--values", choices=("floats", "bytes"), default="floats")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="0 only writes the file")
    parser.add_argument("--program", type=Path, default=PROGRAM)
    options = parser.parse_args()
    if not options.file.exists():
        write_table(options.file, options.megabytes, options.values)
    if options.repeats > 0:
        result = compare(options.file, options.program, options.ranks, options.repeats)
        print(json.dumps(result, indent=2))


if __name__ == "__main__":
    main()
