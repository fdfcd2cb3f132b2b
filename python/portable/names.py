"""Names each reference as the program would: an attribute, a key, an index or a variable."""

from __future__ import annotations

import gc
import sys
from array import array
from collections import deque
from functools import partial
from itertools import chain, compress, count, repeat, takewhile
from operator import is_
from types import CodeType, FunctionType

from .block import _Block
from .classes import _of_type
from .fields import _CODE_NAMES, _FUNCTION_FIELDS, _GENERATOR_CODE, _function_fields
from .frames import _variables
from .heap import _Heap
from .interpreter import _VERSION, _WORD
from .kinds import _Kind, _shapes
from .labels import _preview
from .memory import (
    _BORROWED_TAG,
    _FRAME_FUNCTION,
    _FRAME_NAMESPACE,
    _FRAME_OBJECT,
    _KNOWS_LAYOUT,
    _object_in,
    _shares_keys,
    _word,
)
from .packing import _pack_one, _zigzag
from .records import _Strings
from .snapshot import _later

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from typing import Any

    from .block import Name

    Link = tuple[Name, int]  # a name, and the id that it leads to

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


class _Memo(dict["Any", str]):
    def __init__(self, compute: Callable[[Any], str]) -> None:
        self._compute = compute

    def __missing__(self, key: object) -> str:
        value = self[key] = self._compute(key)
        return value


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
