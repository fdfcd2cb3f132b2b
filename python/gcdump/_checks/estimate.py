"""A quick look at garbage, to tell whether it can matter and which dump can weigh it.

It errs towards asking: the analyzer has the last word. No method written in Python is called.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from itertools import compress, filterfalse
from operator import not_
from types import CodeType, FunctionType, MethodDescriptorType
from typing import Any, NamedTuple

from .c_library import TP_DEALLOC, TP_DEL, Usage, slot, usage

USUAL_LIMIT = 1 << 20
_HEAP_TYPE, _HAS_GC = 1 << 9, 1 << 14
_HEADER = 32  # the collector's, and a managed dict's
_MOST_CACHED = 4096
# Their C types keep no memory to speak of beyond what __sizeof__ counts, and hide no references.
_PLAIN_MODULES = {
    *("builtins", "types", "typing", "_typing", "collections", "_collections", "itertools"),
    *("functools", "_functools", "operator", "_operator", "weakref", "_weakref", "re", "_sre"),
    *("datetime", "zoneinfo", "decimal", "array", "_struct", "_thread", "_io", "_socket"),
    *("_asyncio", "_contextvars", "_abc", "_random", "_queue", "_json", "_csv", "_ast", "ast"),
    *("time", "os", "posix", "sys", "select", "_multibytecodec"),
}
_OPEN_BOOKS = frozenset(
    map(id, (str, bytes, int, float, bool, type(None), tuple, list, dict, set, type, FunctionType))
)
_flags_of = vars(type)["__flags__"].__get__
_mro_of = vars(type)["__mro__"].__get__
_dict_of = vars(type)["__dict__"].__get__


def name_of(kind: type, attribute: str) -> str:
    """Without a metaclass's say."""
    with suppress(AttributeError):
        name = vars(type)[attribute].__get__(kind)
        if type(name) is str:
            return name
    return ""


class _Traits(NamedTuple):
    """Of a type that is written in C."""

    kind: type  # so that its id stays taken
    size_of: Callable[[Any], int]
    is_foreign: bool
    is_pending: Callable[[Any], bool] | None  # for a file, a socket or a task


def _is_open_file(file: Any) -> bool:
    return not vars(sys.modules["_io"].FileIO)["closed"].__get__(file)


def _is_open_socket(socket: Any) -> bool:
    return bool(sys.modules["_socket"].socket.fileno(socket) >= 0)


def _is_waiting_task(task: Any) -> bool:
    return not sys.modules["_asyncio"].Future.done(task)


_PENDING = {
    "_io.FileIO": _is_open_file,
    "_socket.socket": _is_open_socket,
    "_asyncio.Task": _is_waiting_task,
}
_PYTHON_DEALLOC = slot(Usage, TP_DEALLOC)
_traits: dict[int, _Traits] = {}


def _traits_of(kind: type) -> _Traits:
    """Those of its nearest base in C. Only such types are remembered: a class may be garbage."""
    for base in _mro_of(kind):
        if known := _traits.get(id(base)):
            return known
        if not _flags_of(base) & _HEAP_TYPE or slot(base, TP_DEALLOC) != _PYTHON_DEALLOC:
            traits = _examine(base)
            if len(_traits) < _MOST_CACHED:
                _traits[id(base)] = traits
            return traits
    return _examine(object)


def _examine(kind: type) -> _Traits:
    module = name_of(kind, "__module__")
    methods = (_dict_of(base).get("__sizeof__") for base in _mro_of(kind))
    size_of = next(method for method in methods if type(method) is MethodDescriptorType)
    # An extension's type that names no module passes for a built-in.
    is_nameless = module == "builtins" and bool(_flags_of(kind) & _HEAP_TYPE)
    is_foreign = (
        module not in _PLAIN_MODULES or is_nameless or name_of(kind, "__name__") == "PyCapsule"
    )
    return _Traits(kind, size_of, is_foreign, _PENDING.get(f"{module}.{name_of(kind, '__name__')}"))


def _by_type(objects: list[Any]) -> list[list[Any]]:
    groups: dict[int, list[Any]] = {}  # by id, since a metaclass may hash
    for item in objects:
        key = id(type(item))
        if key in groups:
            groups[key].append(item)
        else:
            groups[key] = [item]
    return list(groups.values())


class Load:
    """At most what some garbage holds, native memory aside."""

    def __init__(self, garbage: list[Any]) -> None:
        self.bytes = _HEADER * len(garbage)
        self.objects = 0
        self.has_extension_objects = False
        self.has_resources = False  # or objects that the collector will refuse to free
        for group in _by_type(garbage):
            self._add(group)
        self._add_untracked(garbage)

    def _add(self, group: list[Any]) -> None:
        kind = type(group[0])
        traits = _traits_of(kind)
        self.objects += len(group)
        self.has_extension_objects |= traits.is_foreign
        try:
            self.bytes += sum(map(traits.size_of, group))
            if traits.is_pending:
                self.has_resources |= any(map(traits.is_pending, group))
        except Exception:  # of an object that was never set up
            self.has_resources = True
        if _flags_of(kind) & _HEAP_TYPE and slot(kind, TP_DEL):
            self.has_resources = True

    def _add_untracked(self, holders: list[Any]) -> None:
        seen: set[int] = set()
        while holders:
            references = list(filterfalse(gc.is_tracked, gc.get_referents(*holders)))
            fresh = dict(zip(map(id, references), references))
            holders = [item for key, item in fresh.items() if key not in seen]
            seen.update(fresh)
            for group in _by_type(holders):
                if type(group[0]) is not type:
                    self._add(group)

    def may_hide_native_memory(self, start: Usage, max_bytes: int | None) -> bool:
        """Whether only a whole dump can weigh it, given the usage at the `start`."""
        if not self.has_extension_objects:
            return False
        limit = USUAL_LIMIT if max_bytes is None else min(max_bytes, USUAL_LIMIT)
        return not start.resident or max(self.bytes, usage().since(start)) >= limit // 4


def may_hide_references(objects: list[Any]) -> bool:
    """Whether one of them could be the unseen link of a cycle."""
    rest = compress(objects, map(not_, map(_OPEN_BOOKS.__contains__, map(id, map(type, objects)))))
    return any(map(_may_hide_references, _by_type(list(rest))))


def _may_hide_references(group: list[Any]) -> bool:
    kind = type(group[0])
    if kind is CodeType:
        constants = filter(gc.is_tracked, (item for code in group for item in code.co_consts))
        return any(type(item) not in (tuple, frozenset) for item in constants)
    traits = _traits_of(kind)
    if name_of(traits.kind, "__module__").partition(".")[0] == "numpy":
        dtype = _dict_of(traits.kind).get("dtype")
        return dtype is not None and any(dtype.__get__(array).hasobject for array in group)
    if traits.is_foreign:
        return True
    if issubclass(kind, (tuple, dict, type, frozenset, ContextVar)):  # the collector untracks these
        return False
    return bool(_flags_of(kind) & _HAS_GC) and not all(map(gc.is_tracked, group))
