"""Starts the process that dumps this one when it ends. See capture/walker/extension/keeper.h."""

from __future__ import annotations

import atexit
import os
import sys

from .._capture import NATIVE

if NATIVE:
    from .. import _walker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable

_SUBREAPER = "subreaper"  # in the run's folder


def start_keeper(
    folder: str, name: str, record: int, launcher: int, previews: bool, peak: bool
) -> tuple[int, str]:
    """Return the keeper's pid, or -1 and the reason why there is no keeper."""
    if not NATIVE:
        return -1, "the native walker is not in use"
    if os.access(os.path.join(folder, _SUBREAPER), os.F_OK):
        return -1, "the program is a subreaper, and would get that process as a child"
    version = sys.version_info[:3]
    keeper = _walker.start_keeper(
        version, os.fsencode(folder), name, record, launcher, previews, peak
    )
    if keeper < 0:
        return -1, f"that process could not be started: {os.strerror(-keeper)}"
    return keeper, ""


def watch_for_subreaper(folder: str) -> None:
    if NATIVE:
        _walker.watch_for_subreaper(os.fsencode(os.path.join(folder, _SUBREAPER)))


def dump_at_exit(prepare: Callable[[], None], dump_here: Callable[[], None]) -> None:
    """At exit, call `prepare`, and then `dump_here` unless a keeper takes the dump."""
    # Handlers run last to first, and after the threads have been joined.
    if NATIVE:
        atexit.register(_walker.dump_at_exit, prepare, dump_here)
    else:
        atexit.register(dump_here)
        atexit.register(prepare)
