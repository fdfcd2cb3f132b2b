"""Finds the lines that add to some containers and variables, by measuring them after each line."""

from __future__ import annotations

import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from types import CellType, FrameType
from typing import Any, Optional

Json = dict[str, Any]
_Position = tuple[Optional[FrameType], int]

_CONTAINERS = (list, dict, set, deque, bytearray)
_SIZED = (*_CONTAINERS, str, bytes, tuple, frozenset)
_MAX_COMPARED = 20_000  # items; a larger container is judged by its length alone
_MAX_FRAMES = 64
_MAX_SAMPLES = 300
_MAX_SECONDS = 5
_OTHER_THREADS_NS = 20_000


def _base_of(value: object, bases: Iterable[type]) -> Any:
    """Return the built-in base class, whose methods run none of the program's code."""
    return next((base for base in bases if issubclass(type(value), base)), None)


class _Growable:
    """A container or a variable. It keeps ids rather than items, so that it keeps nothing alive."""

    def __init__(self, holder: Any, target: Json) -> None:
        self._holder = holder
        self._target = target
        self._base = None if target["variable"] else _base_of(holder, _CONTAINERS)
        self._value_id = 0
        self._heads: list[int] = []  # of a chain, oldest first
        self._open: list[tuple[Json, int, int | None]] = []  # a sample, the size before, the item
        self.size: int = self.measure()
        self._items = self._read_items()

    def measure(self) -> int:
        if not self._target["variable"]:
            return int(self._base.__len__(self._holder)) if self._base else 0
        value = self._read_variable()
        if not self._target["is_chain"]:
            # A container that grows in place has not been assigned to the variable.
            if id(value) == self._value_id and _base_of(value, _CONTAINERS):
                return self.size
            self._value_id = id(value)
            base = _base_of(value, _SIZED)
            return int(base.__len__(value)) if base else 0
        if id(value) in self._heads[-8:]:
            while self._heads[-1] != id(value):
                self._heads.pop()
        else:
            self._heads.append(id(value))
        return len(self._heads)

    def _read_variable(self) -> object:
        holder, name = self._holder, self._target["variable"]
        try:
            if issubclass(type(holder), dict):
                return dict.get(holder, name)
            if type(holder) is CellType:
                return holder.cell_contents
            return object.__getattribute__(holder, name)
        except (AttributeError, ValueError):
            return None

    def _read_items(self) -> dict[int, int]:
        """Return the id of each item or key, with that of the object that it stands for."""
        if self._base in (None, bytearray) or self.size > _MAX_COMPARED:
            return {}
        keys = list(map(id, self._base.__iter__(self._holder)))
        return dict(zip(keys, map(id, dict.values(self._holder)) if self._base is dict else keys))

    def note_change(self, size: int, frames: Callable[[], list[Json]]) -> Json | None:
        """Mark the samples that the change has undone, and return a new one if it is growth."""
        before, self.size = self.size, size
        earlier, self._items = self._items, self._read_items()
        for sample, lower, item in self._open:
            is_known = item is not None and size <= _MAX_COMPARED
            sample["removed"] = item not in self._items if is_known else size <= lower
        self._open = [each for each in self._open if not each[0]["removed"]]
        stack = frames() if size > before else []
        if not stack:
            return None
        item = next(iter(self._items.keys() - earlier.keys()), None)
        sample = {
            "sample": "store",
            "holder": self._target["holder"],
            "variable": self._target["variable"],
            "address": self._items.get(item or 0, 0),
            "amount": size - before,
            "age_ms": 1,
            "frames": stack,
        }
        self._open.append((sample, before, item))
        return sample


def _find_objects(ids: set[int]) -> dict[int, Any]:
    """The collector does not track every container, but something that it tracks refers to each."""
    tracked = gc.get_objects()
    found = {id(each): each for each in tracked if id(each) in ids}
    if len(found) < len(ids):
        for holder in tracked:
            found.update((id(each), each) for each in gc.get_referents(holder) if id(each) in ids)
    return found


def _time_of_other_threads() -> int:
    return time.process_time_ns() - time.thread_time_ns() if len(sys._current_frames()) > 1 else 0


class StoreTracer:
    """Records a dump's `sample` records for the stores that are made inside a `with` block."""

    def __init__(self, targets: list[Json]) -> None:
        objects = _find_objects({target["holder"] for target in targets})
        unique = {(target["holder"], target["variable"]): target for target in targets}
        self._growables = [
            _Growable(objects[target["holder"]], target)
            for target in unique.values()
            if target["holder"] in objects
        ]
        self._positions: dict[int, tuple[_Position, int]] = {}  # by thread, with the others' time
        self._deadline = time.monotonic() + _MAX_SECONDS
        self.samples: list[Json] = []

    def __enter__(self) -> StoreTracer:
        self._previous = sys.gettrace(), getattr(threading, "_trace_hook", None)
        if self._growables:
            threading.settrace(self._trace)
            sys.settrace(self._trace)
        return self

    def __exit__(self, *error: object) -> None:
        sys.settrace(self._previous[0])
        threading.settrace(self._previous[1])  # type: ignore[arg-type, unused-ignore]
        self._growables = []
        self._positions.clear()

    def _trace(self, frame: FrameType, event: str, _: object) -> Any:
        thread = threading.get_ident()
        others_time = _time_of_other_threads()
        position, earlier_time = self._positions.get(thread, ((None, 0), others_time))
        # If another thread has run since the last line, the change may be its doing.
        is_wanted = (
            others_time - earlier_time < _OTHER_THREADS_NS and len(self.samples) < _MAX_SAMPLES
        )
        for growable in self._growables:
            size = growable.measure()
            if size != growable.size:
                sample = growable.note_change(size, lambda: _stack(*position) if is_wanted else [])
                self.samples += [sample] if sample else []
        running = frame.f_back if event == "return" else frame
        self._positions[thread] = (running, running.f_lineno if running else 0), others_time
        if self._growables and time.monotonic() < self._deadline:
            return self._trace
        if sys.gettrace() == self._trace:
            sys.settrace(None)
        return None


def _stack(frame: FrameType | None, line: int) -> list[Json]:
    frames: list[Json] = []
    while frame is not None and len(frames) < _MAX_FRAMES:
        code = frame.f_code
        function = getattr(code, "co_qualname", code.co_name)
        frames.append({"file": code.co_filename, "line": line or 0, "function": function})
        frame = frame.f_back
        line = frame.f_lineno if frame else 0
    return frames
