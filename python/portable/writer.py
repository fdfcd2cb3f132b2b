"""Writes a heap as the file's records and blocks."""

from __future__ import annotations

import gc
from _weakref import ReferenceType, getweakrefcount, getweakrefs
from array import array
from itertools import compress, count

from .block import _Block
from .compression import _compress
from .frames import _borrowed
from .heap import _Heap
from .interpreter import _FREE_THREADED, _IMMORTAL_FROM, _INCREMENTAL, _VERSION
from .labels import _descriptor, _limit, _place, _preview
from .memory import _KNOWS_LAYOUT, _READS_SLOTS
from .names import _Namer
from .packing import _Packer
from .records import _json, _Strings
from .system import _System

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_FINALIZED, _IMMORTAL, _OPEN = 1, 2, 8
_VISITED, _UNSEEN, _BORROWED = "A", "B", "D"  # entries of the packed `kinds` column


class _Writer:
    def __init__(self, descriptor: int, heap: _Heap, previews: bool) -> None:
        self._descriptor = descriptor
        self._heap = heap
        self._previews = previews
        self._pack = _Packer()
        self._strings = _Strings()
        self._namer = _Namer(heap, self._strings, previews)

    def write(self, header: dict[str, Any], reason: str) -> None:
        heap = self._heap
        self._records([header, *[kind.record() for kind in heap.types.known.values()]])
        for block in heap.listed:
            self._block(block)
            self._line("\n".join(_weak_references(block.objects)))
        for block in heap.rest:
            self._block(block)
        objects = sum(len(block.objects) for block in heap.blocks())
        self._records([*heap.roots, *_caveats(heap, reason), {"end": True, "objects": objects}])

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
            elif kind.may_have_limit and (limit := _limit(item, kind)):
                labels[index] = strings[f"of at most {limit}"]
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
            data = data[_System.write(self._descriptor, data) :]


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


def _caveats(heap: _Heap, reason: str) -> list[dict[str, Any]]:
    borrows = any(kind.borrows for kind in heap.types.known.values())
    caveats = [
        (bool(reason), False, f"the portable dumper was used because {reason}"),
        (
            not heap.young,
            False,
            "the portable dumper cannot see references that C extensions do not report, objects "
            "that only C code holds, or thread-local state",
        ),
        (
            heap.frozen,
            False,
            "gc.freeze() hides objects from the portable dumper; it found only the frozen objects "
            "that other objects refer to, so it cannot say how much frozen garbage there is",
        ),
        (
            not _READS_SLOTS,
            False,
            "tp_del and tp_clear could not be read without ctypes, so garbage of an old-style C "
            "extension may be reported as collectable when it is uncollectable",
        ),
        (
            not _KNOWS_LAYOUT,
            False,
            "attributes and variables are unnamed: the interpreter's memory could not be read",
        ),
        (
            _INCREMENTAL and not _KNOWS_LAYOUT and not heap.young,
            False,
            "old garbage may be listed in a different order from the collector's",
        ),
        (
            borrows and not _KNOWS_LAYOUT,
            True,
            "a generator's borrowed references could not be distinguished from counted references, "
            "so a cycle through a generator may be missed",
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
