"""The process that dumps this one when it cannot: see capture/walker/extension/keeper.h."""

from __future__ import annotations

import os
import sys

from ._capture import NATIVE

if NATIVE:
    from . import _walker

_kept = 0  # the pid that has a keeper; its forks have none yet


def start_keeper(
    folder: str, name: str, record: int, launcher: int, previews: bool, peak: bool
) -> int:
    """Return its pid, or -1 if there can be none."""
    global _kept
    if not NATIVE:
        return -1
    version = sys.version_info[:3]
    keeper = _walker.start_keeper(
        version, os.fsencode(folder), name, record, launcher, previews, peak
    )
    _kept = os.getpid() if keeper > 0 else 0
    return keeper


def has_keeper() -> bool:
    return _kept == os.getpid()


def dismiss_keeper(*, dump: bool) -> bool:
    """Return whether there was one to do it."""
    return has_keeper() and _walker.dismiss_keeper(dump)
