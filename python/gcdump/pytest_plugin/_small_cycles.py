"""Names one cycle in a test's garbage, at far less cost than a dump."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from types import FrameType, FunctionType
from typing import Any

from .._checks.estimate import name_of


def name_cycle(garbage: list[Any], is_exempt: Callable[[Any], bool]) -> str | None:
    """Name the first cycle found from the oldest object, or return None if all are exempt."""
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
                    if not is_exempt(item):
                        path[id(item)] = item
                        branches.append(iter(gc.get_referents(item)))
                        break
            else:
                branches.pop()
                if path:
                    path.popitem()
    return None


def _name(cycle: list[Any]) -> str:
    """Choose the name that the same cycle in other tests is most likely to get too."""
    names = list(filter(None, map(_ranked_name, cycle)))
    if names:
        return min(names)[-1]
    return ", ".join(sorted({name_of(type(item), "__name__") for item in cycle}))


def _ranked_name(item: Any) -> tuple[bool, bool, str] | None:
    """Local definitions sort last, and otherwise instances sort first."""
    kind = type(item)
    if kind is FrameType:
        return False, True, f"frame of {item.f_code.co_name}"
    if kind is FunctionType:
        return "<locals>" in item.__qualname__, True, f"function {item.__qualname__}"
    is_class = issubclass(kind, type)
    name = name_of(item if is_class else kind, "__qualname__")
    prefix = "class " if is_class else name_of(kind, "__module__") + "."
    return None if prefix == "builtins." else ("<locals>" in name, is_class, prefix + name)
