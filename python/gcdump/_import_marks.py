"""Marks where imports begin and end, so that their garbage is not blamed on the program.

The collector keeps generation 0 in order of allocation, so two objects bracket what lies between.
"""

from __future__ import annotations

import sys

_importlib = sys.modules["_frozen_importlib"]
_LockManager = _importlib._ModuleLockManager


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

    def start(self) -> None:
        """Mark every import from now on, until `stop` has been called as often as this."""
        self._users.append(None)
        _importlib._ModuleLockManager = _MarkingLockManager  # type: ignore[attr-defined]

    def stop(self) -> None:
        self._users.pop()
        if not self._users:
            _importlib._ModuleLockManager = _LockManager  # type: ignore[attr-defined]
            self.kept.clear()

    def end_start_up(self) -> None:
        self.kept.append(ImportEnd())

    def __enter__(self) -> None:
        self._open.append(None)
        if self._users and len(self._open) == 1:
            self.kept.append(ImportBegin())

    def __exit__(self, *error: object) -> None:
        self._open.pop()
        if self._users and not self._open:
            self.kept.append(ImportEnd())


marks = _Marks()


class _MarkingLockManager(_LockManager):  # type: ignore[misc, valid-type]
    """importlib holds one of these round each import, so this hook adds no frame to a traceback."""

    def __enter__(self) -> None:
        super().__enter__()
        self._loads = self._name not in sys.modules
        if self._loads:
            marks.__enter__()

    def __exit__(self, *error: object) -> None:
        if self._loads:
            marks.__exit__()
        super().__exit__(*error)
