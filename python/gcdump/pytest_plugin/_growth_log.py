"""Records which tests add to which holders, at far less cost than a dump after each test."""

from __future__ import annotations

import sys
from collections import Counter

import pytest

from .._checks.c_library import usage
from .._command.gate import Json
from .._command.queries import steady_growth
from ._containers import MIN_ADDITIONS, Changes, ContainerKey, Containers, key_of_holder
from ._testing_libraries import TestingLibraries

_MIN_STEP = 8 << 10
# These are a little less than what pytest itself keeps for each test.
_USUAL_RESIDENT, _USUAL_ALLOCATED, _USUAL_BLOCKS = 3000, 800, 30
_BLOCK_BYTES = 64
_TESTS_PER_BLOCK_COUNT = 16  # counting blocks visits every pool, so it is done rarely


class GrowthLog:
    """Logs the lengths of global containers, and the memory in use for all other holders."""

    def __init__(self, libraries: TestingLibraries) -> None:
        self.tests: list[str] = []  # a Hypothesis test has one more entry for each example
        self.containers = Containers(libraries)
        self._functions: list[str] = []  # the test function of each entry in `tests`
        self._growing_examples = 0  # in the current test
        self._memory: Changes = {}
        self._usage = self._first_usage = usage()
        self._blocks = self._first_blocks = sys.getallocatedblocks()
        self._largest_step = 0

    def record_test(self, item: pytest.Item) -> None:
        now = usage()
        self._memory[len(self.tests)] = step = now.since(self._usage)
        if self._growing_examples < MIN_ADDITIONS:  # otherwise the test grew in many steps
            self._largest_step = max(self._largest_step, step)
        self._usage = now
        if len(self._memory) % _TESTS_PER_BLOCK_COUNT == 1:
            self._blocks = sys.getallocatedblocks()
        self.record_example(item)
        self._growing_examples = 0
        self.containers.find_new_modules()

    def record_example(self, item: pytest.Item) -> None:
        """Record only lengths, because the memory in use includes Hypothesis's own garbage."""
        self._growing_examples += self.containers.record(len(self.tests))
        self.tests.append(item.nodeid)
        scope = item.parent.nodeid if item.parent else ""
        self._functions.append(sys.intern(f"{scope}::{getattr(item, 'originalname', item.name)}"))

    def retained(self) -> int | None:
        """Estimate the bytes that the tests have kept, without the test that kept the most."""
        now, first, tests = self._usage, self._first_usage, len(self._memory)
        if not now.resident:
            return None
        blocks = max(self._blocks - self._first_blocks - _USUAL_BLOCKS * tests, 0)
        allocated = now.allocated - first.allocated - _USUAL_ALLOCATED * tests
        resident = now.resident - first.resident - _USUAL_RESIDENT * tests
        return max(resident, allocated + blocks * _BLOCK_BYTES) - self._largest_step

    def attribute(self, findings: list[Json], since: int) -> list[tuple[int, list[str]]]:
        """Return each holder's steady growth over the whole run, and the tests that added to it.

        The findings cover the part of the run after the first `since` tests.
        """
        by_length = self.containers.grown()
        histories = [
            by_length.get(key_of_holder(finding)) or self._changes_in_memory(finding["bytes"])
            for finding in findings
        ]
        amounts = steady_growth(list(map(self._series, histories)))
        results = []
        for finding, changes, steady in zip(findings, histories, amounts):
            seen = sum(added for test, added in changes.items() if test >= since)
            # Convert to bytes, but extrapolate to no more than twice what the dumps showed.
            size = finding["bytes"] * min(steady, 2 * seen) // seen if seen > 0 else 0
            tests = dict.fromkeys(self.tests[test] for test, added in changes.items() if added > 0)
            results.append((size, list(tests)))
        return results

    def steady_additions(self) -> dict[ContainerKey, int]:
        """Return how many items each tracked container has gained by steady growth."""
        grown = self.containers.grown()
        return dict(zip(grown, steady_growth(list(map(self._series, grown.values())))))

    def _series(self, changes: Changes) -> list[int]:
        """Return the change in each test that had a chance to add to the holder.

        Those are the calls of the test functions that added to it. If these functions are called
        too rarely to show whether the growth stops, every test counts.
        """
        functions = {self._functions[test] for test, added in changes.items() if added > 0}
        calls = [at for at, function in enumerate(self._functions) if function in functions]
        if len(calls) < MIN_ADDITIONS * len(functions):
            calls = list(range(len(self.tests)))
        return [changes.get(test, 0) for test in sorted({*calls, *changes})]

    def _changes_in_memory(self, size: int) -> Changes:
        """Return the rises in memory use from test functions that kept a notable part of `size`."""
        least = max(_MIN_STEP, size // (4 * len(self._memory)))
        calls = Counter(self._functions[test] for test in self._memory)
        kept: Counter[str] = Counter()
        for test, added in self._memory.items():
            kept[self._functions[test]] += added
        notable = max(size // 100, max(kept.values()) // 5)
        functions = {name for name in kept if kept[name] >= max(notable, least * calls[name] // 4)}
        # One very large step probably belongs to another holder.
        changes = {
            test: added
            for test, added in self._memory.items()
            if least <= added < size / 2 and self._functions[test] in functions
        }
        return changes if 2 * sum(changes.values()) >= size else {}
