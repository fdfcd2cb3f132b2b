"""Finds the references that an object holds but does not show the collector."""

from __future__ import annotations

import sys
from types import CodeType

from .block import _Block
from .classes import _Class
from .fields import _CODE_NAMES, _code_fields
from .memory import _KNOWS_LAYOUT, _shares_keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .block import Name


_STATIC_REFCOUNT = 900_000_000  # 3.11 builds some code in, with a count that never runs out


def _unseen(block: _Block, index: int) -> tuple[Sequence[Name], Sequence[Any]]:
    """The names and the targets of what an object holds but does not visit. Keys have no names."""
    holder, kind = block.objects[index], block.kinds[index]
    if kind.family == "dict":
        return (), _unseen_keys(holder, block, index)
    if kind.cls is CodeType:
        is_static = sys.getrefcount(holder) > _STATIC_REFCOUNT  # then it holds no counts
        return _CODE_NAMES, () if is_static else _code_fields(holder)
    if kind.ndarray:
        return _array_references(holder, kind.ndarray)
    return (".__class__",), () if id(kind.cls) in block.targets_of(index) else (kind.cls,)


def _unseen_keys(mapping: dict[Any, Any], block: _Block, index: int) -> tuple[Any, ...]:
    """A dict does not visit its keys if all are strings, and may share them with a class."""
    if not _KNOWS_LAYOUT or _shares_keys(mapping):
        return ()
    keys = tuple(dict.keys(mapping))
    if type(mapping) is dict:
        return keys if block.degrees[index] == len(keys) else ()
    return keys if keys and id(keys[0]) not in block.targets_of(index) else ()


def _array_references(values: Any, ndarray: _Class) -> tuple[Sequence[Name], Sequence[Any]]:
    """What a NumPy array holds: the owner of its memory, or its items if they are objects."""
    base, dtype, flags, ndim = (
        ndarray.namespace[name].__get__(values) for name in ("base", "dtype", "flags", "ndim")
    )
    if base is not None:
        return (".base",), (base,)
    items = (
        list(ndarray.namespace["flat"].__get__(values))
        if dtype.char == "O" and flags.owndata
        else []
    )
    return range(len(items)) if ndim == 1 else ("[*]",) * len(items), items
