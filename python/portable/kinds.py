"""Works out once for each type how its instances are measured and read."""

from __future__ import annotations

import sys
from array import array
from functools import partial
from operator import attrgetter
from types import CodeType, FrameType, FunctionType

from .classes import _attribute, _Class, _class_size, _namespace, _of_type, _type_name
from .fields import _FAMILIES, _GENERATOR_CODE
from .interpreter import (
    _HAVE_GC,
    _HEAP_TYPE,
    _MANAGED_DICT,
    _MANAGED_WEAKREF,
    _VERSION,
    _WORD,
    _WORD_BITS,
)
from .memory import (
    _DICT_VALUES_WORD,
    _FRAME_LOCALS,
    _GENERATOR_LOCALS,
    _KNOWS_LAYOUT,
    _READS_SLOTS,
    _ctypes_size,
    _shared_keys,
    _type_slot,
    _word,
    _words_from,
)
from .packing import _pack_one

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any


_FILE_TYPES = ("_io.FileIO", "_socket.socket")
_TYPES_WITH_CODE = {id(FunctionType), id(FrameType), id(CodeType), *_GENERATOR_CODE}
_dict_degree, _shapes = attrgetter("dict_degree"), attrgetter("shapes")


class _Kind:
    """All that the dumper knows about the instances of one type."""

    # These are read for each object, which is twice as quick from a slot.
    __slots__ = ("__dict__", "code", "dict_degree", "dict_words", "shapes", "sizing")

    def __init__(self, cls: type, number: int, class_of: Callable[[type], _Class]) -> None:
        self.cls = cls
        self.number = number
        self.code = _pack_one(number)
        bases = _of_type(cls, "__mro__") or (cls, object)
        self.classes = [class_of(base) for base in bases]
        flags = _of_type(cls, "__flags__")
        self.gc = bool(flags & _HAVE_GC)
        self.heap_type = bool(flags & _HEAP_TYPE)
        self.in_python = class_of(cls).in_python
        self.base = cls
        while class_of(self.base).in_python:
            self.base = _of_type(self.base, "__base__")
        self.base_name = class_of(self.base).name
        self.family = next((name for base, name in _FAMILIES if issubclass(cls, base)), None)
        self.finalizer = (
            bool(_type_slot(cls, "tp_finalize"))
            if _READS_SLOTS
            else any("__del__" in each.namespace for each in self.classes)
        )
        self.slots = [field for each in self.classes if each.in_python for field in each.fields]
        self.fields = [
            field for each in self.classes if not each.in_python for field in each.fields
        ]
        self.hidden = [field for each in self.classes for field in each.hidden]
        self.sizing = self._sizing(flags)
        self.fileno: Any = next(
            (
                e.namespace["fileno"]
                for e in self.classes
                if e.name in _FILE_TYPES and not e.in_python
            ),
            None,
        )
        self.has_place = self.family in ("type", "module") or id(cls) in _TYPES_WITH_CODE
        self.may_have_limit = self.base_name in (
            "collections.deque",
            "functools._lru_cache_wrapper",
        )
        self.has_details = bool(
            self.has_place or self.finalizer or self.fileno or self.may_have_limit
        )
        # Each instance of a heap type holds its type. An lru_cache reports that for its links.
        self.may_hide_type = (
            self.heap_type
            and (not self.gc or bool(_of_type(self.base, "__flags__") & _HEAP_TYPE))
            and self.base_name != "functools._lru_list_elem"
        )
        self.ndarray = next(
            (each for each in self.classes if each.name == "numpy.ndarray" and not each.in_python),
            None,
        )
        self.hides_references = bool(
            self.family == "dict" or cls is CodeType or self.may_hide_type or self.ndarray
        )
        self.special = self.has_details or self.hides_references
        self.borrows = _VERSION >= (3, 14) and id(cls) in _GENERATOR_CODE
        self.frame_at = 0  # the offset of the variables, in what holds a frame
        if _KNOWS_LAYOUT and cls is FrameType:
            self.frame_at = _FRAME_LOCALS
        elif _KNOWS_LAYOUT and id(cls) in _GENERATOR_CODE and _VERSION >= (3, 11):
            self.frame_at = _GENERATOR_LOCALS
        managed = bool(flags & _MANAGED_DICT)
        self.dict_offset = _KNOWS_LAYOUT * (
            -3 * _WORD if managed else _of_type(cls, "__dictoffset__")
        )
        self.dict_follows_items = not managed and self.dict_offset < 0
        self.special |= self.dict_follows_items
        self.dict_degree = 0  # an instance with fewer references than this may have a dict
        if self.dict_offset and not self.dict_follows_items:
            self.dict_words = _words_from(self.dict_offset)
            # Before 3.13, one with a dict visits only that, its slots and its class.
            is_plain = self.base is object and _VERSION < (3, 13)
            self.dict_degree = len(self.slots) + 3 if is_plain else sys.maxsize
        self.inline = _shared_keys(cls) if managed and self.heap_type and _KNOWS_LAYOUT else []
        self.shapes = {0: ""}  # packed names, by degree; negated if there is a dict
        self._attributes: list[tuple[str, Any]] | None = None

    def _sizing(self, flags: int) -> tuple[int, Callable[[Any], int], int]:
        """The size of every instance or 0, a function that measures one, and what that omits."""
        overhead = 2 * _WORD * (self.gc + bool(flags & (_MANAGED_DICT | _MANAGED_WEAKREF)))
        if _KNOWS_LAYOUT and any(each.name == "_ctypes._CData" for each in self.classes):
            return 0, _ctypes_size, overhead
        if self.family == "type":
            return 0, _class_size, overhead
        measure = next((each.sizeof for each in self.classes if each.sizeof), object.__sizeof__)
        is_fixed = measure is object.__sizeof__ and not _of_type(self.cls, "__itemsize__")
        return is_fixed * (_of_type(self.cls, "__basicsize__") + overhead), measure, overhead

    def record(self) -> dict[str, Any]:
        record = {
            "type": self.number,
            "name": _type_name(self.cls),
            "tp_finalize": self.finalizer,
            "gc": self.gc,
            "heap_type": self.heap_type,
        }
        if _READS_SLOTS:
            record["tp_del"] = bool(_type_slot(self.cls, "tp_del"))
            record["tp_clear"] = bool(_type_slot(self.cls, "tp_clear"))
        if self.in_python:
            record["base"] = _type_name(self.base)
        if self.family:
            record["family"] = self.family
        return record

    def dict_after_items(self, instance: object) -> int:
        """The id of the dict of an instance of varying size, or 0."""
        fixed = _of_type(self.cls, "__basicsize__")
        end = fixed + abs(object.__sizeof__(instance) - fixed)  # a negative int has a negative size
        return _word(id(instance) + end + _WORD - 1 + self.dict_offset)

    def attributes(self) -> list[tuple[str, Any]]:
        """A name and a getter for each inline value that can be read."""
        if self._attributes is None:
            plain = filter(self._is_plain_attribute, self.inline)
            self._attributes = [(f".{name}", partial(_attribute, name)) for name in plain]
        return self._attributes

    def _is_plain_attribute(self, name: str) -> bool:
        """Whether looking `name` up on an instance runs no code of the program's."""
        for each in self.classes:
            if name in each.namespace:
                sort = type(each.namespace[name])
                bases = _of_type(sort, "__mro__")
                return sort is FunctionType or not any("__get__" in _namespace(b) for b in bases)
        return True


