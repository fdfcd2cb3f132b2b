"""Measure what observing costs programs that use a holder or an allocator as fast as they can.

    python bench/observing.py [--seconds N] [--python PATH]

Each program never sleeps, so it is stopped whenever it is neither running nor waiting for a
processor. Its work is counted too, which includes the cost of the breakpoints but is noisier.
"""

from __future__ import annotations

import argparse
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from measure import GCDUMP

PROCESSOR = max(os.sched_getaffinity(0))

# It leaks 100 times a second, and answers SIGUSR1 with the number of its steps.
FRAME = """
import ctypes, os, signal, sys, time
libc = ctypes.CDLL(None)
KEPT = []
class Row:
    def __init__(self): self.data = None
{}
steps = 0
signal.signal(signal.SIGUSR1, lambda *_: os.write(1, b"%d\\n" % steps))
print(0, flush=True)
due = time.monotonic()
while True:
    churn()
    steps += 1000
    if time.monotonic() > due:
        leak()
        due += 0.01
"""

PROGRAMS = {
    "a list": """
def churn(add=KEPT.append, remove=KEPT.pop):
    for _ in range(1000): add(None); remove()
def leak(): KEPT.append(bytearray(9000))
""",
    "malloc": """
def churn():
    for _ in range(1000): bytes(900)
def leak(): libc.strdup(b"x" * 40_000)
""",
    "small objects": """
def churn():
    for _ in range(1000): Row()
def leak():
    row = Row()
    row.data = bytearray(9000)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(row))
""",
}


class Outcome(NamedTuple):
    stopped: float  # as a part of all the time
    steps_per_second: float
    stack: str


def seconds_on_or_awaiting_processor(pid: int) -> float:
    """It includes the time for which the host of a virtual machine has taken the processor away."""
    running, waiting, _ = Path(f"/proc/{pid}/schedstat").read_text().split()
    lines = map(str.split, Path("/proc/stat").read_text().splitlines())
    stolen = next(int(line[8]) for line in lines if line[0] == f"cpu{PROCESSOR}")
    return (int(running) + int(waiting)) / 1e9 + stolen / os.sysconf("SC_CLK_TCK")


def measure(command: list[str], options: list[str] | None, seconds: int) -> Outcome:
    """With `options`, run `watch` for the whole time."""
    with subprocess.Popen(command, stdout=subprocess.PIPE) as program:
        assert program.stdout is not None
        os.sched_setaffinity(program.pid, {PROCESSOR})
        program.stdout.readline()
        start, used = time.monotonic(), seconds_on_or_awaiting_processor(program.pid)
        stack = ""
        if options is None:
            time.sleep(seconds)
        else:
            watch = [GCDUMP, "watch", "--pid", str(program.pid), "--for", f"{seconds}s", *options]
            done = subprocess.run([*watch, "--format", "json"], capture_output=True, check=True)
            stacks = [
                each for cause in json.loads(done.stdout)["causes"] for each in cause["stacks"]
            ]
            stack = stacks[0]["frames"][0]["function"] if stacks else "none"
        passed = time.monotonic() - start
        used = seconds_on_or_awaiting_processor(program.pid) - used
        program.send_signal(signal.SIGUSR1)
        steps = int(program.stdout.readline())
        program.kill()
    return Outcome(max(1 - used / passed, 0), steps / passed, stack)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--python", default=sys.executable)
    options = parser.parse_args()
    for name, source in PROGRAMS.items():
        plain = [options.python, "-c", FRAME.format(source)]
        alone = measure(plain, None, options.seconds)
        print(f"{name}: {alone.steps_per_second / 1e6:.1f} million times a second")
        for tool, command, flags in [
            ("watch --no-observe", plain, ["--no-observe"]),
            ("watch", plain, []),
            ("tracemalloc", [plain[0], "-X", "tracemalloc=25", *plain[1:]], None),
        ]:
            outcome = measure(command, flags, options.seconds)
            print(
                f"  {tool}: stopped for {outcome.stopped:.2%} of the time, "
                f"{outcome.steps_per_second / alone.steps_per_second:.2f} of the work"
                + (f"; the first stack is in: {outcome.stack}" if flags == [] else ""),
                flush=True,
            )


if __name__ == "__main__":
    main()
