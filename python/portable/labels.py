"""Describes an object for the reader: its label, its place in the source, and its preview."""

from __future__ import annotations

import sys
from _io import FileIO
from types import CodeType, FrameType, FunctionType, ModuleType

from .classes import _module_of, _of_type, _text, _type_name
from .fields import _GENERATOR_CODE
from .interpreter import _VERSION
from .kinds import _Kind
from .memory import _KNOWS_LAYOUT, _generator_offset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Optional

    Place = tuple[Optional[str], Optional[str], int]  # label, file, line

_PREVIEW_LENGTH = 40


def _code_place(code: CodeType, line: int | None) -> Place:
    name = code.co_qualname if _VERSION >= (3, 11) else code.co_name
    return _text(name), _text(code.co_filename), max(line or 0, 0)


def _frame_place(frame: FrameType) -> Place:
    return _code_place(frame.f_code, frame.f_lineno)


def _generator_line(generator: Any, code: CodeType) -> int | None:
    if _VERSION < (3, 11):
        frame = getattr(generator, _GENERATOR_CODE[id(type(generator))].replace("code", "frame"))
        return None if frame is None else int(frame.f_lineno)
    # Asking for gi_frame would make a frame object.
    offset = _generator_offset(generator, code) if _KNOWS_LAYOUT else -1
    return next((line for start, stop, line in code.co_lines() if start <= offset < stop), None)


def _module_entry(module: object, key: str) -> str | None:
    if not issubclass(type(module), ModuleType):
        return None
    namespace = vars(ModuleType)["__dict__"].__get__(module)
    return None if namespace is None else _text(dict.get(namespace, key))


def _place(item: Any, kind: _Kind) -> Place:
    if kind.cls is FunctionType:
        code = item.__code__
        return _text(item.__qualname__), _text(code.co_filename), max(code.co_firstlineno, 0)
    if kind.cls is CodeType:
        return _code_place(item, item.co_firstlineno)
    if kind.cls is FrameType:
        return _frame_place(item)
    if kind.family == "module":
        return _module_entry(item, "__name__"), _module_entry(item, "__file__"), 0
    if kind.family == "type":
        line = (_of_type(item, "__dict__") or {}).get("__firstlineno__")
        file = _module_entry(dict.get(sys.modules, _module_of(item) or ""), "__file__")
        return _type_name(item), file, line if type(line) is int and 0 < line < 2**31 else 0
    code = getattr(item, _GENERATOR_CODE[id(kind.cls)])
    line = _generator_line(item, code) or code.co_firstlineno
    return _text(item.__qualname__), _text(code.co_filename), max(line, 0)


def _descriptor(file: Any, kind: _Kind) -> int:
    """The descriptor that a file or a socket has to close, or a negative number."""
    if issubclass(kind.cls, FileIO) and not vars(FileIO)["closefd"].__get__(file):
        return -1
    try:
        return int(kind.fileno(file))
    except ValueError:
        return -1


def _limit(container: Any, kind: _Kind) -> int | None:
    """The maxlen of a deque or the maxsize of an lru_cache, whatever a subclass says."""
    members = vars(kind.base)
    if "maxlen" in members:
        limit = members["maxlen"].__get__(container)
    else:
        limit = members["cache_info"](container)[2]
    return limit if type(limit) is int else None


def _preview(value: Any, nested: bool = False) -> str | None:
    sort = type(value)
    if sort is str or sort is bytes:
        return repr(value[:_PREVIEW_LENGTH]) + "..." * (len(value) > _PREVIEW_LENGTH)
    if sort is float or sort is bool or value is None or (sort is int and value.bit_length() < 128):
        return repr(value)
    if sort is tuple and not nested and 0 < len(value) <= 4:
        items = [_preview(item, nested=True) or "..." for item in value]
        return f"({', '.join(items)}{',' * (len(items) == 1)})"
    return None
