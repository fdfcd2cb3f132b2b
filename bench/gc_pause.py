"""Compare the pause that `gcdump gc` estimates with a real gc.collect(), on heaps of many shapes.

PYTHONPATH=build/python python bench/gc_pause.py [PYTHON...]
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import GCDUMP

PROGRAM = """
import gc, gcdump, json, random, sys, time
sys.path.append(sys.argv[2])
gc.disable()
dice = random.Random(1)
class Node:
    def __init__(self, value):
        self.value, self.name, self.links = value, str(value), []
def shuffled(items):
    dice.shuffle(items)
    return items
{heap}
def pause():
    start = time.process_time()
    gc.collect()
    return time.process_time() - start
print(min(pause() for _ in range(3)) * 1000)
gcdump.dump(sys.argv[1])
"""

HEAPS = {
    "imports": "import asyncio, decimal, email.mime.text, http.server, unittest, xml.dom.minidom",
    "nested lists": "DATA = {n: [[n], [n]] for n in range(600_000)}",
    "a small heap": "DATA = [Node(n) for n in range(50_000)]",
    "instances": "DATA = [Node(n) for n in range(600_000)]",
    "shuffled instances": "DATA = shuffled([Node(n) for n in range(600_000)])",
    "a few shuffled instances": "DATA = shuffled([Node(n) for n in range(60_000)])",
    "a random graph": """
DATA = [Node(n) for n in range(400_000)]
for node in DATA: node.links += dice.choices(DATA, k=4)
""",
    "sets": "DATA = [(n, {n}) for n in range(400_000)]",
    "floats": "DATA = [n / 3 for n in range(5_000_000)]",
    "shuffled strings": "DATA = shuffled([str(n) for n in range(3_000_000)])",
    "shared values": "DATA = [[None] * 100 for n in range(150_000)]",
    "JSON": """
DATA = [json.loads('{"id": 1234, "tags": ["ab", "cd"], "geo": {"at": [1.5, 2.5]}}')
        for n in range(300_000)]
""",
    "after churn": """
DATA = [Node(n) for n in range(400_000)]
for n in range(800_000): DATA[dice.randrange(400_000)] = Node(n)
""",
    "the standard heap": "import standard_heap; DATA = standard_heap.build(200_000)",
}


def compare(python: str, heap: str, dump: Path) -> tuple[float, float]:
    command = [python, "-c", PROGRAM.format(heap=heap), str(dump), str(Path(__file__).parent)]
    real = float(subprocess.check_output(command))
    report = subprocess.check_output([GCDUMP, "gc", dump, "--format", "json"])
    return real, json.loads(report)["collection"]["milliseconds"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for python in sys.argv[1:] or [sys.executable]:
            print(python)
            for name, heap in HEAPS.items():
                real, estimate = compare(python, heap, Path(folder, "heap.gcdump"))
                print(f"  {name:26}{real:7.1f} ms, estimate/real {estimate / real:.2f}", flush=True)


if __name__ == "__main__":
    main()
