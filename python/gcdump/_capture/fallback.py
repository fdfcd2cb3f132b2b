"""Falls back to the portable dumper, records the reason, and warns before a long pause."""

from __future__ import annotations

import gc
import os
import sys
from functools import partial

from .. import portable
from . import native
from .stderr import say

_SECONDS_PER_BLOCK = 1.5e-6  # see "The pause" in docs/platforms.md
_BLOCKS_PER_TRACKED_OBJECT = 2
_LONG_PAUSE = 1.0

_native_problem = native.unavailable_reason()
_REASON = " ".join((_native_problem or "GCDUMP_PORTABLE is set").split())
_REMEDY = (
    "take the process out of service first, or run it where the native walker works"
    if _native_problem
    else "unset it to use the native walker"
)
_warnings: dict[int, str] = {}  # by pid, so that a fork warns too

write = partial(portable.dump, reason=_REASON)


def warn_of_long_pause() -> None:
    pid = os.getpid()
    if pid in _warnings or sys.stderr is None:  # without stderr, descriptor 2 may be any file
        return
    seconds = _blocks() * _SECONDS_PER_BLOCK
    if seconds < _LONG_PAUSE:
        return
    warning = (
        f"warning: this dump will stop the program for about {seconds:.0f} s. "
        f"The portable dumper is being used because {_REASON}; {_REMEDY}"
    )
    if _warnings.setdefault(pid, warning) is warning:  # otherwise another thread has warned
        say(warning)


def _blocks() -> int:
    blocks = sys.getallocatedblocks()
    if blocks:
        return blocks
    # With PYTHONMALLOC=malloc, count objects instead. No bytecode may run while the list exists,
    # because another thread's tuple() fails if the tuple that it is filling gains a reference.
    return _BLOCKS_PER_TRACKED_OBJECT * sum(map(len, map(gc.get_objects, (None,))))
