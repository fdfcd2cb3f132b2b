"""Compare the portable dumper with refcycle's snapshot(), on the same heap in one run.

pip install refcycle
PYTHONPATH=build/python python bench/portable.py [--nodes N] [--rounds N]

The two take turns, each time in a new process with that heap. A time is the fewest CPU seconds of
any round, since other work on the machine only adds to it. Added memory is the median.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median

import refcycle

from gcdump import portable
from peers import measure


def with_portable() -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        portable.dump(Path(folder, "heap.gcdump"))
        return time.process_time() - start


def with_refcycle() -> float:
    start = time.process_time()
    graph = refcycle.snapshot()  # noqa: F841  (freeing it is not part of the time)
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=400_000)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    contestants = {"portable.dump": with_portable, "refcycle.snapshot": with_refcycle}
    rounds = [
        [measure(options.nodes, contestant) for contestant in contestants.values()]
        for _ in range(options.rounds)
    ]
    base = min(ours.pause for ours, _ in rounds)
    for name, results in zip(contestants, zip(*rounds)):
        seconds = min(result.pause for result in results)
        added = median(result.added_bytes for result in results)
        print(f"{name:18} {seconds:6.2f} s {seconds / base:5.1f}x  added {added / 2**20:5.0f} MiB")


if __name__ == "__main__":
    main()
