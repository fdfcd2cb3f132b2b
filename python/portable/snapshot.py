"""Records the collector's lists at one instant."""

from __future__ import annotations

import gc
import sys
from array import array
from collections import deque
from functools import partial
from itertools import chain, compress, count, filterfalse, repeat, starmap, takewhile
from operator import and_, is_, is_not, methodcaller, sub

from .interpreter import _FREE_THREADED, _INCREMENTAL, _WORD
from .memory import _KNOWS_LAYOUT, _ids, _value, c_size_t

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

    Step = tuple[Callable[[Any], object], Iterable[Any]]  # a C function, and what it consumes

_OLD_TAKEN_LAST = 3  # a part of generation 2, under the incremental collector


def _later(function: Callable[..., Iterable[Any]], *arguments: Any) -> Iterator[Any]:
    """The items of `function(*arguments)`, which is not called until the first is wanted."""
    return chain.from_iterable(starmap(function, [arguments]))


class _RetryError(Exception):
    """The heap changed, or is odd, in a way that a second and more careful reading gets round."""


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
