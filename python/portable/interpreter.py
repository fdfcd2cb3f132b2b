"""What sets this interpreter apart: its version, its build, its type flags and its counts."""

from __future__ import annotations

import gc
import sys

_VERSION = sys.version_info
_WORD = (sys.maxsize.bit_length() + 1) // 8
_WORD_BITS = _WORD.bit_length() - 1  # a shift is quicker than a division
_FREE_THREADED = hasattr(sys, "_is_gil_enabled") and "free-threading" in sys.version
_INCREMENTAL = (
    ((3, 14) <= _VERSION < (3, 14, 5) or (3, 15) <= _VERSION < (3, 15, 0, "beta"))
    and gc.get_threshold()[2] == 0  # some builds carry the generational collector as a patch
    and not _FREE_THREADED
)
_IMMORTAL_FROM = sys.getrefcount(None) // 2 if _VERSION >= (3, 12) else sys.maxsize
_HAVE_GC, _HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 14, 1 << 9, 1 << 8
_MANAGED_DICT = 1 << 4 if _VERSION >= (3, 11) else 0
_MANAGED_WEAKREF = 1 << 3 if _VERSION >= (3, 12) else 0
_OWN_REFERENCES = 2  # one in the list of objects, one as the argument of getrefcount
_HELD_ONCE = 1 + _OWN_REFERENCES
