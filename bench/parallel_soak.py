"""Capture a program whose eight threads change shared containers, and count what goes wrong.

    PYTHONPATH=build/python python bench/parallel_soak.py FREE_THREADED_PYTHON [--captures N]

The program makes no cycles and has no C code at fault, so any finding but growth is false. It is
captured N times from outside and N times by its own gcdump.dump(). It checks each item that it
reads, and has to end normally with every thread still at work.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from measure import GCDUMP

PROGRAM = """
import collections, gc, os, queue, random, sys, threading, gcdump
class Item:
    def __init__(self, number):
        self.number, self.text = number, str(number)
        self.parts = [(number, self.text), {"number": number}, {number}, bytes(number % 700)]
    def check(self):
        assert self.parts[0] == (self.number, str(self.number))
TABLE, ROWS, SEEN = {}, [], set()
RECENT, QUEUE, SHARED = collections.deque(maxlen=500), queue.SimpleQueue(), Item(0)
def numbers(count):
    yield from map(Item, range(count))
def work(index):
    dice = random.Random(index)
    while not stop:
        item = Item(dice.randrange(3000))
        TABLE[item.number] = item
        TABLE.pop(dice.randrange(3000), item).check()
        ROWS.append(item)
        if len(ROWS) > 2000:
            del ROWS[:1500]
        (SEEN.add if len(SEEN) < 999 else SEEN.discard)(item.text)
        RECENT.append(lambda item=item: item)
        QUEUE.put(item)
        QUEUE.get().check()
        SHARED.last = sorted(numbers(dice.randrange(9)), key=lambda each: -each.number)
        if dice.random() < 0.001:
            helper = threading.Thread(target=ROWS.extend, args=[list(numbers(50))])
            helper.start(); helper.join()
        rounds[index] += 1
threading.excepthook = lambda failure: (print(failure, file=sys.stderr), os._exit(1))
stop, rounds = False, [0] * 8
gc.collect()
threads = [threading.Thread(target=work, args=[index]) for index in range(8)]
for thread in threads: thread.start()
print(sys._is_gil_enabled(), flush=True)
for path in sys.stdin:
    gcdump.dump(path.strip())
    print(flush=True)
earlier = rounds[:]
while not all(map(int.__gt__, rounds, earlier)): pass
stop = True
for thread in threads: thread.join()
print(sum(rounds))
"""


def faults_in(*command: object) -> list[str]:
    done = subprocess.run([GCDUMP, *map(str, command), "--format", "json"], capture_output=True)
    if done.returncode != 0:
        return [done.stderr.decode()]
    report = json.loads(done.stdout)
    titles = [found["title"] for found in report["findings"] if found["kind"] != "growth"]
    return titles + [caveat["text"] for caveat in report["caveats"] if caveat["partial"]]


def soak(capture: Callable[[Path], object], folder: Path, captures: int) -> Counter[str]:
    faults: Counter[str] = Counter()
    before, after = folder / "before.gcdump", folder / "after.gcdump"
    for _ in range(captures):
        capture(after)
        faults.update(faults_in("analyze", after))
        if before.exists():
            faults.update(faults_in("diff", before, after))
        after.replace(before)
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("--captures", type=int, default=500)
    options = parser.parse_args()
    command, pipe = [options.python, "-c", PROGRAM], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as program:
        orders, answers = program.stdin, program.stdout
        assert orders is not None and answers is not None
        assert answers.readline() == "False\n", "the GIL is on"

        def from_outside(path: Path) -> None:
            capture = [str(GCDUMP), "capture", "--pid", str(program.pid), "-o", str(path)]
            subprocess.run(capture, capture_output=True, check=True)

        def from_inside(path: Path) -> None:
            print(path, file=orders, flush=True)
            assert answers.readline() == "\n"

        is_sound = True
        for name, capture in {"--pid": from_outside, "dump()": from_inside}.items():
            with tempfile.TemporaryDirectory() as folder:
                faults = soak(capture, Path(folder), options.captures)
            print(f"{options.captures:,} captures by {name}: {sum(faults.values())} faults")
            for text, count in faults.most_common():
                print(f"{count:5} {text}")
            is_sound &= not faults
        rounds = program.communicate()[0].strip()
    print(f"The program made {rounds} rounds, and exited with status {program.returncode}.")
    return int(not is_sound or program.returncode != 0)


if __name__ == "__main__":
    sys.exit(main())
