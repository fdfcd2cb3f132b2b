"""Measure each command on awkward heaps, at one size and at ten times that size.

PYTHONPATH=build/python python bench/scale.py [--factor F] [SHAPE...]

At the full size, `standard` has 100 million objects and needs about 16 GB of memory.
"""

import argparse
import gc
import os
import random
import tempfile
from collections.abc import Callable
from pathlib import Path

import gcdump
from measure import Cost, run_gcdump, seconds
from standard_heap import build


class Node:
    __slots__ = ("next", "other")
    next: object
    other: object


def chain(size: int) -> object:
    head = None
    for _ in range(size):
        node = Node()
        node.next, head = head, node
    return head


def long_list(size: int) -> object:
    return [Node() for _ in range(size)]


def tiny_cycles(size: int) -> None:
    for _ in range(size // 2):
        left, right = Node(), Node()
        left.next, right.other = right, left


def one_component(size: int) -> None:
    nodes = [Node() for _ in range(size)]
    pick = random.Random(1).choice
    for number, node in enumerate(nodes):
        node.next, node.other = nodes[number - 1], pick(nodes)


def many_types(size: int) -> object:
    return [Node(), *(type(f"Type{number}", (), {})() for number in range(size))]


SHAPES: dict[str, tuple[Callable[[int], object], int]] = {
    "standard": (build, 25_000_000),
    "chain": (chain, 20_000_000),
    "list": (long_list, 20_000_000),
    "cycles": (tiny_cycles, 20_000_000),
    "component": (one_component, 10_000_000),
    "types": (many_types, 100_000),
}


def dump_in_child(shape: str, size: int, path: Path) -> float:
    """Gives the seconds that dump() took. The heap is gone when this returns."""
    reader, writer = os.pipe()
    pid = os.fork()
    if pid == 0:
        gc.disable()
        heap = SHAPES[shape][0](size)  # noqa: F841
        os.write(writer, str(seconds(lambda: gcdump.dump(path))).encode())
        os._exit(0)
    os.close(writer)
    os.waitpid(pid, 0)
    with open(reader) as answer:
        return float(answer.read())


def measure(shape: str, size: int, path: Path) -> dict[str, Cost]:
    costs = {"dump()": Cost(dump_in_child(shape, size, path), 0)}
    for command, *rest in (
        ["analyze"],
        ["top"],
        ["why", "Node"],
        ["diff", str(path)],
        ["export", "--to", "rows"],
    ):
        costs[command] = run_gcdump(command, path, *rest)
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=list(SHAPES), help=", ".join(SHAPES))
    parser.add_argument("--factor", type=float, default=1, help="of the full size")
    options = parser.parse_args()
    for shape in options.shapes:
        size = int(SHAPES[shape][1] * options.factor)
        with tempfile.TemporaryDirectory() as folder:
            small, large = (
                measure(shape, n, Path(folder, "heap.gcdump")) for n in (size // 10, size)
            )
        for command, cost in large.items():
            time_ratio = cost.seconds / small[command].seconds
            line = f"{shape:10} {command:8} {cost.seconds:6.2f} s {time_ratio:5.1f}x"
            if cost.peak_bytes:
                memory_ratio = cost.peak_bytes / small[command].peak_bytes
                line += f" {cost.peak_bytes / 2**20:7.0f} MiB {memory_ratio:5.1f}x"
            print(line, flush=True)


if __name__ == "__main__":
    main()
