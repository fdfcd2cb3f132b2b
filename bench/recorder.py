"""Measure what the recorder costs a program.

    python bench/recorder.py [--seconds N]

The processor time of its thread and of its copies comes from the kernel, so it is not disturbed by
other work. The start of Python is counted in instructions, and needs valgrind.
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from measure import BUILD

# It never sleeps, keeps rewriting its heap, and leaks.
PROGRAM = """
import gcdump, glob, os, resource, sys, time
folder, limit, seconds, rows, leak = sys.argv[1], sys.argv[2] or None, *map(int, sys.argv[3:])
ROWS, LEAK = [[number] for number in range(rows)], []
gcdump.watch(folder, limit)
start = time.monotonic()
while (age := time.monotonic() - start) < seconds:
    for row in ROWS:
        pass
    while len(LEAK) < 16 * leak * age / seconds:
        LEAK.append(b"x" * (1 << 16))
time.sleep(3)
[thread] = set(os.listdir("/proc/self/task")) - {str(os.getpid())}
with open(f"/proc/self/task/{thread}/schedstat") as figures:
    looking = int(figures.read().split()[0]) / 1e9
copies = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
size = sum(map(os.path.getsize, glob.glob(folder + "/*")))
print(f"thread {looking / seconds:.2%}, dumps {copies / seconds:.2%} of a processor;",
      len(glob.glob(folder + "/*.gcdump")), f"dumps, {size / 2**20:.1f} MiB")
"""
# The limit, the number of rows, and the mebibytes that it leaks.
CASES = {
    "a small heap, far from the limit": ("", 50_000, 20),
    "a million lists, far from the limit": ("", 1_000_000, 20),
    "a small heap, 60 MiB under the limit": ("80MiB", 50_000, 0),
    "a leak from 20 to 400 MiB, with a limit of 400": ("400MiB", 50_000, 380),
}


def instructions_to_start(python: Path) -> int:
    command = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null", python, "-c", ""]
    environment = {"PYTHONHASHSEED": "0", "PATH": os.environ["PATH"]}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return int(re.findall(r"Collected : (\d+)", done.stderr)[0])


def measure_start() -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, symlinks=True)
        python = Path(folder, "bin/python")
        [site] = Path(folder).glob("lib/*/site-packages")
        without = instructions_to_start(python)
        shutil.copy(BUILD / "python/gcdump.pth", site)
        added = instructions_to_start(python) - without
    print(f"start with the variable unset: {added:+,} instructions ({added / without:+.1%})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=180)
    seconds = parser.parse_args().seconds
    measure_start()
    for name, (limit, rows, leak) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            print(f"{name}: ", end="", flush=True)
            arguments = map(str, (folder, limit, seconds, rows, leak))
            subprocess.run([sys.executable, "-c", PROGRAM, *arguments], check=True)


if __name__ == "__main__":
    main()
