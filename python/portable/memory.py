"""Reads what Python does not show through ctypes, where there is one.

A word inside an object that the dumper holds is always safe to read; a pointer is followed only
if _KNOWS_LAYOUT.
"""

from __future__ import annotations

import sys
from array import array
from operator import add, attrgetter
from struct import Struct
from types import CodeType, FrameType, GeneratorType

from .interpreter import _FREE_THREADED, _VERSION, _WORD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


_SLOT_INDEX = {"tp_clear": 21, "tp_base": 29, "tp_mro": 40, "tp_del": 44, "tp_finalize": 46}
_FRAME_LOCALS = FrameType.__basicsize__ - (_WORD if _VERSION < (3, 11) else 0)
_GENERATOR_LOCALS = GeneratorType.__basicsize__
# From 3.11 on, these fields of a frame are counted back from its variables.
_FRAME_START = -10 * _WORD if _VERSION >= (3, 14) else -8 * _WORD - 8
_FRAME_FUNCTION, _FRAME_NAMESPACE, _FRAME_OBJECT, _FRAME_INSTRUCTION, _FRAME_STACK_TOP = (
    _FRAME_START + word * _WORD
    for word in ((2, 5, 6, 7, 8) if _VERSION >= (3, 12) else (0, 3, 5, 7, 8))
)
_DICT_VALUES_WORD = dict.__basicsize__ // _WORD - 1  # set only if it shares its keys
_BORROWED_TAG = 1
_value = attrgetter("value")


def _word(address: int) -> int:
    return _words[address // _WORD - 1]


def _words_from(offset: int) -> Sequence[int]:
    """All memory as words, in which an object's id over _WORD finds the word at `offset` in it."""
    return cast(offset, POINTER(c_size_t))  # type: ignore[return-value]


def _ids(objects: list[Any], start: int = 0, stop: int = sys.maxsize) -> array[int]:
    """The id of each item of one of the dumper's own lists, which is what a list stores."""
    length = min(stop, len(objects)) - start
    if not (_KNOWS_LAYOUT and _WORD == 8 and length > 64):
        return array("Q", map(id, objects[start:stop]))
    items = _word(id(objects) + object.__basicsize__ + _WORD)
    ids = array("Q", [0]) * length
    memmove(ids.buffer_info()[0], items + _WORD * start, _WORD * length)
    return ids


def _as_bytes(numbers: list[int]) -> bytes:
    """Eight for each. struct.pack() would push the program's formats out of its cache."""
    return Struct(f"{len(numbers)}Q").pack(*numbers)


def _object_in(slot: int) -> Any:
    return py_object.from_address(slot).value


def _type_slot(cls: type, name: str) -> int:
    return _word(id(cls) + object.__basicsize__ + (1 + _SLOT_INDEX[name]) * _WORD)


def _shared_keys(cls: type) -> list[str]:
    """The attributes that instances of a class keep without a dict, in their order."""
    keys = _word(id(cls) + _SHARED_KEYS_OFFSET)
    if not keys:
        return []
    count = _word(keys + 2 * _WORD + 8)
    entries = keys + 3 * _WORD + 8 + (1 << c_uint8.from_address(keys + _WORD + 1).value)
    return [_object_in(entries + 2 * _WORD * index) for index in range(count)]


def _shares_keys(mapping: object) -> bool:
    return _KNOWS_LAYOUT and bool(_word(id(mapping) + _DICT_VALUES_WORD * _WORD))


def _ctypes_size(data: Any) -> int:
    owns_buffer = _owns_buffer(data) and sizeof(data) > 16  # a small value lies in the object
    return object.__sizeof__(data) + (sizeof(data) if owns_buffer else 0)


def _generator_offset(generator: object, code: CodeType) -> int:
    instruction = _word(id(generator) + _GENERATOR_LOCALS + _FRAME_INSTRUCTION)
    return instruction - id(code) - CodeType.__basicsize__


def _running_local(frame: FrameType, index: int) -> Any:
    """A variable of a frame before 3.13, whose `f_locals` would leave a copy of each behind."""
    if _VERSION < (3, 11):
        return _object_in(id(frame) + _FRAME_LOCALS + index * _WORD)
    # The variables move when their thread returns, so finding and reading one is a single call.
    data = map(_value, map(c_size_t.from_address, [id(frame) + object.__basicsize__ + _WORD]))
    slot = map(add, data, [index * _WORD - _FRAME_START])
    return next(map(_value, map(py_object.from_address, slot)))


class _Probe:
    """Known objects, on which the offsets above are checked before they are trusted."""

    def __init__(self) -> None:
        self.first = self.second = None

    def suspended(self) -> Any:
        yield

    def finished(self) -> FrameType:
        return sys._getframe()

    def slots_match(self) -> bool:
        return (
            _type_slot(_Probe, "tp_base") == id(object)
            and _type_slot(_Probe, "tp_mro") == id(_Probe.__mro__)
            and _type_slot(GeneratorType, "tp_finalize") != 0
            and _type_slot(GeneratorType, "tp_del") == 0
        )

    def layout_matches(self) -> bool:
        frame, generator = self.finished(), self.suspended()
        first_local = _word(id(frame) + _FRAME_LOCALS)
        del frame  # its f_back is this frame
        if first_local != id(self):
            return False
        next(generator)
        return _VERSION < (3, 11) or (
            _word(id(generator) + _GENERATOR_LOCALS) == id(self)
            and _generator_offset(generator, generator.gi_code) == generator.gi_frame.f_lasti
            and _shared_keys(_Probe) == ["first", "second"]
        )


try:
    from ctypes import POINTER, c_uint8, cast, memmove, py_object, sizeof
    from ctypes import c_size_t as c_size_t
except ImportError:
    _READS_SLOTS = _KNOWS_LAYOUT = False
else:
    _words = _words_from(_WORD)  # a null pointer cannot be indexed
    _owns_buffer = vars(c_size_t.__mro__[-2])["_b_needsfree_"].__get__
    _READS_SLOTS = sys.implementation.name == "cpython" and _Probe().slots_match()
    _KNOWS_LAYOUT = _READS_SLOTS and _VERSION < (3, 16) and not _FREE_THREADED
    if _KNOWS_LAYOUT:
        _SHARED_KEYS_OFFSET = _WORD + max(
            offset
            for offset in range(0, type.__basicsize__, _WORD)
            if _word(id(_Probe) + offset) == id(_Probe.__qualname__)
        )
        _KNOWS_LAYOUT = _Probe().layout_matches()
