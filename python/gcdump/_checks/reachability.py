"""Finds the garbage among a few objects without collecting it, as the collector would find it.

This only saves a block without garbage the cost of a dump. The command makes the decision.

No bytecode may run while live objects are held here: another thread could then find a second
reference to a tuple that it is still building, and fail. So those steps are chains of built-ins.
"""

from __future__ import annotations

import gc
import sys
from collections import Counter, deque
from collections.abc import Iterator
from functools import partial
from itertools import chain, compress, dropwhile, repeat, starmap
from operator import is_not, not_, sub
from typing import Any

HAS_GENERATIONS = "free-threading" not in sys.version
_OWN_REFERENCES = 2  # the list of objects, and the argument of getrefcount


def young_ids() -> list[int]:
    """Return the ids of generation 0, oldest first."""
    return list(map(id, _tracked(0)))


def unreachable(ids: set[int], generation: int | None) -> set[int]:
    """Return those of `ids` that are garbage, assuming that all other objects are alive."""
    objects: list[object] = []  # must be created first; see _selection
    found: list[int] = []
    counts: list[int] = []
    edges: list[list[int]] = []
    wanted = set(ids)
    targets = map(partial(map, id), map(gc.get_referents, objects))
    _uninterrupted(
        *_selection(objects, wanted, generation),
        (found.extend, map(id, objects)),
        (counts.extend, map(sys.getrefcount, objects)),
        (edges.extend, map(list, map(partial(filter, wanted.__contains__), targets))),
        (objects.clear,),
    )
    inside = Counter(chain.from_iterable(edges))
    rest = dict(zip(found, edges))
    alive = [i for i, count in zip(found, counts) if count - _OWN_REFERENCES > inside.get(i, 0)]
    while alive:
        alive += rest.pop(alive.pop(), ())
    return set(rest)


def hold(garbage: set[int], generation: int | None) -> list[Any]:
    """Return the objects with the given ids. The list keeps them alive."""
    objects: list[object] = []
    if garbage:
        _uninterrupted(*_selection(objects, set(garbage), generation))
    return objects


def partition(ids: set[int], generation: int | None) -> tuple[list[Any], list[Any]]:
    """Return the garbage among `ids`, and the objects that the rest of `ids` refer to."""
    objects: list[object] = []
    if len(sys._current_frames()) == 1:
        _uninterrupted(*_selection(objects, set(ids), generation))
        return _partition_single_threaded(objects)
    garbage = unreachable(ids, generation)
    held: list[object] = []
    found: list[object] = []  # never includes a tuple that is still being built
    living = compress(objects, map(not_, map(garbage.__contains__, map(id, objects))))
    _uninterrupted(
        *_selection(objects, set(ids), generation),
        (held.extend, compress(objects, map(garbage.__contains__, map(id, objects)))),
        (found.extend, chain.from_iterable(map(gc.get_referents, living))),
        (objects.clear,),
    )
    return held, found


def _partition_single_threaded(objects: list[object]) -> tuple[list[Any], list[Any]]:
    """Without other threads it is safe to hold live objects, which is three times as fast."""
    counts = list(map(sys.getrefcount, objects))
    ids = list(map(id, objects))
    rest = dict(zip(ids, objects))
    inside = Counter(filter(rest.__contains__, map(id, gc.get_referents(*objects))))
    outside = map(sub, counts, map(inside.get, ids, repeat(0)))
    alive = list(compress(ids, map(_OWN_REFERENCES.__lt__, outside)))
    found: list[object] = []
    while alive:
        referents = gc.get_referents(*map(rest.pop, alive))
        found += referents
        alive = list(rest.keys() & map(id, referents))
    return list(rest.values()), found


def _tracked(generation: int | None) -> Iterator[object]:
    return chain.from_iterable(map(gc.get_objects, [generation]))


def _selection(
    objects: list[object], wanted: set[int], generation: int | None
) -> list[tuple[Any, ...]]:
    """Return the steps that fill `objects` with the wanted objects.

    They skip that list and all younger objects, which may have reused the id of a wanted object.
    """
    everything: list[object] = []
    own = dropwhile(partial(is_not, objects), _tracked(0)) if HAS_GENERATIONS else [objects]
    return [
        (everything.extend, _tracked(generation)),
        (wanted.difference_update, map(id, own)),
        (objects.extend, compress(everything, map(wanted.__contains__, map(id, everything)))),
        (everything.clear,),
    ]


def _uninterrupted(*steps: tuple[Any, ...]) -> None:
    """Call each step's function with its arguments, without letting another thread run."""
    deque(chain(*[starmap(step[0], [step[1:]]) for step in steps]), maxlen=0)
