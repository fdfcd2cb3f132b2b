"""Estimates whether some garbage is worth a dump, and which kind of dump can measure it.

When in doubt it asks for a dump, and the command decides. It calls no methods written in Python.
"""

from __future__ import annotations

import gc
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from itertools import compress, filterfalse
from operator import not_
from types import CodeType, FunctionType, MethodDescriptorType
from typing import Any, NamedTuple

from .c_library import TP_DEALLOC, TP_DEL, Usage, slot, usage

DEFAULT_MAX_BYTES = 1 << 20
_HEAP_TYPE, _HAS_GC = 1 << 9, 1 << 14
_HEADER = 32  # the GC header plus the pointers of a managed dict
_MAX_CACHED = 4096
# The C types of these modules hide no references, and little memory beyond their __sizeof__.
_PLAIN_MODULES = {
    *("builtins", "types", "typing", "_typing", "collections", "_collections", "itertools"),
    *("functools", "_functools", "operator", "_operator", "weakref", "_weakref", "re", "_sre"),
    *("datetime", "zoneinfo", "decimal", "array", "_struct", "_thread", "_io", "_socket"),
    *("_asyncio", "_contextvars", "_abc", "_random", "_queue", "_json", "_csv", "_ast", "ast"),
    *("time", "os", "posix", "sys", "select", "_multibytecodec"),
}
_BASIC_TYPES = frozenset(
    map(id, (str, bytes, int, float, bool, type(None), tuple, list, dict, set, type, FunctionType))
)
_flags_of = vars(type)["__flags__"].__get__
_mro_of = vars(type)["__mro__"].__get__
_dict_of = vars(type)["__dict__"].__get__


def name_of(kind: type, attribute: str) -> str:
    """Read a name attribute of a class without running any code of its metaclass."""
    with suppress(AttributeError):
        name = vars(type)[attribute].__get__(kind)
        if type(name) is str:
            return name
    return ""


class _Traits(NamedTuple):
    """What is known about a type that is written in C."""

    kind: type  # kept alive so that its id is not reused
    size_of: Callable[[Any], int]
    is_foreign: bool
    is_pending: Callable[[Any], bool] | None  # for a file, a socket or a task


# Whether a file or socket is open, or a task is unfinished. These bypass methods of subclasses.
_PENDING: dict[str, Callable[[Any], bool]] = {
    "_io.FileIO": lambda file: not vars(sys.modules["_io"].FileIO)["closed"].__get__(file),
    "_socket.socket": lambda socket: sys.modules["_socket"].socket.fileno(socket) >= 0,
    "_asyncio.Task": lambda task: not sys.modules["_asyncio"].Future.done(task),
}
_PYTHON_DEALLOC = slot(Usage, TP_DEALLOC)
_traits: dict[int, _Traits] = {}


def _traits_of(kind: type) -> _Traits:
    """Return the traits of the nearest C base. Python classes may be garbage, so none is cached."""
    for base in _mro_of(kind):
        if known := _traits.get(id(base)):
            return known
        if not _flags_of(base) & _HEAP_TYPE or slot(base, TP_DEALLOC) != _PYTHON_DEALLOC:
            traits = _examine(base)
            if len(_traits) < _MAX_CACHED:
                _traits[id(base)] = traits
            return traits
    return _examine(object)


def _examine(kind: type) -> _Traits:
    module = name_of(kind, "__module__")
    methods = (_dict_of(base).get("__sizeof__") for base in _mro_of(kind))
    size_of = next(method for method in methods if type(method) is MethodDescriptorType)
    # An extension type that names no module looks like a built-in type.
    is_nameless = module == "builtins" and bool(_flags_of(kind) & _HEAP_TYPE)
    is_foreign = (
        module not in _PLAIN_MODULES or is_nameless or name_of(kind, "__name__") == "PyCapsule"
    )
    return _Traits(kind, size_of, is_foreign, _PENDING.get(f"{module}.{name_of(kind, '__name__')}"))


def _by_type(objects: list[Any]) -> list[list[Any]]:
    groups: dict[int, list[Any]] = defaultdict(list)
    for item in objects:
        groups[id(type(item))].append(item)  # by id, since a metaclass may define __hash__
    return list(groups.values())


class GarbageEstimate:
    """An upper bound on what some garbage holds, not counting native memory."""

    def __init__(self, garbage: list[Any]) -> None:
        self.bytes = _HEADER * len(garbage)
        self.objects = 0
        self.has_extension_objects = False
        self.has_resources = False  # also set for objects that the collector refuses to free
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
        except Exception:  # the object was never initialized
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
        """Return whether only a full dump can measure it, given the usage at the `start`."""
        if not self.has_extension_objects:
            return False
        limit = DEFAULT_MAX_BYTES if max_bytes is None else min(max_bytes, DEFAULT_MAX_BYTES)
        return not start.resident or max(self.bytes, usage().since(start)) >= limit // 4


def may_hide_references(objects: list[Any]) -> bool:
    """Return whether any of the objects could hold a reference that the collector can't see."""
    rest = compress(objects, map(not_, map(_BASIC_TYPES.__contains__, map(id, map(type, objects)))))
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
