"""Notes which tests add to what, for far less than a dump after each would cost."""

from __future__ import annotations

import os
import re
import sys
import weakref
from collections import Counter, OrderedDict, defaultdict, deque
from types import ModuleType
from typing import Any

from .._checks.c_library import usage
from ._summary import family_of
from ._testing_libraries import TestingLibraries

_SIZED = frozenset(map(id, (list, dict, set, deque, bytearray, defaultdict, OrderedDict, Counter)))
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_FEWEST_FEEDERS = 3
_LEAST_STEP = 8 << 10
# A little less than pytest keeps for each test.
_USUAL_RESIDENT, _USUAL_ALLOCATED, _USUAL_BLOCKS = 3000, 800, 30
_BLOCK_BYTES = 64
_TESTS_PER_BLOCK_COUNT = 16  # it takes time for each pool

Feeding = dict[int, int]  # by a test's place in the run: how much it added


class _Namespace:
    """The containers of a module or a class, by name, so that none is kept alive."""

    def __init__(self, owner: Any) -> None:
        self._owner = weakref.ref(owner)
        self.is_late = True
        self.names = [
            name
            for name, value in list(vars(owner).items())
            if id(type(value)) in _SIZED and type(name) is str and not name.startswith("__")
        ]
        self.feeding: dict[str, Feeding] = {}
        self._lengths = self._measure()

    def _measure(self) -> list[int]:
        owner = self._owner()
        values = map(vars(owner).get, self.names) if owner is not None else ()
        return [len(value) if id(type(value)) in _SIZED else 0 for value in values]

    def note(self, test: int) -> bool:
        """Whether its containers have more items than before."""
        lengths = self._measure()
        has_grown = sum(lengths) > sum(self._lengths)
        if lengths != self._lengths:
            for name, now, before in zip(self.names, lengths, self._lengths):
                if now != before:
                    self.feeding.setdefault(name, {})[test] = now - before
            self._lengths = lengths
        return has_grown


class FeedingLog:
    """The lengths of the project's global containers, and for other holders the memory in use."""

    def __init__(self, libraries: TestingLibraries) -> None:
        self.tests: list[str] = []  # a test is here once more for each of its examples
        self._libraries = libraries
        self._feeding_examples = 0  # of the current test
        self._modules: set[str] = set()
        self._module_count = 0
        self._namespaces: list[_Namespace] = []
        self._memory: Feeding = {}
        self._usage = self._first_usage = usage()
        self._blocks = self._first_blocks = sys.getallocatedblocks()
        self._largest_step = 0
        self._find_namespaces()

    def note(self, test: str) -> None:
        """Call it after each test."""
        now = usage()
        self._memory[len(self.tests)] = step = now.since(self._usage)
        if self._feeding_examples < _FEWEST_FEEDERS:  # or it was not one step
            self._largest_step = max(self._largest_step, step)
        self._usage = now
        if len(self._memory) % _TESTS_PER_BLOCK_COUNT == 1:
            self._blocks = sys.getallocatedblocks()
        self.note_example(test)
        self._feeding_examples = 0
        if len(sys.modules) != self._module_count:
            self._find_namespaces()

    def note_example(self, test: str) -> None:
        """Only lengths are noted, since the memory in use rises with Hypothesis's own garbage."""
        grown = [namespace.note(len(self.tests)) for namespace in self._namespaces]
        self._feeding_examples += any(grown)
        self.tests.append(test)

    def excess(self) -> int | None:
        """About what the tests have kept, less the one that kept most; None if it is not known."""
        now, first, tests = self._usage, self._first_usage, len(self._memory)
        if not now.resident:
            return None
        blocks = max(self._blocks - self._first_blocks - _USUAL_BLOCKS * tests, 0)
        allocated = now.allocated - first.allocated - _USUAL_ALLOCATED * tests
        resident = now.resident - first.resident - _USUAL_RESIDENT * tests
        return max(resident, allocated + blocks * _BLOCK_BYTES) - self._largest_step

    def settle(self) -> None:
        """The modules so far are in a dump."""
        for namespace in self._namespaces:
            namespace.is_late = False

    def has_late_growth(self) -> bool:
        """Whether a module that was imported after `settle` has begun to grow."""
        late = (fed for each in self._namespaces if each.is_late for fed in each.feeding.values())
        return any(len(fed) >= _FEWEST_FEEDERS and min(fed.values()) > 0 for fed in late)

    def steady_feeders(self, holder: str, size: int, since: int) -> tuple[list[str], int]:
        """The tests that added to a holder, and by how much in all, if it gained `size` after the
        first `since` tests. No tests if it was filled at once or has levelled off."""
        feeding = self._by_length(holder) or self._by_memory(size)
        seen = sum(added for test, added in feeding.items() if test >= since)
        if seen <= 0 or not self._is_steady(feeding):
            return [], size
        tests = dict.fromkeys(self.tests[test] for test, added in feeding.items() if added > 0)
        return list(tests), size * min(max(sum(feeding.values()), seen), 2 * seen) // seen

    def _is_steady(self, feeding: Feeding) -> bool:
        feeders = [test for test, added in feeding.items() if added > 0]
        if len(feeders) < _FEWEST_FEEDERS or 2 * max(feeding.values()) > sum(feeding.values()):
            return False
        # Either for as long as the functions that fed it were called, or to the end of the run.
        families = {family_of(self.tests[test]) for test in feeders}
        calls = [at for at, test in enumerate(self.tests) if family_of(test) in families]
        if len(calls) < _FEWEST_FEEDERS * len(families):
            calls = list(range(feeders[0], len(self.tests)))
        last_quarter = calls[len(calls) * 3 // 4]
        return sum(added for test, added in feeding.items() if test >= last_quarter) > 0

    def _by_length(self, holder: str) -> Feeding:
        name = re.split(r"[. ]", holder)[-1]
        found = [each.feeding[name] for each in self._namespaces if name in each.feeding]
        best = max(found, key=lambda feeding: sum(feeding.values()), default={})
        return best if sum(best.values()) > 0 else {}

    def _by_memory(self, size: int) -> Feeding:
        """Of the functions whose calls kept a notable part of that size."""
        least = max(_LEAST_STEP, size // (4 * len(self._memory)))
        kept: Counter[str] = Counter()
        calls: Counter[str] = Counter(family_of(self.tests[test]) for test in self._memory)
        for test, added in self._memory.items():
            kept[family_of(self.tests[test])] += added
        notable = max(size // 100, max(kept.values()) // 5)
        feeding = {
            test: added
            for test, added in self._memory.items()
            if added >= least
            and kept[family := family_of(self.tests[test])]
            >= max(notable, least * calls[family] // 4)
        }
        # Another holder's one large step must not stand for this one.
        small = {test: added for test, added in feeding.items() if 2 * added < size}
        return small if 2 * sum(small.values()) >= size else {}

    def _find_namespaces(self) -> None:
        self._module_count = len(sys.modules)
        for name in sys.modules.copy().keys() - self._modules:
            self._modules.add(name)
            module = None if self._libraries.has_module(name) else sys.modules.get(name)
            if type(module) is not ModuleType or not _is_own(vars(module).get("__file__")):
                continue
            classes = [
                value
                for value in list(vars(module).values())
                if type(value) is type and vars(value).get("__module__") == name
            ]
            found = (_Namespace(owner) for owner in (module, *classes))
            self._namespaces += [namespace for namespace in found if namespace.names]


def _is_own(file: object) -> bool:
    return type(file) is str and not (
        "-packages" in file
        or file.startswith(_STANDARD_LIBRARY)
        or f"{os.sep}gcdump{os.sep}" in file
    )
