"""A heap dump for gcdump from any CPython since 3.9, with nothing but the standard library.

Copy this file to where the program can import it, call `portable.dump("heap.gcdump")`, and read
the result anywhere with `gcdump analyze heap.gcdump`.

A dump has four steps. `_Snapshot` records all that decides a verdict in one call into C, which no
thread or signal handler can interrupt. `_Heap` adds what that leads to, `_Namer` names it, and
`_Writer` packs it. No step calls a method that the program could have overridden, or hashes
one of its objects.
"""

from __future__ import annotations

import gc
import os
import sys
from _io import FileIO
from _json import encode_basestring_ascii
from _thread import RLock, get_ident
from _weakref import ReferenceType, getweakrefcount, getweakrefs
from array import array
from bisect import bisect_left
from collections import Counter, deque
from contextlib import suppress
from functools import partial
from itertools import (
    accumulate,
    chain,
    compress,
    count,
    filterfalse,
    islice,
    repeat,
    starmap,
    takewhile,
)
from operator import (
    add,
    and_,
    attrgetter,
    is_,
    is_not,
    lt,
    methodcaller,
    not_,
    sub,
)
from struct import Struct
from types import (
    AsyncGeneratorType,
    BuiltinFunctionType,
    CodeType,
    CoroutineType,
    FrameType,
    FunctionType,
    GeneratorType,
    GetSetDescriptorType,
    MemberDescriptorType,
    MethodDescriptorType,
    ModuleType,
    WrapperDescriptorType,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator, Sequence
    from typing import Any, Optional, Union

    Name = Union[str, int, None]  # of a reference; a number is an index
    Link = tuple[Name, int]  # a name, and the id that it leads to
    Place = tuple[Optional[str], Optional[str], int]  # label, file, line
    Step = tuple[Callable[[Any], object], Iterable[Any]]  # a C function, and what it consumes

__all__ = ["dump"]

_VERSION = sys.version_info
_WORD = (sys.maxsize.bit_length() + 1) // 8
_WORD_BITS = _WORD.bit_length() - 1  # a shift is quicker than a division
_FREE_THREADED = hasattr(sys, "_is_gil_enabled") and "free-threading" in sys.version
_INCREMENTAL = (
    ((3, 14) <= _VERSION < (3, 14, 5) or (3, 15) <= _VERSION < (3, 15, 0, "beta"))
    and gc.get_threshold()[2] == 0  # some builds carry the generational collector as a patch
    and not _FREE_THREADED
)
_IMMORTAL_FROM = sys.getrefcount(None) // 2 if _VERSION >= (3, 12) else sys.maxsize
_HAVE_GC, _HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 14, 1 << 9, 1 << 8
_MANAGED_DICT = 1 << 4 if _VERSION >= (3, 11) else 0
_MANAGED_WEAKREF = 1 << 3 if _VERSION >= (3, 12) else 0
_FINALIZED, _IMMORTAL, _OPEN = 1, 2, 8
_VISITED, _UNSEEN, _BORROWED = "A", "B", "D"  # entries of the packed `kinds` column
_BLOCK_OBJECTS = 8192
_PIECE_OBJECTS = 1024  # few enough, however scattered, to stay in the processor's cache
_OLD_TAKEN_LAST = 3  # a part of generation 2, under the incremental collector
_OWN_REFERENCES = 2  # one in the list of objects, one as the argument of getrefcount
_HELD_ONCE = 1 + _OWN_REFERENCES
_STATIC_REFCOUNT = 900_000_000  # 3.11 builds some code in, with a count that never runs out
_CO_OPTIMIZED = 1
_PREVIEW_LENGTH = 40

_INTERNED = sys.intern(f"gcdump {os.getpid()}")
_lock = RLock()
_running: list[None] = []


def dump(
    path: str | bytes | os.PathLike[str], *, previews: bool = False, young: bool = False
) -> None:
    """Write this process's heap to `path`, which only its owner may read.

    `previews=True` also records the start of each string and the keys of all dicts, which may be
    secrets. `young=True` writes generation 0 alone, in a time that does not depend on the rest of
    the heap; the older objects that it refers to count as alive.

    Raises OSError if the file cannot be written, and then leaves no part of it.
    """
    if sys.implementation.name != "cpython":
        raise RuntimeError(f"gcdump reads the heap of CPython, not of {sys.implementation.name}")
    target = os.fsdecode(path)
    with _lock:
        if _running:  # in a signal handler: the first dump's references keep everything alive
            raise RuntimeError("this thread is already writing a dump")
        enabled = gc.isenabled()
        try:
            _running.append(None)
            gc.disable()
            _write_file(target, enabled, previews, young)
        finally:
            _running.clear()
            if enabled:
                gc.enable()


def _write_file(target: str, enabled: bool, previews: bool, young: bool) -> None:
    is_device = os.path.exists(target) and not os.path.isfile(target)
    final = target if is_device else os.path.realpath(target)
    draft = final if is_device else f"{final}.{os.urandom(4).hex()}.tmp"
    flags = os.O_WRONLY | getattr(os, "O_BINARY", 0) | (0 if is_device else os.O_CREAT | os.O_EXCL)
    try:
        descriptor = os.open(draft, flags, 0o600)
        try:
            header = _header(enabled, previews)
            _Writer(descriptor, _read_heap(young), previews).write(header)
        finally:
            os.close(descriptor)
        if not is_device:
            os.replace(draft, final)
    except BaseException as error:
        if not is_device:
            with suppress(OSError):
                os.unlink(draft)
        if isinstance(error, OSError) and error.errno:
            error.filename = target
        raise


def _header(enabled: bool, previews: bool) -> dict[str, Any]:
    collector = {"enabled": enabled, "thresholds": gc.get_threshold(), "counts": gc.get_count()}
    if _INCREMENTAL:
        collector["incremental"] = True
    header = {
        "format": "gcdump",
        "version": 1,
        "python": "{}.{}.{}".format(*_VERSION),
        "source": "portable",
        "pid": os.getpid(),
        "gc": collector,
        "previews": previews,
    }
    with suppress(OSError), FileIO("/proc/self/statm") as statm:
        header["rss"] = int(statm.readall().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return header


# Memory. What Python does not show is read through ctypes, where there is one. A word inside an
# object that the dumper holds is always safe to read; a pointer is followed only if _KNOWS_LAYOUT.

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
    from ctypes import POINTER, c_size_t, c_uint8, cast, memmove, py_object, sizeof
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


# Types

_FAMILIES: tuple[tuple[type, str], ...] = (
    (dict, "dict"),
    (list, "list"),
    (tuple, "tuple"),
    (set, "set"),
    (frozenset, "set"),
    (type, "type"),
    (ModuleType, "module"),
    (BaseException, "exception"),
)
# Getters that return a stored reference and do nothing else. Any other could run code.
_PLAIN_GETTERS = {
    "BaseException": "args __traceback__ __context__ __cause__",
    "type": "__mro__ __bases__ __base__",
    "builtin_function_or_method": "__self__",
    "method-wrapper": "__self__",
    "cell": "cell_contents",
    "traceback": "tb_next",
    "frame": "f_back f_code f_globals f_builtins f_trace",
    "generator": "gi_code __name__ __qualname__",
    "coroutine": "cr_code __name__ __qualname__",
    "async_generator": "ag_code __name__ __qualname__",
    "_asyncio.Future": "_loop _result _exception _source_traceback _cancel_message",
    "_asyncio.Task": "_coro _fut_waiter",
}
# Fields that Python does not show, by their word after the object's header. They are compared with
# what the object visits and never followed, so a field that has moved costs no more than its name.
_TASK = {9: 16, 10: 17, 11: 14, 12: 14}.get(_VERSION.minor, 12)
_HIDDEN_FIELDS: dict[str, dict[int, str]] = {
    "mappingproxy": {0: "<mapping>"},
    "memoryview": {1: "<buffer>"},
    "managedbuffer": {3: ".obj"},
    "builtin_method": {5: "<class>"},
    "method-wrapper": {0: "<descriptor>"},
    "property": {4: "<name>"},
    "frame": {5: ".f_locals"} if _VERSION < (3, 11) else {},
    "coroutine_wrapper": {0: "<coroutine>"},
    "functools._lru_cache_wrapper": {7: "<cache>", 9: "<function>"},
    "_asyncio.Future": {1: "<callback>", 2: "<callback context>", 3: "<callbacks>"},
    "_asyncio.Task": {_TASK + 2: "<name>", _TASK + 3: "<context>"} if _VERSION < (3, 14) else {},
    "_asyncio.FutureIter": {0: "<future>"},
    "hamt": {0: "<items>"},
    **{
        name: fields
        for names, fields in [
            ("dict_keys dict_values dict_items", {0: "<mapping>"}),
            ("dict_keyiterator dict_valueiterator dict_itemiterator", {0: "<iterable>"}),
            ("set_iterator", {0: "<iterable>"}),
            ("list_iterator list_reverseiterator tuple_iterator", {1: "<iterable>"}),
            ("iterator reversed", {1: "<iterable>"}),
            ("weakproxy weakref.ProxyType", {1: "<callback>"}),
            ("weakcallableproxy weakref.CallableProxyType", {1: "<callback>"}),
            ("Context _contextvars.Context", {0: "<previous>", 1: "<variables>"}),
            ("ContextVar _contextvars.ContextVar", {1: "<default>"}),
            ("TaskStepMethWrapper _asyncio.TaskStepMethWrapper", {0: ".__self__"}),
            ("TaskWakeupMethWrapper", {0: ".__self__"}),
            ("async_generator_asend async_generator_athrow", {0: "<generator>", 1: "<value>"}),
            (
                "generator coroutine async_generator",
                {{9: 7, 10: 6, 11: 4}.get(_VERSION.minor, 3): "<exception>"},
            ),
        ]
        for name in names.split()
    },
}
# Packages whose C types have a __sizeof__ that calls no Python code.
_PLAIN_SIZES = frozenset(
    ["builtins", "array", "collections", "decimal", "itertools", "numpy", "xml", "_io"]
)
_GENERATOR_CODE = {id(GeneratorType): "gi_code", id(CoroutineType): "cr_code"}
_GENERATOR_CODE[id(AsyncGeneratorType)] = "ag_code"
_FUNCTION_FIELDS = [
    name
    for name in (
        *("__module__", "__qualname__", "__name__", "__code__", "__closure__"),
        *("__defaults__", "__kwdefaults__", "__type_params__", "__annotate__"),
        *("__builtins__", "__globals__", "__doc__"),
    )
    if name in vars(FunctionType)
]
_function_fields = attrgetter(*_FUNCTION_FIELDS)
_CODE_FIELDS = [
    name
    for name, field in vars(CodeType).items()
    if type(field) is MemberDescriptorType and type(field.__get__(dump.__code__)) is not int
]
_CODE_NAMES: tuple[str, ...] = tuple(f".{name}" for name in _CODE_FIELDS)
_code_fields = attrgetter(*_CODE_FIELDS)


def _of_type(cls: type, name: str) -> Any:
    """An attribute that every class has, whatever its metaclass says."""
    return type.__dict__[name].__get__(cls)


def _namespace(cls: type) -> dict[str, Any]:
    return {key: value for key, value in list(_items(cls)) if type(key) is str}


def _items(cls: type) -> Iterable[tuple[Any, Any]]:
    proxy = _of_type(cls, "__dict__")
    return () if proxy is None else proxy.items()


def _attribute(name: str, instance: object) -> object:
    return object.__getattribute__(instance, name)


def _text(value: object) -> str | None:
    return str.__str__(value) if issubclass(type(value), str) else None


def _module_of(cls: type) -> str | None:
    try:
        return _text(_of_type(cls, "__module__"))
    except AttributeError:
        return None


def _type_name(cls: type) -> str:
    module, name = _module_of(cls), str.__str__(_of_type(cls, "__qualname__"))
    return name if module in (None, "builtins") else f"{module}.{name}"


def _class_size(cls: type) -> int:
    """Less the collector's head if it is a static type, which lacks one."""
    return type.__sizeof__(cls) - (0 if _of_type(cls, "__flags__") & _HEAP_TYPE else 2 * _WORD)


def _ctypes_size(data: Any) -> int:
    owns_buffer = _owns_buffer(data) and sizeof(data) > 16  # a small value lies in the object
    return object.__sizeof__(data) + (sizeof(data) if owns_buffer else 0)


class _Class:
    """What one class adds to its bases."""

    def __init__(self, cls: type) -> None:
        self.name = _type_name(cls)
        self.namespace = _namespace(cls)
        flags = _of_type(cls, "__flags__")
        self.in_python = flags & (_HEAP_TYPE | _IMMUTABLE_TYPE) == _HEAP_TYPE
        self.sizeof = None
        members, getters = [], []
        plain = _PLAIN_GETTERS.get(self.name, "").split()
        for key, value in self.namespace.items():
            sort = type(value)
            if sort is MemberDescriptorType and value.__objclass__ is cls:
                members.append(value)
            elif sort is GetSetDescriptorType and key in plain and value.__objclass__ is cls:
                getters.append(value)
            elif sort is MethodDescriptorType or sort is WrapperDescriptorType:
                self.in_python &= value.__objclass__ is not cls
                if key == "__sizeof__" and value.__objclass__ is cls:
                    package = (_module_of(cls) or "").partition(".")[0]
                    self.sizeof = value if package in _PLAIN_SIZES else object.__sizeof__
            elif sort is BuiltinFunctionType and key == "__new__":
                self.in_python &= value.__self__ is not cls
        self.fields = [(f".{field.__name__}", field.__get__) for field in members + getters]
        hidden = _HIDDEN_FIELDS.get(self.name, {}) if _KNOWS_LAYOUT and not self.in_python else {}
        offsets = {object.__basicsize__ + word * _WORD: name for word, name in hidden.items()}
        if cls is type and _KNOWS_LAYOUT:
            offsets = {_SHARED_KEYS_OFFSET + _WORD: "<module>"}
        size = _of_type(cls, "__basicsize__")
        self.hidden = [(name, offset) for offset, name in offsets.items() if offset < size]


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
        self.has_details = bool(self.has_place or self.finalizer or self.fileno)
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


_dict_degree, _shapes = attrgetter("dict_degree"), attrgetter("shapes")
_FILE_TYPES = ("_io.FileIO", "_socket.socket")
_TYPES_WITH_CODE = {id(FunctionType), id(FrameType), id(CodeType), *_GENERATOR_CODE}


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


# The heap


def _later(function: Callable[..., Iterable[Any]], *arguments: Any) -> Iterator[Any]:
    """The items of `function(*arguments)`, which is not called until the first is wanted."""
    return chain.from_iterable(starmap(function, [arguments]))


class _RetryError(Exception):
    """The heap changed, or is odd, in a way that a second and more careful reading gets round."""


def _read_heap(young: bool) -> _Heap:
    careful = False
    while True:
        with suppress(_RetryError):
            # This list is also a marker: what follows it in generation 0 is the dumper's own.
            return _Heap(gc.get_objects() if _FREE_THREADED else [], young, careful)
        careful = True


class _Snapshot:
    """The tracked objects at one instant, in list order, and all that they refer to."""

    def __init__(self, objects: list[Any], young: bool, threaded: bool) -> None:
        self.objects = [] if threaded else objects
        self.refcounts: list[int] = []  # each too high by _OWN_REFERENCES
        self.degrees: list[int] = []
        self.referents: list[Any] = []
        self._ids = array("Q")  # only where `objects` has stand-ins
        self._bounds: list[int] = []
        self._spaces = bytearray()
        steps: list[Step] = []
        if _FREE_THREADED:  # it has one generation, which every collection examines
            self._bounds.append(len(objects))
        else:
            steps += self._listing(objects, 1 if young else 3)
        # zip() reuses one tuple of arguments, and the None makes it let go of the last object.
        each = starmap(gc.get_referents, zip(chain(objects, [None])))  # noqa: RUF058
        steps += [
            (self.refcounts.extend, map(sys.getrefcount, objects)),
            (self.degrees.extend, map(len, filterfalse(self.referents.extend, each))),
        ]
        if _INCREMENTAL and _KNOWS_LAYOUT and not young:
            heads = map(sub, map(id, chain([objects], objects)), repeat(2 * _WORD))
            links = map(_value, map(c_size_t.from_address, heads))
            steps.append((self._spaces.extend, map(and_, links, repeat(1))))
        if threaded:
            # tuple() fails in another thread if the tuple that it is filling gains a reference.
            unless_tuple = {id(tuple): ()}.get
            kept = map(unless_tuple, map(id, map(type, objects)), objects)
            steps += [
                (self._ids.extend, map(id, objects)),
                (self.objects.extend, kept),
                (deque(maxlen=0).extend, map(list.clear, [objects])),
            ]
        try:
            deque(map(methodcaller("__call__"), list(starmap(partial, steps))), maxlen=0)
        except IndexError:  # another thread's gc.collect() moved the marker
            raise _RetryError from None
        self.degrees.pop()  # the None's
        if threaded:
            self._stand_in_for_tuples()

    def _listing(self, objects: list[Any], generations: int) -> list[Step]:
        own = takewhile(partial(is_not, objects), starmap(objects.pop, repeat(())))
        steps: list[Step] = []
        for generation in range(generations):
            steps.append((objects.extend, _later(gc.get_objects, generation)))
            if generation == 0:
                steps.append((deque(maxlen=0).extend, own))
            steps.append((self._bounds.extend, map(len, [objects])))
        return steps

    def _stand_in_for_tuples(self) -> None:
        of_length: dict[int, tuple[None, ...]] = {}
        for position in compress(count(), map(is_, self.objects, repeat(()))):
            length = self.degrees[position]
            if length not in of_length:
                of_length[length] = (None,) * length
            self.objects[position] = of_length[length]

    def ids(self, start: int, stop: int) -> array[int]:
        return self._ids[start:stop] or _ids(self.objects, start, stop)

    def spans(self) -> list[tuple[int, int, int]]:
        """The generation, start and stop of each list, in the order of `objects`."""
        spans = list(zip(count(), [0, *self._bounds], self._bounds))
        if self._spaces and self._spaces[0] == 0:
            # The old generation is two lists, and a full collection takes the one that new objects
            # are bound for last.
            _, start, stop = spans.pop()
            middle = stop - self._spaces.count(1, start + 1)
            spans += [(_OLD_TAKEN_LAST, start, middle), (2, middle, stop)]
        return spans


class _Block:
    """Some objects of one generation and their references, as columns."""

    def __init__(self, generation: int | str | None) -> None:
        self.generation = generation
        self.objects: list[Any] = []
        self.ids = array("Q")
        self.refcounts: list[int] = []  # each too high by _OWN_REFERENCES
        self.degrees: list[int] = []
        self.targets = array("Q")
        self.sizes: list[int] = []
        self.kinds: list[_Kind] = []
        self.present: set[_Kind] = set()
        self.dicts = array("Q")  # the id of each object's __dict__, or 0; it may end early
        self.special: list[int] = []  # the indexes of the objects whose kind is special
        self.unseen: dict[int, tuple[Sequence[Name], array[int]]] = {}  # by index
        self._ends = array("Q", [0])

    def edges_of(self, index: int) -> slice:
        """Its part of `targets`. Most blocks of a large heap are never asked."""
        ends = self._ends
        if len(ends) <= index + 1:
            ends.extend(accumulate(self.degrees[len(ends) - 1 :], initial=ends.pop()))
        return slice(ends[index], ends[index + 1])

    def targets_of(self, index: int) -> array[int]:
        return self.targets[self.edges_of(index)]

    def drop_references(self, index: int) -> None:
        del self.targets[self.edges_of(index)], self._ends[index + 1 :]
        self.degrees[index] = 0

    def dict_of(self, index: int) -> int:
        return self.dicts[index] if index < len(self.dicts) else 0

    def set_dicts(self, start: int, dicts: list[int]) -> None:
        self.dicts.frombytes(bytes(8 * max(start - len(self.dicts), 0)))
        self.dicts[start : start + len(dicts)] = array("Q", _as_bytes(dicts))


class _Heap:
    """Every object that can be found: those on the collector's lists, and what they lead to."""

    def __init__(self, marker: list[Any], young: bool, careful: bool) -> None:
        self.young = young
        self.threaded = len(sys._current_frames()) > 1
        collections = _collections()
        snapshot = _Snapshot(marker, young, self.threaded)
        self.types = _Kinds(by_type=not young and _classes_hash_plainly())
        # gc.freeze() takes all that exists, sys.modules included, out of the visible lists.
        self.frozen = bool(
            not young
            and gc.get_freeze_count()
            and not any(map(is_, reversed(snapshot.objects), repeat(sys.modules)))
        )
        self.listed: list[_Block] = []
        self.rest: list[_Block] = []
        self.roots: list[dict[str, Any]] = []
        self._unfilled: dict[int | str | None, _Block] = {}  # the last of `rest`, by generation
        self._wave = snapshot.referents  # what is referred to, and has yet to be looked at
        self._split(snapshot)
        if young:
            self._wave += chain.from_iterable(map(getweakrefs, snapshot.objects))
        else:
            self._find_roots()
        snapshot.objects.clear()
        del snapshot
        careful |= young or self.frozen or self.threaded or collections != _collections()
        self._follow(set(chain.from_iterable(b.ids for b in self.listed)) if careful else None)

    def blocks(self) -> list[_Block]:
        return self.listed + self.rest

    def _split(self, snapshot: _Snapshot) -> None:
        edge = 0
        last: list[_Block] = []
        for generation, first, end in snapshot.spans():
            for start in range(first, end, _BLOCK_OBJECTS):
                stop = min(end, start + _BLOCK_OBJECTS)
                block = _Block(min(generation, 2))
                (last if generation == _OLD_TAKEN_LAST else self.listed).append(block)
                block.objects, block.ids = snapshot.objects[start:stop], snapshot.ids(start, stop)
                block.refcounts = snapshot.refcounts[start:stop]
                block.degrees = snapshot.degrees[start:stop]
                edges = sum(block.degrees)
                block.targets = _ids(snapshot.referents, edge, edge + edges)
                self._look_closer(block, block.objects, self.types.of(block.objects))
                self._forget_interned(block, edge)
                self._find_unseen(block, 0)
                edge += edges
        self.listed += last

    def _forget_interned(self, block: _Block, first_edge: int) -> None:
        """From 3.14 on the collector tracks the table of interned strings, which owns none."""
        for index in block.special if _VERSION >= (3, 14) else ():
            table = block.objects[index]
            if type(table) is dict and len(table) > 256 and table.get(_INTERNED) is _INTERNED:
                start, degree = first_edge + block.edges_of(index).start, block.degrees[index]
                self._wave[start : start + degree] = [None] * degree
                block.drop_references(index)
                return

    def _look_closer(self, block: _Block, objects: list[Any], kinds: list[_Kind]) -> None:
        """Record the kinds, sizes and dicts of the block's newest objects."""
        start, present = len(block.kinds), set(kinds)
        block.sizes += [
            fixed or measure(item) + overhead
            for kind, item in zip(kinds, objects)
            for fixed, measure, overhead in [kind.sizing]
        ]
        ids = block.ids[start:]
        has_dicts = self.types.known.get(id(dict)) in present
        if _KNOWS_LAYOUT and _VERSION < (3, 11) and has_dicts and not self.threaded:
            kinds = self.types.by_shared_keys(kinds, ids)
            present = set(kinds)
        block.kinds += kinds
        block.present |= present
        degrees = block.degrees[start:] if any(map(_dict_degree, present)) else []
        if any(map(lt, degrees, map(_dict_degree, kinds))):  # asking for __dict__ would make one
            dicts = [
                kind.dict_words[address >> _WORD_BITS] if degree < kind.dict_degree else 0
                for kind, degree, address in zip(kinds, degrees, ids)
            ]
            if any(dicts):
                if _VERSION[:2] == (3, 12):  # it keeps inline values in the same word, with a tag
                    dicts = [0 if address & 1 else address for address in dicts]
                block.set_dicts(start, dicts)
        special = {kind for kind in present if kind.special}
        for index in compress(count(start), map(special.__contains__, kinds if special else ())):
            block.special.append(index)
            if block.kinds[index].dict_follows_items:
                block.set_dicts(index, [block.kinds[index].dict_after_items(block.objects[index])])

    def _find_unseen(self, block: _Block, start: int) -> None:
        """Find the references that tp_traverse leaves out."""
        for index in block.special[bisect_left(block.special, start) :]:
            if block.kinds[index].hides_references:
                names, held = _unseen(block, index)
                if held:
                    block.unseen[index] = names, array("Q", map(id, held))
                    self._wave += held

    def _find_roots(self) -> None:
        self.roots.append({"root": "sys.modules", "object": id(sys.modules), "kind": "modules"})
        self._wave.append(sys.modules)
        for thread, frame in _running_frames():
            label, file, line = _frame_place(frame)
            for name, value in _running_locals(frame):
                self._wave.append(value)
                root = {"root": f"local {name}", "object": id(value), "kind": "frame"}
                root.update(thread=thread, label=label, file=file, line=line)
                if self.threaded or _VERSION >= (3, 13):  # it is newer than the counts, or borrowed
                    root["counted"] = False
                self.roots.append(root)

    def _follow(self, listed: set[int] | None) -> None:
        """Add what the listed objects lead to. `listed` has their ids, if they are needed."""
        wave = self._wave
        found: dict[int, Any] = {}
        fresh: list[Any] = []
        owned = _Owned() if self.young else None
        while wave:
            start = 0 if owned else -_PIECE_OBJECTS
            piece = wave[start:]
            del wave[start:]
            if not (self.young or self.frozen):
                piece = list(filterfalse(gc.is_tracked, piece))
            if listed is not None:
                piece = list(compress(piece, map(not_, map(listed.__contains__, _ids(piece)))))
            else:
                piece = _set_aside_the_lone(piece, fresh)
            before = len(found)
            found.update(zip(_ids(piece), piece))
            if owned:
                fresh += owned.among(piece, found)
            else:
                fresh += list(islice(reversed(found.values()), len(found) - before))[::-1]
            del piece
            if len(fresh) >= _PIECE_OBJECTS or not wave:
                self._add(fresh, with_references=True)
        if owned:
            fresh += [item for key, item in found.items() if key not in owned.taken]
            self._add(fresh, with_references=False)
        found.clear()
        for block in self.rest:
            block.refcounts = list(map(sys.getrefcount, block.objects))
        if listed is None and self._has_duplicates():
            raise _RetryError
        if self.threaded:
            self._allow_for_late_references()

    def _has_duplicates(self) -> bool:
        """An object is met twice, though it has one count, if something visits it without one."""
        shared = array("Q")
        for block in self.rest:
            if block.refcounts.count(_HELD_ONCE) < len(block.refcounts):
                shared.extend(compress(block.ids, map(_HELD_ONCE.__lt__, block.refcounts)))
        return len(set(shared)) < len(shared)

    def _allow_for_late_references(self) -> None:
        """Other threads have run since the first counts, so a later reference may exceed one.

        Its target is alive in any case, since the collector does not see that reference.
        """
        blocks = self.blocks()
        unseen = [ids for block in blocks for _, ids in block.unseen.values()]
        seen = Counter(chain(*[block.targets for block in blocks], *unseen))
        late = set(chain(*[block.targets + block.ids for block in self.rest], *unseen))
        for block in blocks:
            for index in compress(count(), map(late.__contains__, block.ids)):
                least = max(seen[block.ids[index]], 1) + _OWN_REFERENCES
                block.refcounts[index] = max(block.refcounts[index], least)

    def _add(self, fresh: list[Any], with_references: bool) -> None:
        """Move `fresh` to the blocks."""
        if self.young or self.frozen:
            older = list(filter(gc.is_tracked, fresh))
            fresh[:] = filterfalse(gc.is_tracked, fresh)
            self._fill(2 if self.young else "permanent", older, with_references)
        self._fill(None, fresh, with_references)
        fresh.clear()

    def _fill(self, generation: int | str | None, fresh: list[Any], with_references: bool) -> None:
        for first in range(0, len(fresh), _BLOCK_OBJECTS):
            block = self._unfilled.get(generation)
            if block is None or len(block.objects) >= _BLOCK_OBJECTS:
                block = self._unfilled[generation] = _Block(generation)
                self.rest.append(block)
            start, objects = len(block.objects), fresh[first : first + _BLOCK_OBJECTS]
            block.objects += objects
            block.ids += _ids(objects)
            kinds = self.types.of(objects)
            if with_references and any(kind.gc for kind in set(kinds)):
                referents: list[Any] = []
                block.degrees += map(
                    len, filterfalse(referents.extend, map(gc.get_referents, objects))
                )
                block.targets += _ids(referents)
                self._wave += referents
            else:
                block.degrees += [0] * len(objects)
            self._look_closer(block, objects, kinds)
            if with_references:
                self._find_unseen(block, start)


def _set_aside_the_lone(piece: list[Any], lone: list[Any]) -> list[Any]:
    """An object with a single reference is met once, so it needs no look-up. Gives the others."""
    counts = list(map(sys.getrefcount, piece))
    if counts.count(_HELD_ONCE) == len(piece):
        lone += piece
        return []
    lone += compress(piece, [each == _HELD_ONCE for each in counts])
    return list(compress(piece, [each != _HELD_ONCE for each in counts]))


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


class _Owned:
    """Picks the untracked objects that only the dump refers to, so a young dump stays small."""

    def __init__(self) -> None:
        self.taken: set[int] = set()
        self._references: Counter[int] = Counter()

    def among(self, wave: list[Any], found: dict[int, Any]) -> list[Any]:
        in_wave = Counter(map(id, wave))
        self._references.update(in_wave)
        keys = [
            key
            for key, times in in_wave.items()
            # Less the references in `wave` and `found`, and the argument's.
            if sys.getrefcount(found[key]) - times - 2 <= self._references[key]
            and key not in self.taken
            and not gc.is_tracked(found[key])
        ]
        self.taken.update(keys)
        return [found[key] for key in keys]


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


def _collections() -> int:
    return sum(generation["collections"] for generation in gc.get_stats())


def _running_frames() -> list[tuple[int, FrameType]]:
    """Each thread's frames, innermost first, without the dumper's own."""
    tops = sys._current_frames()
    del tops[get_ident()]  # this frame: keeping it in its own variable would be a cycle
    frames = []
    for thread, top in [(get_ident(), sys._getframe(1)), *tops.items()]:
        frame: FrameType | None = top
        while frame is not None:
            if frame.f_globals is not globals():
                frames.append((thread, frame))
            frame = frame.f_back
    return frames


def _running_locals(frame: FrameType) -> list[tuple[str, Any]]:
    if not frame.f_code.co_flags & _CO_OPTIMIZED:  # a module's or a class's body
        return []
    if _VERSION >= (3, 13):
        return [item for item in frame.f_locals.items() if type(item[0]) is str]
    found = []
    for index, name in enumerate(_variables(frame.f_code) if _KNOWS_LAYOUT else ()):
        try:  # noqa: SIM105
            found.append((name, _running_local(frame, index)))
        except ValueError:  # it is not bound
            pass
    return found


def _variables(code: CodeType) -> list[str]:
    """The names of a frame's variables, in the order in which it keeps them."""
    if _VERSION < (3, 11):
        return [*code.co_varnames, *code.co_cellvars, *code.co_freevars]
    names: list[str] = []
    with suppress(IndexError):  # co_varnames would leave a tuple behind in the code object
        names.extend(map(code._varname_from_oparg, count()))  # type: ignore[attr-defined]
    return names


# Names, labels and previews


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


def _match(targets: Sequence[int], links: list[Link], rest: str | None) -> list[Name]:
    """Name each target by a link that leads to the same object. Each link is used once."""
    names: dict[int, list[Name]] = {}
    for name, address in reversed(links):
        names.setdefault(address, []).append(name)
    return [names[target].pop() if names.get(target) else rest for target in targets]


def _read_fields(item: object, fields: list[tuple[str, Any]], numbers: bool) -> list[Link]:
    links: list[Link] = []
    for name, get in fields:
        try:
            value = get(item)
        except (AttributeError, ValueError, RuntimeError):  # it is not set
            continue
        if numbers or type(value) is not int:  # a C integer may equal a stored one by chance
            links.append((name, id(value)))
    return links


class _Namer:
    """Gives each object's references their names, as a piece of the packed `names` column."""

    def __init__(self, heap: _Heap, strings: _Strings, previews: bool) -> None:
        self._previews = previews
        codes = self._codes = _Memo(lambda name: _pack_one(2 * strings[name]))
        self._namespace_codes = _Memo(lambda keys: "".join([codes[f"[{key!r}]"] for key in keys]))
        self._function_codes = [codes[f".{name}"] for name in _FUNCTION_FIELDS]
        self._code_names = self.packed(_CODE_NAMES)
        self._variables: dict[int, list[str]] = {}
        self._namespaces = {id(sys.modules)}
        self._closures: dict[int, str] = {}
        self._tuple = heap.types.known.get(id(tuple))
        # A dict that shares its keys is known for a namespace by that, and is not special.
        special = {block.ids[index] for block in heap.blocks() for index in block.special}
        for block in heap.blocks():
            self._namespaces.update(special.intersection(block.dicts))
            for index in block.special:
                self._find_namespaces(block.objects[index], block.kinds[index])

    def _find_namespaces(self, item: Any, kind: _Kind) -> None:
        if kind.cls is FunctionType:
            self._namespaces.add(id(item.__globals__))
            self._name_closure(item.__closure__, item.__code__)
        elif kind.family == "type":  # a built-in type keeps its dict elsewhere from 3.12 on
            self._namespaces.update(map(id, gc.get_referents(_of_type(item, "__dict__"))))
        elif kind.frame_at:
            offset = kind.frame_at + _FRAME_NAMESPACE if _VERSION >= (3, 11) else kind.hidden[0][1]
            self._namespaces.add(_word(id(item) + offset))

    def _name_closure(self, closure: tuple[object, ...] | None, code: CodeType) -> None:
        if closure:
            variables = self._variables_of(code)[-len(closure) :]
            names = [f"closure {name}" for name in reversed(variables)]
            self._closures[id(closure)] = self.packed(names)

    def visited(self, block: _Block) -> list[str]:
        """Most objects have a shape that has been seen: the same type, degree and use of a dict."""
        shapes = block.degrees
        if block.dicts:
            dicts = chain(block.dicts, repeat(0))
            shapes = [-degree if its_dict else degree for degree, its_dict in zip(shapes, dicts)]
        names: list[Any] = list(map(dict.get, map(_shapes, block.kinds), shapes))
        for index in compress(count(), map(is_, names, repeat(None))) if None in names else ():
            names[index] = block.kinds[index].shapes.get(shapes[index]) or self._name(block, index)
        if self._tuple in block.present:
            return list(map(self._closures.get, block.ids, names))
        return names

    def packed(self, names: Iterable[Name]) -> str:
        pieces, last = [], 0
        for name in names:
            if isinstance(name, int):
                pieces.append(_pack_one(2 * _zigzag(name - last) + 1))
                last = name
            else:
                pieces.append(self._codes[name])
        return "".join(pieces)

    def unseen(self, names: Sequence[Name], length: int) -> str:
        if names is _CODE_NAMES:
            return self._code_names
        return self.packed(names) or self._codes["<key>"] * length

    def _name(self, block: _Block, index: int) -> str:
        item, kind, degree = block.objects[index], block.kinds[index], block.degrees[index]
        its_dict = block.dict_of(index)
        if kind.cls is list or kind.cls is tuple:  # they visit their items from last to first
            names = self.packed([degree - 1]) + _pack_one(2 * _zigzag(-1) + 1) * (degree - 1)
        elif kind.cls is set or kind.cls is frozenset:
            names = self._codes["[*]"] * degree
        else:
            targets = block.targets_of(index)
            if kind.cls is FunctionType:
                return self._function(item, its_dict, targets)
            if kind.cls is dict and (names := self._plain_dict(item, targets)):
                if not kind.special:  # it stands for the dicts with one set of shared keys
                    kind.shapes[degree] = names
                return names
            rest = "<stack>" if kind.frame_at else "[*]" if kind.base_name in _BAGS else None
            found = _match(targets, self._links(item, kind, its_dict), rest)
            if "<cache>" in found:
                _name_cached_calls(found)
            names = self.packed(found)
            if None in found or not self._is_full(kind, degree, bool(its_dict)):
                return names
        kind.shapes[-degree if its_dict else degree] = names
        return names

    @staticmethod
    def _is_full(kind: _Kind, degree: int, has_dict: bool) -> bool:
        """Whether every field is set, so that any instance of this degree has the same names."""
        if kind.base is object:
            if has_dict and kind.inline and _VERSION >= (3, 13):  # it may visit both
                return degree == 2 and len(kind.slots) == 0
            return degree == len(kind.slots) + (1 if has_dict else len(kind.inline)) + 1
        return not kind.heap_type and degree == _FULL_DEGREES.get(kind.base_name)

    def _function(self, function: FunctionType, its_dict: int, targets: array[int]) -> str:
        codes = dict(zip(map(id, _function_fields(function)), self._function_codes))
        codes[its_dict] = self._codes[".__dict__"]
        # Its annotations are all that is left. Asking for them could evaluate them.
        rest = ".__annotations__" if _KNOWS_LAYOUT else None
        return "".join(map(codes.get, targets, repeat(self._codes[rest])))

    def _plain_dict(self, mapping: dict[Any, Any], targets: array[int]) -> str:
        """The names of a dict that is visited in the order of its items, or nothing."""
        is_namespace = id(mapping) in self._namespaces or _shares_keys(mapping)
        if self._previews and not is_namespace:
            return ""
        if len(mapping) == len(targets):  # only values are visited, so all keys are strings
            if not is_namespace:
                return self._codes["[*]"] * len(targets)
            keys = tuple(mapping)
            if list(map(id, mapping.values())) == targets.tolist():
                return self._namespace_codes[keys]
        elif not is_namespace and list(map(id, mapping)) == targets[1::2].tolist():
            return (self._codes["[*]"] + self._codes["<key>"]) * (len(targets) // 2)
        return ""

    def _links(self, item: Any, kind: _Kind, its_dict: int) -> list[Link]:
        """What `item` holds under a name, in the order in which a class visits it."""
        links = _read_fields(item, kind.slots, numbers=True)
        if its_dict:
            links.append((".__dict__", its_dict))
        elif kind.inline:
            links += _read_fields(item, kind.attributes(), numbers=True)
        if kind.heap_type:
            links.append((".__class__", id(kind.cls)))
        if its_dict and kind.inline and _VERSION >= (3, 13):  # it may visit its dict's values too
            entries = _entries(_object_in(id(item) + kind.dict_offset))
            links += [(f".{key}", address) for key, address in entries if type(key) is str]
        links += _read_fields(item, kind.fields, numbers=kind.family == "tuple")
        links += [(name, _word(id(item) + offset)) for name, offset in kind.hidden]
        if kind.family == "dict":
            links += self._dict_links(item)
        elif kind.base is list or kind.base is tuple or kind.base is deque:
            links += enumerate(list(map(id, _later(kind.base.__iter__, item))))
        elif kind.frame_at:
            links = self._frame_links(item, kind) + links
        return links

    def _dict_links(self, mapping: dict[Any, Any]) -> list[Link]:
        is_namespace = id(mapping) in self._namespaces or _shares_keys(mapping)
        links: list[Link] = []
        keys: list[Link] = []
        for key, address in _entries(mapping):
            if is_namespace and type(key) is str:
                links.append((f"[{key!r}]", address))
            else:
                links.append((f"[{(self._previews and _preview(key)) or '*'}]", address))
            keys.append(("<key>", id(key)))
        return links + keys

    def _frame_links(self, owner: Any, kind: _Kind) -> list[Link]:
        getter = _GENERATOR_CODE.get(id(kind.cls), "f_code")
        variables = id(owner) + kind.frame_at
        names = [f"local {name}" for name in self._variables_of(getattr(owner, getter))]
        slots = list(zip(names, count(variables, _WORD)))
        if _VERSION >= (3, 11):
            slots[:0] = [
                ("<function>", variables + _FRAME_FUNCTION),
                ("<locals>", variables + _FRAME_NAMESPACE),
                (f".{getter.replace('code', 'frame')}", variables + _FRAME_OBJECT),
            ]
        return [(name, _word(slot) & ~_BORROWED_TAG) for name, slot in slots]

    def _variables_of(self, code: CodeType) -> list[str]:
        if id(code) not in self._variables:
            self._variables[id(code)] = _variables(code)
        return self._variables[id(code)]


_FULL_DEGREES = {
    "builtin_function_or_method": 2,
    "cell": 1,
    "getset_descriptor": 1,
    "member_descriptor": 1,
    "method": 2,
    "method_descriptor": 1,
    "traceback": 2,
    "wrapper_descriptor": 1,
}
_BAGS = ("set", "frozenset", "hamt_bitmap_node", "hamt_array_node", "hamt_collision_node")


def _name_cached_calls(names: list[Name]) -> None:
    """An lru_cache visits each of its entries, and then its dict and its function."""
    entry = ["<cached arguments>", "<cached result>", "<link type>"][
        : 2 if _VERSION < (3, 10) else 3
    ]
    start = int(names[0] == ".__class__")
    entries = list(takewhile(partial(is_, None), names[start:]))
    if len(entries) % len(entry) == 0:
        names[start : start + len(entries)] = entry * (len(entries) // len(entry))


def _entries(mapping: dict[Any, Any]) -> list[tuple[Any, int]]:
    """The keys of a dict and the ids of its values, read in one call."""
    return list(zip(_later(dict.keys, mapping), map(id, _later(dict.values, mapping))))


def _borrowed(generator: object, targets: Sequence[int]) -> list[bool]:
    """Which references of a generator hold no count. From 3.14 on, its stack may have such."""
    spare = Counter(targets)
    if _KNOWS_LAYOUT:
        top = _word(id(generator) + _GENERATOR_LOCALS + _FRAME_STACK_TOP)
        end = min(top, id(generator) + generator.__sizeof__())
        words = list(map(_word, range(id(generator) + _GENERATOR_LOCALS, end, _WORD)))
        tagged = Counter(word ^ _BORROWED_TAG for word in words if word & 3 == _BORROWED_TAG)
    else:  # a borrowed reference repeats a variable's; taking every repeat for one errs to alive
        tagged = spare - Counter(set(targets))
    flags = []
    for target in targets:
        flags.append(spare[target] <= tagged[target])
        spare[target] -= 1
    return flags


# The file. docs/formats.md in gcdump's source describes it.

_DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
_SAMPLE_BYTES = 4096
_LANES = 1024  # few enough to stay in the processor's cache
_DIGIT_TABLE = _DIGITS.encode() * 4
_LESS_OWN_REFERENCES = bytes(_OWN_REFERENCES) + bytes(range(256 - _OWN_REFERENCES))


def _zigzag(difference: int) -> int:
    return 2 * difference if difference >= 0 else -2 * difference - 1


def _pack_one(number: int) -> str:
    text = ""
    while number >= 32:
        text += _DIGITS[32 + number % 32]
        number //= 32
    return text + _DIGITS[number]


_FIRST_DIGITS = bytes(ord(_pack_one(number)[0]) for number in range(256))
_SECOND_DIGITS = bytes(ord(_pack_one(number)[1:] or "\0") for number in range(256))


def _pack_bytes(numbers: bytes) -> str:
    text = bytearray(2 * len(numbers))
    text[::2], text[1::2] = numbers.translate(_FIRST_DIGITS), numbers.translate(_SECOND_DIGITS)
    return text.translate(None, b"\0").decode()


class _Lanes:
    """Packs many numbers at once, as one integer in which each has a lane with a byte per digit.

    A loop over the numbers would be ten times slower.
    """

    def __init__(self, bits: int) -> None:
        self._bits = bits
        width = self.width = -(-bits // 5)
        strides = [stride for stride in (8, 4, 2, 1) if stride < width]
        self._guards = self._in_each(1 << bits)
        self._values = self._in_each((1 << bits) - 1)
        # Digit n moves from bit 5n to bit 8n, in one step for each bit that is set in n.
        self._moves = []
        for stride in strides:
            places = [5 * n + 3 * (n - n % (2 * stride)) for n in range(width) if n & stride]
            self._moves.append((3 * stride, self._in_each(sum(31 << place for place in places))))
        self._digits = self._in_bytes(31, width)
        self._smears = [(8 * stride, self._in_bytes(32, width - stride)) for stride in strides]
        self._followed = self._in_bytes(32, width - 1)
        self._firsts = self._in_bytes(64, 1)

    def _in_each(self, lane: int) -> int:
        """A mask. It has a lane to spare, which the last difference needs."""
        return int.from_bytes(lane.to_bytes(self.width, "little") * (_LANES + 1), "little")

    def _in_bytes(self, byte: int, length: int) -> int:
        return self._in_each(int.from_bytes(bytes([byte]) * length, "little"))

    def differences(self, lanes: int) -> int:
        """Put in each lane the zigzagged difference from it to the next."""
        # A guard bit keeps a borrow from crossing into the next lane.
        doubled = ((lanes >> 8 * self.width | self._guards) - lanes) << 1
        signs = doubled & self._guards
        return (doubled ^ (signs - (signs >> self._bits))) & self._values

    def text(self, lanes: int, length: int) -> bytes:
        for shift, mask in self._moves:
            moving = lanes & mask
            lanes = (lanes ^ moving) | moving << shift
        # Set bit 5 in each digit that has a digit other than zero above it.
        more = (lanes + self._digits) >> 8 & self._followed
        for shift, mask in self._smears:
            more |= more >> shift & mask
        # A zero byte is a leading zero, to be dropped. Bit 6 saves each number's first digit.
        digits = (lanes | more | self._firsts).to_bytes(self.width * (_LANES + 1), "little")
        return digits[: self.width * length].translate(_DIGIT_TABLE, b"\0")


class _Packer:
    """Makes packed columns."""

    def __init__(self) -> None:
        self._lanes: dict[int, _Lanes] = {}

    def numbers(self, numbers: list[int]) -> str:
        try:
            return _pack_bytes(bytes(numbers))
        except ValueError:
            return self._column(_as_bytes(numbers))

    def refcounts(self, raw: list[int]) -> str:
        try:
            return _pack_bytes(bytes(raw).translate(_LESS_OWN_REFERENCES))
        except ValueError:
            return self.numbers([n - _OWN_REFERENCES if n < 2**32 else 2**32 - 1 for n in raw])

    def differences(self, numbers: array[int]) -> str:
        """Each number's zigzagged difference from the one before."""
        # The first stands apart, so that its distance from 0 does not widen every lane.
        parts = bytes(8) + numbers[:1], numbers.tobytes()
        return "".join([self._column(part, differences=True) for part in parts])

    def _column(self, numbers: bytes, differences: bool = False) -> str:
        length = len(numbers) // 8
        planes = [numbers[byte::8] for byte in range(8)]
        if sys.byteorder == "big":
            planes.reverse()
        # A high byte adds nothing if it is always zero, or to differences if it never changes.
        while len(planes) > 1 and planes[-1] == (planes[-1][:1] if differences else b"\0") * length:
            planes.pop()
        bits = min(8 * len(planes) + differences, 64)
        if bits not in self._lanes:
            self._lanes[bits] = _Lanes(bits)
        lanes = self._lanes[bits]
        width = lanes.width
        spread = bytearray(width * length)
        for byte, plane in enumerate(planes):
            spread[byte::width] = plane
        pieces = []
        length -= differences
        for first in range(0, length, _LANES):
            piece = int.from_bytes(spread[width * first : width * (first + _LANES + 1)], "little")
            piece = lanes.differences(piece) if differences else piece
            pieces.append(lanes.text(piece, min(_LANES, length - first)))
        return b"".join(pieces).decode()


def _json(value: Any) -> str:
    """Importing the json package would leave garbage in the heap."""
    if isinstance(value, str):
        return encode_basestring_ascii(value.encode(errors="backslashreplace").decode())
    if isinstance(value, dict):
        pairs = [f'"{key}":{_json(item)}' for key, item in value.items() if item is not None]
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, (list, tuple)):
        return f"[{','.join(map(_json, value))}]"
    return str(value).lower()


class _Memo(dict["Any", str]):
    def __init__(self, compute: Callable[[Any], str]) -> None:
        self._compute = compute

    def __missing__(self, key: object) -> str:
        value = self[key] = self._compute(key)
        return value


class _Strings(dict["str | None", int]):
    """The string table. Looking a string up adds it."""

    def __init__(self) -> None:
        self[None] = 0
        self.unwritten: list[str] = []

    def __missing__(self, text: str) -> int:
        self.unwritten.append(text)
        number = self[text] = len(self)
        return number


def _gzip_member(data: bytes) -> bytes:
    """Deflate is slowest where it gains least, on scattered addresses, so those are only stored."""
    sample = data[-_SAMPLE_BYTES:]
    is_noise = len(data) > _SAMPLE_BYTES and len(zlib.compress(sample, 1)) > 0.4 * _SAMPLE_BYTES
    compressor = zlib.compressobj(0 if is_noise else 1, wbits=16 + zlib.MAX_WBITS)
    return compressor.compress(data) + compressor.flush()


def _zstd_frame(data: bytes) -> bytes:
    compressor = _zstd.ZstdCompressor(options={_zstd.ZSTD_c_checksumFlag: 1})
    return bytes(compressor.compress(data) + compressor.flush())


_compress: Callable[[bytes], bytes] = bytes
with suppress(ImportError):
    import zlib

    _compress = _gzip_member
with suppress(ImportError):
    import _zstd  # type: ignore[import-not-found]

    _compress = _zstd_frame


class _Writer:
    def __init__(self, descriptor: int, heap: _Heap, previews: bool) -> None:
        self._descriptor = descriptor
        self._heap = heap
        self._previews = previews
        self._pack = _Packer()
        self._strings = _Strings()
        self._namer = _Namer(heap, self._strings, previews)

    def write(self, header: dict[str, Any]) -> None:
        heap = self._heap
        self._records([header, *[kind.record() for kind in heap.types.known.values()]])
        for block in heap.listed:
            self._block(block)
            self._line("\n".join(_weak_references(block.objects)))
        for block in heap.rest:
            self._block(block)
        objects = sum(len(block.objects) for block in heap.blocks())
        self._records([*heap.roots, *_caveats(heap), {"end": True, "objects": objects}])

    def _block(self, block: _Block) -> None:
        columns = {
            "ids": self._pack.differences(block.ids),
            "types": "".join([kind.code for kind in block.kinds]),
            "refcounts": self._pack.refcounts(block.refcounts),
            "sizes": self._pack.numbers(block.sizes),
        }
        for name, column in self._details(block).items():
            if any(column):
                columns[name] = self._pack.numbers(column)
        edges = self._references(block, columns) if block.targets or block.unseen else 0
        if self._strings.unwritten:
            self._records([{"strings": self._strings.unwritten}])
            self._strings.unwritten.clear()
        head = _json({"block": len(block.ids), "edges": edges, "gen": block.generation})[:-1]
        texts = {name: f',"{name}":"{text}"' for name, text in columns.items()}
        addresses = texts.pop("refs", "")  # sent apart, since they may not be worth compressing
        self._send(head + "".join(texts.values()))
        self._line(addresses + "}")

    def _references(self, block: _Block, columns: dict[str, str]) -> int:
        degrees, names = block.degrees.copy(), self._namer.visited(block)
        sorts = {}
        targets, copied = array("Q"), 0
        for index in block.special:
            if block.kinds[index].borrows:
                flags = _borrowed(block.objects[index], block.targets_of(index))
                sorts[index] = "".join([_BORROWED if flag else _VISITED for flag in flags])
            elif index in block.unseen:
                unseen_names, unseen = block.unseen[index]
                end = block.edges_of(index).stop
                targets += block.targets[copied:end] + unseen
                copied = end
                sorts[index] = _VISITED * degrees[index] + _UNSEEN * len(unseen)
                names[index] += self._namer.unseen(unseen_names, len(unseen))
                degrees[index] += len(unseen)
        targets += block.targets[copied:]
        columns["degrees"] = self._pack.numbers(degrees)
        columns["refs"] = self._pack.differences(targets)
        columns["names"] = "".join(names)
        if sorts:
            columns["kinds"] = "".join(map(sorts.get, count(), map(_VISITED.__mul__, degrees)))
        return len(targets)

    def _details(self, block: _Block) -> dict[str, list[int]]:
        """The columns that most objects leave at zero."""
        strings = self._strings
        detailed = [index for index in block.special if block.kinds[index].has_details]
        flags, labels, files, lines = ([0] * (len(block.ids) if detailed else 0) for _ in range(4))
        if _VERSION >= (3, 12) and sum(block.refcounts) >= _IMMORTAL_FROM:
            flags = [_IMMORTAL * (each >= _IMMORTAL_FROM) for each in block.refcounts]
        for index in detailed:
            item, kind = block.objects[index], block.kinds[index]
            if kind.finalizer and gc.is_finalized(item):
                flags[index] |= _FINALIZED
            if kind.has_place:
                label, file, lines[index] = _place(item, kind)
                labels[index], files[index] = strings[label], strings[file]
            elif kind.fileno and (descriptor := _descriptor(item, kind)) >= 0:
                labels[index] = strings[f"fd {descriptor}"]
                flags[index] |= _OPEN
        columns = {"flags": flags, "labels": labels, "files": files, "lines": lines}
        if self._previews:
            columns["previews"] = [strings[_preview(item, nested=True)] for item in block.objects]
        return columns

    def _records(self, records: list[dict[str, Any]]) -> None:
        self._line("\n".join(map(_json, records)))

    def _line(self, text: str) -> None:
        if text:
            self._send(f"{text}\n")

    def _send(self, text: str) -> None:
        data = _compress(text.encode())
        while data:
            data = data[os.write(self._descriptor, data) :]


def _weak_references(objects: list[Any]) -> list[str]:
    records = []
    for referent in compress(objects, map(getweakrefcount, objects)):
        for reference in getweakrefs(referent):
            if issubclass(type(reference), ReferenceType):
                callback = vars(ReferenceType)["__callback__"].__get__(reference) is not None
            else:  # a proxy, which would pass any attribute on
                callback = bool(gc.get_referents(reference))
            records.append(
                f'{{"weakref":{id(reference)},"to":{id(referent)},"callback":{_json(callback)}}}'
            )
    return records


def _caveats(heap: _Heap) -> list[dict[str, Any]]:
    borrows = any(kind.borrows for kind in heap.types.known.values())
    caveats = [
        (
            not heap.young,
            False,
            "the portable dumper cannot see references that C extensions do not report, objects "
            "that only C code holds, or thread-local state",
        ),
        (
            heap.frozen,
            False,
            "gc.freeze() hides objects from the portable dumper; it found only those that others "
            "refer to, so it cannot say how much frozen garbage there is",
        ),
        (
            not _READS_SLOTS,
            False,
            "tp_del and tp_clear could not be read without ctypes, so garbage of an old-style C "
            "extension may be uncollectable though it is called collectable",
        ),
        (
            not _KNOWS_LAYOUT,
            False,
            "attributes and variables are unnamed: the interpreter's memory could not be read",
        ),
        (
            _INCREMENTAL and not _KNOWS_LAYOUT and not heap.young,
            False,
            "old garbage may be listed in another order than the collector's",
        ),
        (
            borrows and not _KNOWS_LAYOUT,
            True,
            "a generator's borrowed references could not be told from counted ones, so a cycle "
            "through one may be missed",
        ),
        (
            _FREE_THREADED,
            True,
            "this interpreter is free-threaded: other threads ran during the dump, classes, "
            "functions and modules count as alive, and the order of the garbage is not known",
        ),
    ]
    return [
        {"caveat": text, "partial": is_partial} for applies, is_partial, text in caveats if applies
    ]
