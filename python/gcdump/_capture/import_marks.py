"""Marks where imports begin and end, so that their garbage is not blamed on the program.

The collector keeps generation 0 in order of allocation, so two objects bracket what lies between.
A free-threaded build keeps no order, so there the garbage is listed before and after.
"""

from __future__ import annotations

import sys
from time import monotonic

from . import LISTS_GARBAGE
from .native import CaptureError, list_garbage
from .stderr import say

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from functools import partial
else:
    from _functools import partial  # functools would load much else into the program

_importlib = vars(sys.modules["_frozen_importlib"])
# No public hook reports the end of an import. The first of these functions finds and runs every
# module that is not loaded yet. The second implements a loader's load_module().
_LOADERS = ("_find_and_load_unlocked", "_load")


class ImportBegin:
    __module__ = "gcdump"
    __slots__ = ("_",)  # without a slot, the collector would not track an instance


class ImportEnd:
    __module__ = "gcdump"
    __slots__ = ("_",)


class ImportGarbage(list):  # type: ignore[type-arg]
    """The garbage of one import. It contains itself, so a collection frees all of it as usual."""

    __module__ = "gcdump"
    __slots__ = ()


class _GarbageLister:
    """Each listing reads the whole heap, so a program that keeps importing gets only some."""

    _FREE_SECONDS, _SHARE = 2.0, 0.1

    def __init__(self) -> None:
        self._started = monotonic()
        self._spent = 0.0
        self._earlier: set[int] | None = None

    def _list(self) -> list[object] | None:
        start = monotonic()
        try:
            return list_garbage()
        except CaptureError:  # an import must not fail because of this
            return None
        finally:
            self._spent += monotonic() - start

    def begin(self) -> None:
        allowed = self._FREE_SECONDS + self._SHARE * (monotonic() - self._started)
        garbage = self._list() if self._spent < allowed else None
        self._earlier = None if garbage is None else set(map(id, garbage))

    def end(self) -> None:
        earlier, self._earlier = self._earlier, None
        if earlier is not None:
            self.mark_all_but(earlier)

    def mark_all_but(self, earlier: set[int]) -> None:
        if made := ImportGarbage([item for item in self._list() or () if id(item) not in earlier]):
            made.append(made)


class _Marks:
    """A context manager that treats any code as an import. Nested uses add no further marks."""

    def __init__(self) -> None:
        self.kept: list[object] = []
        # These lists are counters, because append and pop are thread-safe without a lock.
        self._open: list[None] = []
        self._users: list[None] = []
        self._has_warned = False
        self._lister = _GarbageLister() if LISTS_GARBAGE else None

    def start(self) -> None:
        """Mark every import from now on, until `stop` has been called as often as this."""
        self._users.append(None)
        _hook_importlib()
        if not _HOOK_WORKS and not self._has_warned:
            self._has_warned = True
            say(
                "warning: imports cannot be followed in this version of Python, so their garbage "
                "may be blamed on the program; try a newer version of gcdump"
            )

    def stop(self) -> None:
        self._users.pop()
        if not self._users:
            _unhook_importlib()
            self.kept.clear()

    def end_start_up(self) -> None:
        if _HOOK_WORKS:  # if a dump has no marks at all, the command infers the imports
            self.kept.append(ImportEnd())

    def restart(self) -> None:
        """After a fork, treat everything that the child inherited as start-up."""
        self.kept.clear()
        self.end_start_up()
        if self._lister is not None:
            self._lister.mark_all_but(set())

    def __enter__(self) -> None:
        self._open.append(None)
        if self._users and len(self._open) == 1:
            self.kept.append(ImportBegin())
            if self._lister is not None:
                self._lister.begin()

    def __exit__(self, *error: object) -> None:
        self._open.pop()
        if self._users and not self._open:
            self.kept.append(ImportEnd())
            if self._lister is not None:
                self._lister.end()


marks = _Marks()


class _Hook:
    """Wraps a function and marks each call, without adding a Python frame.

    A frame would show in tracebacks and be blamed for a module's warnings. So `__call__` only
    returns a callable written in C, which the interpreter releases as soon as the call ends.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self.__wrapped__ = function
        self.called = False

    @property
    def __call__(self) -> Callable[..., object]:
        self.called = True
        marks.__enter__()
        return _Call(self.__wrapped__)  # not in a variable, since a profiler may keep this frame


class _Call(partial):  # type: ignore[type-arg]
    def __del__(self) -> None:
        marks.__exit__()


def _hook_importlib() -> None:
    for name in _LOADERS:
        function = _importlib.get(name)
        if function is not None and not isinstance(function, _Hook):
            _importlib[name] = _Hook(function)


def _unhook_importlib() -> None:
    """If another tool has wrapped a hook, the hook stays in place but marks nothing."""
    for name in _LOADERS:
        hook = _importlib.get(name)
        if isinstance(hook, _Hook):
            _importlib[name] = hook.__wrapped__


def _try_hook() -> bool:
    """Return whether imports go through the hook, which a future importlib may change."""
    _hook_importlib()
    hook = _importlib.get(_LOADERS[0])
    try:  # noqa: SIM105  (contextlib would be one more import)
        __import__("sys.gcdump_probe")  # sys is not a package, so no finder is asked
    except ImportError:
        pass
    _unhook_importlib()
    return isinstance(hook, _Hook) and hook.called


_HOOK_WORKS = _try_hook()
