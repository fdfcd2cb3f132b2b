"""Put one question to gcdump and to each peer that answers it, on the same heap in one run.

pip install guppy3 memray objgraph pympler pystack refcycle
PYTHONPATH=build/python python bench/peers.py [--nodes N]

Each contestant gets a process with that heap. A peer works inside the program, which waits for all
of it; gcdump's time is dump(wait=False), the wait for the file, and the command. Added memory is
the most that the machine's anonymous memory grew, so that child processes count too.
memray and pystack are commands, and are timed as such.
"""

from __future__ import annotations

import argparse
import gc
import importlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gcdump
from measure import GCDUMP, run_gcdump, seconds
from postmortem import crash_a_copy
from standard_heap import build

# Gives the program's pause, or None if that is all of its time.
Contestant = Callable[[], Any]


class Result(NamedTuple):
    seconds: float
    pause: float
    added_bytes: int


def anonymous_memory() -> int:
    return int(re.findall(r"AnonPages:\s+(\d+)", Path("/proc/meminfo").read_text())[0]) * 1024


def measure(nodes: int, contestant: Contestant) -> Result:
    reader, writer = os.pipe()
    if (pid := os.fork()) == 0:
        live = build(nodes)  # noqa: F841
        os.write(writer, b"%d\n" % anonymous_memory())
        start = time.perf_counter()
        pause = contestant()
        taken = time.perf_counter() - start
        os.write(writer, json.dumps([taken, pause or taken]).encode())
        os._exit(0)
    os.close(writer)
    with open(reader) as answer:
        peak = baseline = int(answer.readline())
        while os.waitpid(pid, os.WNOHANG)[0] == 0:
            peak = max(peak, anonymous_memory())
            time.sleep(0.01)
        taken, pause = json.loads(answer.read())
    return Result(taken, pause, peak - baseline)


def ours(command: str, *arguments: str) -> Contestant:
    def answer() -> float:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            handle = gcdump.dump(Path(folder, "heap.gcdump"), wait=False)
            pause = time.perf_counter() - start
            handle.wait()
            run_gcdump(command, Path(folder, "heap.gcdump"), *arguments)
        return pause

    return answer


def with_collect() -> None:
    gc.set_debug(gc.DEBUG_SAVEALL)
    gc.collect()


def with_refcycle() -> None:
    importlib.import_module("refcycle").garbage().source_components()


def with_guppy() -> None:
    str(importlib.import_module("guppy").hpy().heap())


def with_pympler() -> None:
    objects = importlib.import_module("pympler.muppy").get_objects()
    importlib.import_module("pympler.summary").summarize(objects)


def with_objgraph() -> None:
    objgraph = importlib.import_module("objgraph")
    nodes = objgraph.by_type("Node")
    objgraph.find_backref_chain(nodes[len(nodes) // 2], objgraph.is_proper_module)


QUESTIONS: list[tuple[str, list[str], dict[str, Contestant]]] = [
    ("What is garbage?", ["analyze"], {"gc.collect()": with_collect, "refcycle": with_refcycle}),
    ("Where is the memory?", ["top"], {"guppy3": with_guppy, "pympler": with_pympler}),
    ("Why is a Node alive?", ["why", "Node"], {"objgraph": with_objgraph}),
]


PROGRAM = """
import pathlib, sys, time
from standard_heap import build
start = time.process_time()
LIVE = build(int(sys.argv[1]))
pathlib.Path("spent").write_text(str(time.process_time() - start))
"""


def run_all(folder: Path, *commands: list[str]) -> float:
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).resolve().parent)}
    quietly: dict[str, Any] = {"cwd": folder, "env": environment, "capture_output": True}
    return seconds(lambda: [subprocess.run(each, check=True, **quietly) for each in commands])


def compare_lines(folder: Path, nodes: int) -> None:
    print("Which line? The program's own CPU time, and the time until the report")
    (folder / "app.py").write_text(PROGRAM)
    program = ["app.py", str(nodes)]
    memray = [sys.executable, "-m", "memray"]
    record = [*memray, "run", "--force", "-o", "trace"]
    report = [*memray, "flamegraph", "--force", "trace"]
    alone = 0.0
    for name, commands in {
        "no tool": [[sys.executable, *program]],
        "gcdump run": [[str(GCDUMP), "run", "--", sys.executable, *program]],
        "memray": [[*record, *program], report],
        "memray, each object": [[*record, "--trace-python-allocators", *program], report],
    }.items():
        runs = [
            (run_all(folder, *commands), float((folder / "spent").read_text())) for _ in range(3)
        ]
        whole, spent = map(min, zip(*runs))
        alone = alone or spent
        print(
            f"  {name:20} {spent:6.2f} s {spent / alone:5.2f}x  in all {whole:6.2f} s", flush=True
        )


def compare_cores(folder: Path, nodes: int) -> None:
    print("What is in this core?")
    live = build(nodes)  # noqa: F841
    core = str(crash_a_copy(folder))
    for name, command in {
        "gcdump analyze": [str(GCDUMP), "analyze", core],
        "pystack, stacks only": [sys.executable, "-m", "pystack", "core", core, sys.executable],
    }.items():
        print(f"  {name:20} {min(run_all(folder, command) for _ in range(3)):6.2f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    nodes = parser.parse_args().nodes
    for question, command, peers in QUESTIONS:
        print(question)
        base = measure(nodes, ours(*command))
        results = {name: measure(nodes, peer) for name, peer in peers.items()}
        for name, result in {f"gcdump {command[0]}": base, **results}.items():
            print(
                f"  {name:15} {result.seconds:7.2f} s {result.seconds / base.seconds:6.1f}x"
                f"  pause {result.pause:7.3f} s  added {result.added_bytes / 2**20:5.0f} MiB",
                flush=True,
            )
    with tempfile.TemporaryDirectory() as folder:
        compare_lines(Path(folder), nodes)
        compare_cores(Path(folder), nodes)


if __name__ == "__main__":
    main()
