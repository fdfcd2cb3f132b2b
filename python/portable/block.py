"""Holds a part of the heap as columns."""

from __future__ import annotations

from array import array
from itertools import accumulate

from .kinds import _Kind
from .memory import _as_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Union

    Name = Union[str, int, None]  # of a reference; a number is an index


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
