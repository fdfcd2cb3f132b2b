"""Measure capture and each command on the standard heap, as ratios to gc.collect() on that heap.

PYTHONPATH=build/python python bench/headline.py [--nodes N] [--repeat N]
"""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import gcdump
from measure import GCDUMP, collect_seconds, run_gcdump, seconds
from standard_heap import USUAL_NODES, build, tree


def pause_seconds(path: Path) -> float:
    start = time.perf_counter()
    handle = gcdump.dump(path, wait=False)
    paused = time.perf_counter() - start
    handle.wait()
    return paused


def measure(folder: Path, nodes: int, repeat: int) -> None:
    before, after = folder / "before.gcdump", folder / "after.gcdump"
    live = build(nodes)
    times = {
        "dump()": statistics.median(seconds(lambda: gcdump.dump(before)) for _ in range(repeat)),
        "pause of dump(wait=False)": statistics.median(
            pause_seconds(before) for _ in range(repeat)
        ),
    }
    live.children.append(tree(1000))
    gcdump.dump(after)
    # Only the first collection counts: it reorders the lists, which changes the next one's time.
    collect = collect_seconds()

    def line(name: object, taken: float) -> str:
        return f"{name:26} {taken:6.3f} s {taken / collect:6.3f}x"

    report = subprocess.check_output([GCDUMP, "analyze", before, "--format", "json"])
    objects = json.loads(report)["summary"]["objects"]
    print(f"{objects:,} objects; gc.collect() takes {collect:.2f} s")
    print(f"the file has {before.stat().st_size / objects:.1f} bytes for each object")
    for name, taken in times.items():
        print(line(name, taken))
    for command in (
        ["analyze", before],
        ["top", before],
        ["why", before, "Node"],
        ["diff", before, after],
    ):
        taken, peak = sorted(run_gcdump(*command) for _ in range(repeat))[repeat // 2]
        print(f"{line(command[0], taken)} {peak / objects:5.0f} bytes an object")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=USUAL_NODES)
    parser.add_argument("--repeat", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), options.nodes, options.repeat)


if __name__ == "__main__":
    main()
    print(end="", flush=True)
    os._exit(0)  # freeing the heap would take longer than the benchmark
