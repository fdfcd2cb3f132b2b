"""Takes dumps, with the native walker if possible and otherwise with the portable dumper.

The choice and all imports happen when this is imported, because a dump must not change the heap.
"""

from __future__ import annotations

import os

from . import native
from .native import CaptureError as CaptureError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal, Union, overload

    StrPath = Union[str, os.PathLike[str]]

_ASKED_FOR_PORTABLE = os.environ.get("GCDUMP_PORTABLE", "0") not in ("", "0")
NATIVE = not _ASKED_FOR_PORTABLE and not native.unavailable_reason()
if not NATIVE:
    from . import fallback

# Without generations, Python code cannot tell new objects from old, or read their counts.
LISTS_GARBAGE = NATIVE and native.FREE_THREADED

write = native.dump if NATIVE else fallback.write


class PendingDump:
    """A dump that may still be being written. `dump(path, wait=False)` returns one."""

    __slots__ = ("_walk",)

    def __init__(self, walk: native.Handle | None) -> None:
        self._walk = walk

    def done(self) -> bool:
        """Return whether `wait()` would return or raise at once."""
        return self._walk is None or self._walk.done()

    def wait(self, timeout: float | None = None) -> None:
        """Return once the file is complete, or raise what `dump()` would have raised.

        Raises TimeoutError after `timeout` seconds. The dump continues, and you can wait again.
        """
        if self._walk is not None:
            self._walk.wait(timeout)


if TYPE_CHECKING:

    @overload
    def dump(path: StrPath, *, wait: Literal[True] = ..., previews: bool = ...) -> None: ...
    @overload
    def dump(path: StrPath, *, wait: Literal[False], previews: bool = ...) -> PendingDump: ...
    @overload
    def dump(path: StrPath, *, wait: bool, previews: bool = ...) -> PendingDump | None: ...


def dump(path: StrPath, *, wait: bool = True, previews: bool = False) -> PendingDump | None:
    """Write this process's heap to `path`, which only its owner may read.

    With `wait=False`, return a handle as soon as the heap is frozen. The portable dumper cannot
    freeze a heap, so its handle is already done. `previews=True` also records the start of each
    string and the keys of all dicts, which may be secrets.

    If the portable dumper will take a second or more, it first prints a warning, once per process.

    Raises OSError if the file cannot be written, and CaptureError if the heap cannot be read.
    Either way no partial file is left.
    """
    if not NATIVE:
        fallback.warn_of_long_pause()
    elif not wait:
        return PendingDump(native.start(path, previews=previews))
    write(path, previews=previews)
    return None if wait else PendingDump(None)
