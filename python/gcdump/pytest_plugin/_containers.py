"""Tracks the lengths of the containers that the project's modules and classes hold."""

from __future__ import annotations

import sys
import weakref
from collections import Counter, OrderedDict, defaultdict, deque
from contextlib import suppress
from types import ModuleType
from typing import Any, Optional

from .._checks.estimate import name_of
from .._command.gate import Json
from .._command.queries import are_own_code
from ._testing_libraries import TestingLibraries

_SIZED = frozenset(map(id, (list, dict, set, deque, bytearray, defaultdict, OrderedDict, Counter)))
_BATCH = 32  # how many namespaces may be tracked before we ask whether they are the project's
MIN_ADDITIONS = 3  # how often a container must grow before it is worth a dump

Changes = dict[int, int]  # how much a holder changed, by the test's position in the run
ContainerKey = tuple[Optional[str], ...]  # it is the same in every worker


def key_of_holder(finding: Json) -> ContainerKey:
    hops = finding["path"][: finding.get("holder_hops", 0)]
    return tuple(map(hops[-1].get, ("type", "label", "file", "edge"))) if hops else ()


class _Namespace:
    """The containers of a module or a class. It looks them up by name, so it keeps none alive."""

    def __init__(self, owner: Any, identity: tuple[str, str, str | None], file: str) -> None:
        self._owner = weakref.ref(owner)
        self.identity = identity  # the `type`, `label` and `file` of its hop in a JSON report
        self.file = file
        self.is_dumped = False
        self.names = [
            name
            for name, value in list(vars(owner).items())
            if id(type(value)) in _SIZED and type(name) is str and not name.startswith("__")
        ]
        self.changes: dict[str, Changes] = {}  # by the `edge` of that hop
        self._lengths = self._measure()

    def _measure(self) -> list[int]:
        owner = self._owner()
        values = map(vars(owner).get, self.names) if owner is not None else ()
        return [len(value) if id(type(value)) in _SIZED else 0 for value in values]

    def record(self, test: int) -> bool:
        lengths = self._measure()
        has_grown = sum(lengths) > sum(self._lengths)
        if lengths != self._lengths:
            for name, now, before in zip(self.names, lengths, self._lengths):
                if now != before:
                    self.changes.setdefault(f".{name}", {})[test] = now - before
            self._lengths = lengths
        return has_grown

    def needs_dump(self) -> bool:
        return not self.is_dumped and any(
            len(changes) >= MIN_ADDITIONS and min(changes.values()) > 0
            for changes in self.changes.values()
        )


class Containers:
    def __init__(self, libraries: TestingLibraries) -> None:
        self._libraries = libraries
        self._modules: set[str] = set()
        self._module_count = 0
        self._own: list[_Namespace] = []
        self._unclassified: list[_Namespace] = []
        self.find_new_modules()

    def record(self, test: int) -> bool:
        """Record how the lengths changed in a test, and return whether any namespace grew."""
        return sum(each.record(test) for each in self._own + self._unclassified) > 0

    def mark_dumped(self) -> None:
        for namespace in self._own + self._unclassified:
            namespace.is_dumped = True

    def needs_dump(self) -> bool:
        """Return whether a module that was imported after the last dump has started to grow."""
        if any(map(_Namespace.needs_dump, self._unclassified)):
            self._drop_libraries()
        return any(map(_Namespace.needs_dump, self._own))

    def grown(self) -> dict[ContainerKey, Changes]:
        """Return the changes of each container that grew, unless another has the same key."""
        found: dict[ContainerKey, Changes] = {}
        for namespace in self._own + self._unclassified:
            for edge, changes in namespace.changes.items():
                key = (*namespace.identity, edge)
                found[key] = {} if key in found else changes
        return {key: changes for key, changes in found.items() if sum(changes.values()) > 0}

    def find_new_modules(self) -> None:
        if len(sys.modules) == self._module_count:
            return
        self._module_count = len(sys.modules)
        for name in sys.modules.copy().keys() - self._modules:
            self._modules.add(name)
            module = None if self._libraries.has_module(name) else sys.modules.get(name)
            file = vars(module).get("__file__") if type(module) is ModuleType else None
            if type(file) is not str or vars(module).get("__name__") != name:  # skip aliases
                continue
            found = [_Namespace(module, ("module", name, file), file)]
            found += [
                _Namespace(value, ("type", f"{name}.{name_of(value, '__qualname__')}", None), file)
                for value in {id(value): value for value in list(vars(module).values())}.values()
                if type(value) is type and vars(value).get("__module__") == name
            ]
            self._unclassified += [namespace for namespace in found if namespace.names]
        if len(self._unclassified) >= _BATCH:
            self._drop_libraries()

    def _drop_libraries(self) -> None:
        batch, self._unclassified = self._unclassified, []
        # A fixture may have patched what a subprocess needs. Tracking a library only costs time.
        with suppress(Exception):
            answers = are_own_code([namespace.file for namespace in batch])
            batch = [namespace for namespace, is_own in zip(batch, answers) if is_own]
        self._own += batch
