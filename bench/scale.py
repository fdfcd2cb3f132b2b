"""Measure each command on awkward heaps, at one size and at ten times that size.

PYTHONPATH=build/python python bench/scale.py [--factor F] [--rounds N] [--rest SECONDS] [SHAPE...]

At the full size, `standard` has 100 million objects and needs about 16 GB of memory.

A time is the least of the rounds. A virtual machine may give memory back to its host a few seconds
after a process frees it, and take ten times as long to provide it again. The larger size always
pays that. The smaller does so only sometimes after the usual rest, and reliably after 20 seconds.
The processor time in user mode leaves it out for both.
"""

import argparse
import gc
import multiprocessing
import os
import random
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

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


def tangle(nodes: list[Node]) -> None:
    pick = random.Random(1).choice
    for number, node in enumerate(nodes):
        node.next, node.other = nodes[number - 1], pick(nodes)


def one_component(size: int) -> None:
    tangle([Node() for _ in range(size)])


def shuffled_component(size: int) -> None:
    tangle(random.Random(2).sample([Node() for _ in range(size)], size))


def many_types(size: int) -> object:
    return [Node(), *(type(f"Type{number}", (), {})() for number in range(size))]


SHAPES: dict[str, tuple[Callable[[int], object], int]] = {
    "standard": (build, 25_000_000),
    "chain": (chain, 20_000_000),
    "list": (long_list, 20_000_000),
    "cycles": (tiny_cycles, 20_000_000),
    "component": (one_component, 10_000_000),
    "shuffled": (shuffled_component, 10_000_000),
    "types": (many_types, 100_000),
}


class Result(NamedTuple):
    seconds: float
    user_seconds: float
    peak_bytes: int


Trial = Callable[[], Cost]
Best = Callable[[Trial], Result]


def user_seconds() -> float:
    times = os.times()
    return times.user + times.children_user


def best_of(rounds: int, rest: float, trial: Trial) -> Result:
    results = []
    for _ in range(rounds):
        time.sleep(rest)
        start = user_seconds()
        cost = trial()
        results.append(Result(cost.seconds, user_seconds() - start, cost.peak_bytes))
    return min(results)


def build_and_dump(shape: str, size: int, path: Path, best: Best) -> Result:
    gc.disable()
    heap = SHAPES[shape][0](size)  # noqa: F841
    return best(lambda: Cost(seconds(lambda: gcdump.dump(path)), 0))


def measure(shape: str, size: int, path: Path, best: Best) -> dict[str, Result]:
    # In a process of its own, so that the heap is gone before the commands run.
    with multiprocessing.Pool(1) as pool:
        costs = {"dump()": pool.apply(build_and_dump, (shape, size, path, best))}
    for command, *arguments in (
        ["analyze"],
        ["top"],
        ["why", "Node"],
        ["diff", str(path)],
        ["export", "--to", "rows"],
    ):
        costs[command] = best(partial(run_gcdump, command, path, *arguments))
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=list(SHAPES), help=", ".join(SHAPES))
    parser.add_argument("--factor", type=float, default=1, help="of the full size")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--rest", type=float, default=4, help="seconds before each run")
    options = parser.parse_args()
    best = partial(best_of, options.rounds, options.rest)
    for shape in options.shapes:
        size = int(SHAPES[shape][1] * options.factor)
        with tempfile.TemporaryDirectory() as folder:
            small, large = (
                measure(shape, n, Path(folder, "heap.gcdump"), best) for n in (size // 10, size)
            )
        for command, cost in large.items():
            time_ratio = cost.seconds / small[command].seconds
            line = f"{shape:10} {command:8} {cost.seconds:6.2f} s {time_ratio:5.1f}x"
            if small[command].user_seconds:
                line += f" (user {cost.user_seconds / small[command].user_seconds:4.1f}x)"
            if cost.peak_bytes:
                memory_ratio = cost.peak_bytes / small[command].peak_bytes
                line += f" {cost.peak_bytes / 2**20:7.0f} MiB {memory_ratio:5.1f}x"
            print(line, flush=True)


if __name__ == "__main__":
    main()
