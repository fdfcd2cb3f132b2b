"""Measure capture from outside on the standard heap, as ratios to gc.collect() on that heap.

    python bench/postmortem.py [--nodes N] [--gcdump build/gcdump]

The pause is what the process itself sees: the longest gap between two readings of its clock.
"""

import argparse
import gc
import os
import resource
import subprocess
import tempfile
import time
from pathlib import Path

from standard_heap import tree


def crash_a_copy(folder: Path) -> Path:
    pid = os.fork()
    if pid == 0:
        os.chdir(folder)
        _, most = resource.getrlimit(resource.RLIMIT_CORE)
        resource.setrlimit(resource.RLIMIT_CORE, (most, most))
        os.abort()
    os.waitpid(pid, 0)
    for core in folder.glob("core*"):
        return core
    raise SystemExit("no core was written: see `ulimit -Hc` and /proc/sys/kernel/core_pattern")


def seconds_to_report(gcdump: str, core: Path) -> float:
    start = time.perf_counter()
    subprocess.run([gcdump, "analyze", core], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def longest_pause(gcdump: str, dump: Path) -> float:
    capture = subprocess.Popen([gcdump, "capture", "--pid", str(os.getpid()), "-o", dump])
    longest, before = 0.0, time.perf_counter()
    while capture.poll() is None:
        time.sleep(0.001)
        now = time.perf_counter()
        longest, before = max(longest, now - before), now
    if capture.returncode != 0:
        raise SystemExit(capture.returncode)
    return longest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=2_500_000)
    parser.add_argument("--gcdump", default=str(Path(__file__).parent.parent / "build/gcdump"))
    options = parser.parse_args()

    gc.collect()
    gc.disable()
    live = tree(options.nodes * 9 // 10)
    tree(options.nodes // 10)
    with tempfile.TemporaryDirectory() as folder:
        pause = longest_pause(options.gcdump, Path(folder, "heap.gcdump"))
        report = seconds_to_report(options.gcdump, crash_a_copy(Path(folder)))
    gc.set_debug(gc.DEBUG_SAVEALL)
    # The first collection after a fork pays for a fault on every page, so it is not the peer.
    collect = min(seconds_to_collect(), seconds_to_collect())
    print(f"gc.collect()    {collect:6.2f} s")
    print(f"core to report  {report:6.2f} s  {report / collect:5.2f}x")
    print(f"--pid pause     {pause:6.2f} s  {pause / collect:5.2f}x", flush=True)
    os._exit(0 if live else 1)  # freeing the heap would take longer than all of the above


def seconds_to_collect() -> float:
    start = time.perf_counter()
    gc.collect()
    return time.perf_counter() - start


if __name__ == "__main__":
    main()
