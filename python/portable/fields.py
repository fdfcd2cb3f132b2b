"""Tables of the fields that built-in types have, and of which are safe to read."""

from __future__ import annotations

from operator import attrgetter
from types import (
    AsyncGeneratorType,
    CodeType,
    CoroutineType,
    FunctionType,
    GeneratorType,
    MemberDescriptorType,
    ModuleType,
)

from .interpreter import _VERSION
from .memory import _word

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
    if type(field) is MemberDescriptorType and type(field.__get__(_word.__code__)) is not int
]
_CODE_NAMES: tuple[str, ...] = tuple(f".{name}" for name in _CODE_FIELDS)
_code_fields = attrgetter(*_CODE_FIELDS)
