"""Compare the portable dumper with refcycle's snapshot(), on the same heap in one run.

pip install refcycle
PYTHONPATH=build/python python bench/portable.py [--nodes N] [--rounds N]

The two take turns, each time in a new process with that heap. A time is the fewest CPU seconds of
any round, since other work on the machine only adds to it. Added memory is the most that the
process's peak resident size grew.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import refcycle

from gcdump import portable
from measure import Cost
from standard_heap import build


def with_portable() -> None:
    with tempfile.TemporaryDirectory() as folder:
        portable.dump(Path(folder, "heap.gcdump"))


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def cost(nodes: int, contestant: Callable[[], object]) -> Cost:
    live = build(nodes)  # noqa: F841
    baseline, start = peak_bytes(), time.process_time()
    result = contestant()  # noqa: F841  (freeing a snapshot is not part of its time)
    return Cost(time.process_time() - start, peak_bytes() - baseline)


def cost_in_new_process(nodes: int, contestant: Callable[[], object]) -> Cost:
    with multiprocessing.Pool(1) as pool:
        return pool.apply(cost, (nodes, contestant))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=400_000)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    contestants = {"portable.dump": with_portable, "refcycle.snapshot": refcycle.snapshot}
    rounds = [
        [cost_in_new_process(options.nodes, contestant) for contestant in contestants.values()]
        for _ in range(options.rounds)
    ]
    base = min(ours.seconds for ours, _ in rounds)
    for name, costs in zip(contestants, zip(*rounds)):
        seconds = min(each.seconds for each in costs)
        added = max(each.peak_bytes for each in costs)
        print(f"{name:18} {seconds:6.2f} s {seconds / base:5.1f}x  added {added / 2**20:5.0f} MiB")


if __name__ == "__main__":
    main()
