"""Takes one dump at a time, into a file that is whole or absent."""

from __future__ import annotations

import gc
import os
import sys
from _thread import RLock
from contextlib import suppress
from time import time_ns

from .heap import _read_heap
from .interpreter import _FREE_THREADED, _INCREMENTAL, _VERSION
from .residency import _resident_bytes
from .system import _System
from .writer import _Writer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_lock = RLock()
_running: list[None] = []


def dump(
    path: str | bytes | os.PathLike[str],
    *,
    previews: bool = False,
    young: bool = False,
    reason: str = "",
) -> None:
    """Write this process's heap to `path`, which only its owner may read.

    `previews=True` also records the start of each string and the keys of all dicts, which may be
    secrets. `young=True` writes generation 0 alone, in a time that does not depend on the rest of
    the heap; the older objects that it refers to count as alive. `reason` says why the native
    walker was not used, for the report to repeat.

    Raises OSError if the file cannot be written, and then leaves no part of it.
    """
    if sys.implementation.name != "cpython":
        raise RuntimeError(f"gcdump reads the heap of CPython, not of {sys.implementation.name}")
    target = os.fsdecode(path)
    with _lock:
        if _running:  # in a signal handler: the first dump's references keep everything alive
            raise RuntimeError("this thread is already writing a dump")
        enabled = gc.isenabled()
        try:
            _running.append(None)
            gc.disable()
            _write_file(target, enabled, previews, young, reason)
        finally:
            _running.clear()
            if enabled:
                gc.enable()


def _write_file(target: str, enabled: bool, previews: bool, young: bool, reason: str) -> None:
    is_device = os.path.exists(target) and not os.path.isfile(target)
    final = target if is_device else os.path.realpath(target)
    draft = final if is_device else f"{final}.{os.urandom(4).hex()}.tmp"
    flags = os.O_WRONLY | getattr(os, "O_BINARY", 0) | (0 if is_device else os.O_CREAT | os.O_EXCL)
    try:
        descriptor = _System.open(draft, flags, 0o600)
        try:
            header = _header(enabled, previews)
            _Writer(descriptor, _read_heap(young), previews).write(header, reason)
        finally:
            _System.close(descriptor)
        if not is_device:
            _System.replace(draft, final)
    except BaseException as error:
        if not is_device:
            with suppress(OSError):
                _System.unlink(draft)
        if isinstance(error, OSError) and error.errno:
            error.filename = target
        raise


def _header(enabled: bool, previews: bool) -> dict[str, Any]:
    collector = {"enabled": enabled, "thresholds": gc.get_threshold(), "counts": gc.get_count()}
    if _INCREMENTAL:
        collector["incremental"] = True
    header = {
        "format": "gcdump",
        "version": 1,
        "python": "{}.{}.{}".format(*_VERSION),
        "source": "portable",
        "pid": _System.getpid(),
        "time_ms": time_ns() // 1_000_000,
        "gc": collector,
        "previews": previews,
    }
    if _FREE_THREADED:
        header["free_threaded"] = True
    if rss := _resident_bytes():
        header["rss"] = rss
    return header
