"""Names one cycle in a test's garbage, for far less than a dump would cost."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from types import FrameType, FunctionType
from typing import Any

from .._checks.estimate import name_of


def name_cycle(garbage: list[Any], is_excused: Callable[[Any], bool]) -> str | None:
    """The first that a search from the oldest object meets, or None if each has an excuse."""
    unvisited = set(map(id, garbage))
    for start in garbage:
        path: dict[int, Any] = {}
        branches: list[Iterator[Any]] = [iter([start])]
        while branches:
            for item in branches[-1]:
                if id(item) in path:
                    return _name(list(path.values())[list(path).index(id(item)) :])
                if id(item) in unvisited:
                    unvisited.remove(id(item))
                    if not is_excused(item):
                        path[id(item)] = item
                        branches.append(iter(gc.get_referents(item)))
                        break
            else:
                branches.pop()
                if path:
                    path.popitem()
    return None


def _name(ring: list[Any]) -> str:
    """By what other tests' cycles are likeliest to share."""
    telling = set(filter(None, map(_telling_name, ring)))
    if telling:
        return min(telling, key=lambda name: ("<locals>" in name, " " in name, name))
    return ", ".join(sorted({name_of(type(item), "__name__") for item in ring}))


def _telling_name(item: Any) -> str | None:
    kind = type(item)
    if kind is FunctionType:
        return f"function {item.__qualname__}"
    if kind is FrameType:
        return f"frame of {item.f_code.co_name}"
    if issubclass(kind, type):
        return f"class {name_of(item, '__qualname__')}"
    module = name_of(kind, "__module__")
    return None if module == "builtins" else f"{module}.{name_of(kind, '__qualname__')}"
