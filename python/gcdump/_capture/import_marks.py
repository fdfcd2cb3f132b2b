"""Marks where imports begin and end, so that their garbage is not blamed on the program.

The collector keeps generation 0 in order of allocation, so two objects bracket what lies between.
"""

from __future__ import annotations

import sys

from .stderr import say

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from functools import partial
else:
    from _functools import partial  # functools would load much else into the program

_importlib = vars(sys.modules["_frozen_importlib"])
# No public hook tells where an import ends. The first of these finds and runs each module that is
# not loaded yet, however it was asked for; the second serves a loader's load_module().
_LOADERS = ("_find_and_load_unlocked", "_load")


class ImportBegin:
    __module__ = "gcdump"
    __slots__ = ("_",)  # without a slot, the collector would not track an instance


class ImportEnd:
    __module__ = "gcdump"
    __slots__ = ("_",)


class _Marks:
    """As a context manager, marks any code as an import. Only the outermost leaves marks."""

    def __init__(self) -> None:
        self.kept: list[object] = []
        # Counters. A list's append and pop need no lock between threads.
        self._open: list[None] = []
        self._users: list[None] = []
        self._complained = False

    def start(self) -> None:
        """Mark every import from now on, until `stop` has been called as often as this."""
        self._users.append(None)
        _hook_importlib()
        if not _HOOK_WORKS and not self._complained:
            self._complained = True
            say(
                "warning: imports cannot be followed in this version of Python, so their garbage "
                "may be blamed on the program; look for a newer gcdump"
            )

    def stop(self) -> None:
        self._users.pop()
        if not self._users:
            _unhook_importlib()
            self.kept.clear()

    def end_start_up(self) -> None:
        if _HOOK_WORKS:  # where there is no mark at all, the analyzer infers the imports
            self.kept.append(ImportEnd())

    def restart(self) -> None:
        """In a fork: count all that it has inherited as start-up."""
        self.kept.clear()
        self.end_start_up()

    def __enter__(self) -> None:
        self._open.append(None)
        if self._users and len(self._open) == 1:
            self.kept.append(ImportBegin())

    def __exit__(self, *error: object) -> None:
        self._open.pop()
        if self._users and not self._open:
            self.kept.append(ImportEnd())


marks = _Marks()


class _Hook:
    """Stands in for a function, and marks each call without a frame of its own.

    A frame would show in tracebacks, and take the blame for a module's warnings. So `__call__` only
    hands the interpreter a callable written in C, which it drops as soon as the call has ended.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self.__wrapped__ = function
        self.called = False

    @property
    def __call__(self) -> Callable[..., object]:
        self.called = True
        marks.__enter__()
        return _Call(self.__wrapped__)  # in no variable, since a profiler may keep this frame


class _Call(partial):  # type: ignore[type-arg]
    def __del__(self) -> None:
        marks.__exit__()


def _hook_importlib() -> None:
    for name in _LOADERS:
        function = _importlib.get(name)
        if function is not None and not isinstance(function, _Hook):
            _importlib[name] = _Hook(function)


def _unhook_importlib() -> None:
    """A hook that another tool has wrapped stays, and marks nothing."""
    for name in _LOADERS:
        hook = _importlib.get(name)
        if isinstance(hook, _Hook):
            _importlib[name] = hook.__wrapped__


def _try_hook() -> bool:
    """Whether an import goes through the hook, which a new importlib is free to change."""
    _hook_importlib()
    hook = _importlib.get(_LOADERS[0])
    try:  # noqa: SIM105  (contextlib would be one more import)
        __import__("sys.gcdump_probe")  # sys is no package, so no finder is asked
    except ImportError:
        pass
    _unhook_importlib()
    return isinstance(hook, _Hook) and hook.called


_HOOK_WORKS = _try_hook()
