"""Measure capture and each command on a large heap, as ratios to gc.collect() on that heap.

PYTHONPATH=build/python python bench/headline.py [--service | --application | --nodes N]

Each figure is the best of three, or of `--repeat N`.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import application_heap
import gcdump
import service_heap
from measure import GCDUMP, collect_seconds, run_gcdump, seconds
from standard_heap import USUAL_NODES, build, tree


def pause_seconds(path: Path) -> float:
    start = time.perf_counter()
    handle = gcdump.dump(path, wait=False)
    paused = time.perf_counter() - start
    handle.wait()
    return paused


def measure(folder: Path, live: list[object], telling_type: str, repeat: int) -> None:
    root = live[0]  # noqa: F841  Held only by a younger list, it would slow gc.collect() threefold.
    before, after = folder / "before.gcdump", folder / "after.gcdump"
    times = {
        "dump()": min(seconds(lambda: gcdump.dump(before)) for _ in range(repeat)),
        "pause of dump(wait=False)": min(pause_seconds(before) for _ in range(repeat)),
    }
    live.append(tree(1000))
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
        ["why", before, telling_type],
        ["diff", before, after],
    ):
        taken, peak = min(run_gcdump(*command) for _ in range(repeat))
        print(f"{line(command[0], taken)} {peak / objects:5.0f} bytes an object")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=USUAL_NODES)
    parser.add_argument("--repeat", type=int, default=3)
    other = parser.add_mutually_exclusive_group()
    other.add_argument("--service", action="store_true", help="the service heap")
    other.add_argument("--application", action="store_true", help="the application heap")
    options = parser.parse_args()
    if options.application:
        live, telling_type = application_heap.build(), "Pattern"
    elif options.service:
        live, telling_type = service_heap.build(), "Name"
    else:
        live, telling_type = [build(options.nodes)], "Node"
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), live, telling_type, options.repeat)


if __name__ == "__main__":
    main()
    print(end="", flush=True)
    os._exit(0)  # freeing the heap would take longer than the benchmark
