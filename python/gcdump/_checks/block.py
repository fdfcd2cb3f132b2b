"""Tells the garbage that a stretch of code leaves from all other garbage.

While automatic collection is off, generation 0 holds new objects in order of allocation. So the
stretch's objects are those after a mark, and the size of the older heap does not matter.
"""

from __future__ import annotations

import gc
import sys
import threading
from contextlib import suppress
from types import FrameType
from typing import Any

from .._capture import write
from .._capture.import_marks import ImportBegin, marks
from .reachability import HAS_GENERATIONS, hold, survey, unreachable, young_ids

_CROWDED = 10_000  # a generation 0 beyond this is collected first, for every check lists it


class _Collector:
    """Keeps automatic collection off for as long as any stretch is running."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._stretches: list[Stretch] = []
        self._was_enabled = False

    def join(self, stretch: Stretch) -> None:
        with self._lock:
            if not self._stretches:
                self._was_enabled = gc.isenabled()
                gc.disable()
                if not HAS_GENERATIONS or gc.get_count()[0] > _CROWDED:
                    gc.collect(0)
                gc.callbacks.append(self._on_collection)
                marks.start()
            self._stretches.append(stretch)

    def leave(self, stretch: Stretch) -> None:
        with self._lock:
            self._stretches.remove(stretch)
            if not self._stretches:
                marks.stop()
                with suppress(ValueError):  # the stretch's code may have cleared the callbacks
                    gc.callbacks.remove(self._on_collection)
                (gc.enable if self._was_enabled else gc.disable)()

    def _on_collection(self, phase: str, info: dict[str, int]) -> None:
        if phase == "start":
            for stretch in tuple(self._stretches):
                stretch.remember_young()


_collector = _Collector()


def _is_frame_of_method(item: object) -> bool:
    """Before 3.11 only its function knows its class, which a fingerprint needs."""
    return type(item) is FrameType and item.f_code.co_varnames[:1] in (("self",), ("cls",))


class Stretch:
    """A context manager. Its methods speak of what was made since it was entered, imports aside."""

    def __enter__(self) -> Stretch:
        self._promoted: set[int] = set()
        self._generation: int | None = 0 if HAS_GENERATIONS else None  # None: it may be any
        self._importing = False
        self._first_import_mark = 0
        self._start = [None]  # the mark
        _collector.join(self)
        self._first_import_mark = len(marks.kept)
        return self

    def __exit__(self, *error: object) -> None:
        _collector.leave(self)

    def remember_young(self) -> None:
        """A collection is about to move its survivors out of generation 0."""
        young, self._importing = self._own_young()
        self._promoted |= young
        self._generation = None

    def has_garbage(self) -> bool:
        return bool(self._garbage_ids())

    def garbage(self) -> list[Any]:
        return hold(self._garbage_ids(), self._generation)

    def survey(self) -> tuple[list[Any], list[Any]]:
        """The garbage, and what the rest of its objects refer to."""
        gc.disable()
        return survey(self._own_young()[0] | self._promoted, self._generation)

    def dump_garbage(self, path: str, whole: bool = False) -> int:
        """Write a dump that shows no other garbage, and return the generation to collect in it.

        Only a `whole` dump has native memory. It takes a collection, and time for the whole heap.
        """
        garbage = self._garbage_ids()
        young = self._generation == 0 and not whole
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
        gc.disable()  # the stretch's code may have turned it on
        return unreachable(self._own_young()[0] | self._promoted, self._generation)

    def _own_young(self) -> tuple[set[int], bool]:
        """Their ids, and whether generation 0 ends inside an import."""
        ids = young_ids()
        if HAS_GENERATIONS:
            with suppress(ValueError):  # a collection or gc.freeze() has taken the mark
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
