"""Separates the garbage that a block of code leaves from all other garbage.

While automatic collection is off, generation 0 holds new objects in order of allocation. So the
block's objects are those after a marker object, and the size of the older heap doesn't matter.
A free-threaded build has no generations, so there the native walker lists all garbage, before the
block and after it.
"""

from __future__ import annotations

import gc
import sys
import threading
from contextlib import suppress
from types import FrameType
from typing import Any

from .._capture import LISTS_GARBAGE, write
from .._capture.import_marks import ImportBegin, ImportGarbage, marks
from .._capture.native import list_garbage
from .reachability import HAS_GENERATIONS, hold, partition, unreachable, young_ids

_MAX_YOUNG = 10_000  # every check lists generation 0, so a larger one is collected first


class _Collector:
    """Keeps automatic collection off for as long as any block is running."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._blocks: list[TrackedBlock] = []
        self._was_enabled = False

    def join(self, block: TrackedBlock) -> None:
        with self._lock:
            if not self._blocks:
                self._was_enabled = gc.isenabled()
                gc.disable()
                if not (HAS_GENERATIONS or LISTS_GARBAGE) or gc.get_count()[0] > _MAX_YOUNG:
                    gc.collect(0)
                gc.callbacks.append(self._on_collection)
                marks.start()
            self._blocks.append(block)

    def leave(self, block: TrackedBlock) -> None:
        with self._lock:
            self._blocks.remove(block)
            if not self._blocks:
                marks.stop()
                with suppress(ValueError):  # the block's code may have cleared the callbacks
                    gc.callbacks.remove(self._on_collection)
                (gc.enable if self._was_enabled else gc.disable)()

    def _on_collection(self, phase: str, info: dict[str, int]) -> None:
        if phase == "start":
            for block in tuple(self._blocks):
                block.note_collection()


_collector = _Collector()


def _is_frame_of_method(item: object) -> bool:
    """A fingerprint needs the method's class, which before 3.11 only a full dump can show."""
    return type(item) is FrameType and item.f_code.co_varnames[:1] in (("self",), ("cls",))


class TrackedBlock:
    """A context manager that tracks the objects created inside it, except those of imports."""

    def __enter__(self) -> TrackedBlock:
        self._promoted: set[int] = set()
        self._generation: int | None = 0 if HAS_GENERATIONS else None  # None means any
        self._importing = False
        self._first_import_mark = 0
        self._start = [None]  # the marker object
        _collector.join(self)
        self._first_import_mark = len(marks.kept)
        return self

    def __exit__(self, *error: object) -> None:
        _collector.leave(self)

    def note_collection(self) -> None:
        """A collection is about to move its survivors out of generation 0."""
        young, self._importing = self._own_young()
        self._promoted |= young
        self._generation = None

    def has_garbage(self) -> bool:
        return bool(self._garbage_ids())

    def garbage(self) -> list[Any]:
        return hold(self._garbage_ids(), self._generation)

    def partition(self) -> tuple[list[Any], list[Any]]:
        """Return the block's garbage, and the objects that its live objects refer to."""
        gc.disable()
        return partition(self._own_young()[0] | self._promoted, self._generation)

    def dump_garbage(self, path: str, full: bool = False) -> int:
        """Write a dump that shows no other garbage, and return the generation to collect in it.

        Only a `full` dump shows native memory, but it needs a collection and walks the whole heap.
        """
        garbage = self._garbage_ids()
        young = self._generation == 0 and not full
        if young and sys.version_info < (3, 11):
            young = not any(map(_is_frame_of_method, hold(garbage, 0)))
        if young:
            held = hold(unreachable(set(young_ids()), 0) - garbage, 0)
        else:
            held = hold(garbage, None)
            gc.collect()
            held.clear()
        write(path, young=young)
        return 0 if young else 2

    def _garbage_ids(self) -> set[int]:
        gc.disable()  # the block's code may have turned it on
        return unreachable(self._own_young()[0] | self._promoted, self._generation)

    def _own_young(self) -> tuple[set[int], bool]:
        """Return the block's ids in generation 0, and whether that ends inside an import."""
        ids = young_ids()
        if HAS_GENERATIONS:
            with suppress(ValueError):  # a collection or gc.freeze() has moved the marker
                del ids[: ids.index(id(self._start))]
        importing = self._importing
        begins = {id(m): type(m) is ImportBegin for m in marks.kept[self._first_import_mark :]}
        if not begins:
            return set(ids), False
        own = set()
        for address in ids:
            importing = begins.get(address, importing)
            if not importing:
                own.add(address)
        return own, importing


class _ListedBlock(TrackedBlock):
    """Its garbage is whatever has become garbage since it began, except that of imports."""

    def __enter__(self) -> TrackedBlock:
        self._earlier: set[int] = set()
        _collector.join(self)
        try:
            self._earlier = set(map(id, list_garbage()))
        except BaseException:
            _collector.leave(self)
            raise
        return self

    def note_collection(self) -> None:
        self._earlier = set()  # other objects are about to get those addresses

    def has_garbage(self) -> bool:
        return bool(self.garbage())

    def garbage(self) -> list[Any]:
        gc.disable()  # the block's code may have turned it on
        garbage = list_garbage()
        for item in garbage:
            if type(item) is ImportGarbage:
                self._earlier.update(map(id, item))
        return [item for item in garbage if id(item) not in self._earlier]

    def partition(self) -> tuple[list[Any], list[Any]]:
        """Nothing tells which of the live objects are the block's."""
        return self.garbage(), []

    def dump_garbage(self, path: str, full: bool = False) -> int:
        own = set(map(id, self.garbage()))
        others = [item for item in list_garbage() if id(item) not in own]
        write(path)
        others.clear()
        return 2


def track_block() -> TrackedBlock:
    return _ListedBlock() if LISTS_GARBAGE else TrackedBlock()
