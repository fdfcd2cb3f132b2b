"""Reads a class without running any code of its own or of its metaclass."""

from __future__ import annotations

from types import (
    BuiltinFunctionType,
    GetSetDescriptorType,
    MemberDescriptorType,
    MethodDescriptorType,
    WrapperDescriptorType,
)

from .fields import _HIDDEN_FIELDS, _PLAIN_GETTERS, _PLAIN_SIZES
from .interpreter import _HEAP_TYPE, _IMMUTABLE_TYPE, _WORD
from .memory import _KNOWS_LAYOUT, _SHARED_KEYS_OFFSET

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any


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
