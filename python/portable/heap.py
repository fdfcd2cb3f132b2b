"""Follows a snapshot's references to every object that can be found."""

from __future__ import annotations

import gc
import os
import sys
from _weakref import getweakrefs
from array import array
from bisect import bisect_left
from collections import Counter
from contextlib import suppress
from itertools import chain, compress, count, filterfalse, islice, repeat
from operator import is_, lt, not_

from .block import _Block
from .classes import _of_type
from .frames import _running_frames, _running_locals
from .interpreter import (
    _FREE_THREADED,
    _HEAP_TYPE,
    _HELD_ONCE,
    _OWN_REFERENCES,
    _VERSION,
    _WORD_BITS,
)
from .kinds import _classes_hash_plainly, _dict_degree, _Kind, _Kinds
from .labels import _frame_place
from .memory import _KNOWS_LAYOUT, _ids
from .snapshot import _OLD_TAKEN_LAST, _RetryError, _Snapshot
from .unseen import _unseen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_BLOCK_OBJECTS = 8192
_PIECE_OBJECTS = 1024  # few enough, however scattered, to stay in the processor's cache
_INTERNED = sys.intern(f"gcdump {os.getpid()}")


def _read_heap(young: bool) -> _Heap:
    careful = False
    while True:
        with suppress(_RetryError):
            # This list is also a marker: what follows it in generation 0 is the dumper's own.
            return _Heap(gc.get_objects() if _FREE_THREADED else [], young, careful)
        careful = True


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
            _add_bases(found, listed or set())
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
            else:
                for index, item in enumerate(objects, start):
                    if (base := _base_of_class(item)) is not None:
                        block.unseen[index] = [".__base__"], array("Q", [id(base)])


def _base_of_class(item: Any) -> type | None:
    """All that a young dump gives of an older class: fingerprints go by its bases."""
    if issubclass(type(item), type) and _of_type(item, "__flags__") & _HEAP_TYPE:
        base: type = _of_type(item, "__base__")
        return base
    return None


def _add_bases(found: dict[int, Any], listed: set[int]) -> None:
    for item in list(found.values()):
        while (item := _base_of_class(item)) is not None and id(item) not in listed:
            found.setdefault(id(item), item)


def _set_aside_the_lone(piece: list[Any], lone: list[Any]) -> list[Any]:
    """An object with a single reference is met once, so it needs no look-up. Gives the others."""
    counts = list(map(sys.getrefcount, piece))
    if counts.count(_HELD_ONCE) == len(piece):
        lone += piece
        return []
    lone += compress(piece, [each == _HELD_ONCE for each in counts])
    return list(compress(piece, [each != _HELD_ONCE for each in counts]))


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


def _collections() -> int:
    return sum(generation["collections"] for generation in gc.get_stats())
