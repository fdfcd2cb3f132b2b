"""Measure the memory that a capture of the standard heap takes, from inside and from outside.

PYTHONPATH=build/python python bench/capture_memory.py [--nodes N]
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from measure import GCDUMP
from standard_heap import USUAL_NODES

MIB = 2**20

PROGRAM = """
import sys, gcdump, standard_heap
live = standard_heap.build(int(sys.argv[1]))
print(flush=True)
input()
gcdump.dump(sys.argv[2])
print(flush=True)
input()
"""


def figure(pid: int, file: str, *keys: str) -> int:
    try:
        lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    except OSError:
        return 0
    return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith(keys))


def children(pid: int) -> list[int]:
    try:
        files = list(Path(f"/proc/{pid}/task").glob("*/children"))
        return [int(child) for file in files for child in file.read_text().split()]
    except OSError:
        return []


def kept(pid: int) -> int:
    """What the kernel cannot drop of gcdump and its sandbox. A file in memory counts whole."""
    total = sum(figure(each, "status", "RssAnon") for each in [pid, *children(pid)])
    in_files = 0
    with contextlib.suppress(OSError):
        for link in Path(f"/proc/{pid}/fd").iterdir():
            if os.readlink(link).startswith("/memfd:"):
                in_files += link.stat().st_blocks * 512
    # It moves from the one to the other between two looks.
    again = sum(figure(each, "status", "RssAnon") for each in [pid, *children(pid)])
    return in_files + min(total, again)


def peak_while(running: Callable[[], bool], read: Callable[[], int]) -> int:
    peak = 0
    while running():
        peak = max(peak, read())
        time.sleep(0.01)
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=USUAL_NODES)
    nodes = parser.parse_args().nodes
    path = os.pathsep.join([str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")])
    with tempfile.TemporaryDirectory() as folder:
        dump = Path(folder, "heap.gcdump")
        command = [sys.executable, "-c", PROGRAM, str(nodes), str(dump)]
        with subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": path},
        ) as program:
            assert program.stdin and program.stdout
            program.stdout.readline()
            pid, rss = program.pid, figure(program.pid, "status", "VmRSS")
            os.write(program.stdin.fileno(), b"\n")
            # Private to the copy: its tables, and each page that either side has written to.
            inside = peak_while(
                lambda: not dump.exists(),
                lambda: sum(
                    figure(child, "smaps_rollup", "Private_Dirty") for child in children(pid)
                ),
            )
            report = subprocess.check_output([GCDUMP, "analyze", dump, "--format", "json"])
            objects = json.loads(report)["summary"]["objects"]
            print(f"{objects:,} objects; RSS {rss / MIB:.0f} MiB")
            print(f"dump() adds {inside / MIB:.0f} MiB, {inside / objects:.1f} bytes an object")
            for budget in ([], ["--max-memory", f"{rss // 5}"]):
                capture = subprocess.Popen(
                    [str(GCDUMP), "capture", "--pid", str(pid), "-o", str(dump), *budget]
                )
                outside = peak_while(
                    lambda c=capture: c.poll() is None, lambda c=capture: kept(c.pid)
                )
                print(
                    "capture --pid",
                    *budget,
                    f"takes {outside / MIB:.0f} MiB, {outside / rss:.2f} x RSS",
                )
            program.kill()


if __name__ == "__main__":
    main()