def _classes_hash_plainly() -> bool:
    """Whether no metaclass has a __hash__ of its own, which using a class as a key would call."""
    metaclasses: list[type] = type.__subclasses__(type)
    for metaclass in metaclasses:
        bases = [base for base in _of_type(metaclass, "__mro__") or () if base is not object]
        if any("__hash__" in _namespace(base) for base in bases if base is not type):
            return False
        subclasses: list[type] = type.__subclasses__(metaclass)
        metaclasses += [each for each in subclasses if _of_type(each, "__base__") is metaclass]
    return True


class _Kinds(dict[type, _Kind]):
    """Finds the kinds of objects: by type where that is safe, which is quicker than by id."""

    def __init__(self, by_type: bool) -> None:
        self.known: dict[int, _Kind] = {}
        self._classes: dict[int, _Class] = {}
        self._by_keys: dict[int, _Kind] = {}
        self._by_type = by_type

    def of(self, objects: Iterable[object]) -> list[_Kind]:
        return list(map(self.__getitem__ if self._by_type else self._by_id, map(type, objects)))

    def by_shared_keys(self, kinds: list[_Kind], ids: array[int]) -> list[_Kind]:
        """Before 3.11, dicts that share their keys have them in one order, and so are one kind."""
        plain, known = self._by_id(dict), self._by_keys.get
        keys = _words_from((_DICT_VALUES_WORD - 1) * _WORD)
        return [
            known(keys[address >> _WORD_BITS]) or self._of_dict(address) if kind is plain else kind
            for kind, address in zip(kinds, ids)
        ]

    def _of_dict(self, address: int) -> _Kind:
        plain, values = self._by_id(dict), address + _DICT_VALUES_WORD * _WORD
        if not _word(values):
            return plain
        kind = self._by_keys[_word(values - _WORD)] = _Kind(dict, plain.number, self._class)
        kind.special = False  # such a dict does not own its keys, so it hides nothing
        return kind

    def __missing__(self, cls: type) -> _Kind:
        kind = self[cls] = self._by_id(cls)
        return kind

    def _by_id(self, cls: type) -> _Kind:
        if id(cls) not in self.known:
            self.known[id(cls)] = _Kind(cls, len(self.known) + 1, self._class)
        return self.known[id(cls)]

    def _class(self, cls: type) -> _Class:
        if id(cls) not in self._classes:
            self._classes[id(cls)] = _Class(cls)
        return self._classes[id(cls)]
