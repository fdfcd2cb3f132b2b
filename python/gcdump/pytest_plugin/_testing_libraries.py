"""Recognizes the modules and objects of testing libraries, such as Hypothesis."""

from __future__ import annotations

import gc
import os
import sys
from collections import Counter
from importlib import metadata
from itertools import chain
from types import FrameType, FunctionType, ModuleType
from typing import Any

from .._checks.estimate import name_of

_CLASSIFIER = "Classifier: Topic :: Software Development :: Testing"


class TestingLibraries:
    """The installed distributions whose metadata says that they are made for testing.

    One that was installed from a folder, a file or a repository is left out, since it may be the
    project under test.
    """

    def __init__(self) -> None:
        self._files = {
            os.path.abspath(str(file.locate()))
            for distribution in metadata.distributions()
            if _CLASSIFIER in (distribution.read_text("METADATA") or "")
            and distribution.read_text("direct_url.json") is None
            for file in distribution.files or ()
        }
        self._answers: dict[str, bool] = {}

    def has_module(self, name: str) -> bool:
        """Decide by file, since a library's package may have the same name as the project's."""
        if name not in self._answers:
            module = sys.modules.get(name)
            file = vars(module).get("__file__") if type(module) is ModuleType else None
            if type(file) is not str:
                return "." in name and self.has_module(name.rpartition(".")[0])
            self._answers[name] = os.path.abspath(file) in self._files
        return self._answers[name]

    def objects_among(self, garbage: list[Any]) -> list[Any]:
        """Return the instances, classes, functions and frames that belong to these libraries."""
        by_type: dict[int, bool] = {}  # by id, since a metaclass may define __hash__
        found = []
        for item in garbage:
            kind = type(item)
            if kind is FunctionType or kind is FrameType or issubclass(kind, type):
                is_theirs = self.has_module(module_of(item))
            elif (known := by_type.get(id(kind))) is not None:
                is_theirs = known
            else:
                is_theirs = by_type[id(kind)] = self.has_module(module_of(item))
            if is_theirs:
                found.append(item)
        return found

    def remove_from(self, garbage: list[Any]) -> list[Any]:
        """Return the cycles that contain no object of these libraries, and what they hold."""
        if not (removed := self.objects_among(garbage)):
            return garbage
        rest = dict(zip(map(id, garbage), garbage))
        for item in removed:
            del rest[id(item)]
        holders = Counter(map(id, chain.from_iterable(map(gc.get_referents, rest.values()))))
        freed = [key for key in rest if key not in holders]
        while freed:
            for key in map(id, gc.get_referents(rest.pop(freed.pop()))):
                if key in rest:
                    holders[key] -= 1
                    if not holders[key]:
                        freed.append(key)
        return list(rest.values())


def module_of(item: Any) -> str:
    """Return the module that defines a class, function, frame's code or instance's class."""
    kind = type(item)
    if kind is FunctionType or kind is FrameType:
        # A function's __module__ is unreliable, because functools.wraps copies it.
        module = (item.__globals__ if kind is FunctionType else item.f_globals).get("__name__")
        return module if type(module) is str else ""
    return name_of(item if issubclass(kind, type) else kind, "__module__")
