"""Asks the operating system for this process's RSS."""

from __future__ import annotations

import os
import sys
from _io import FileIO
from array import array
from contextlib import suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_THIS_PROCESS = -1
_COUNTERS_WORDS, _WORKING_SET = 9, 2  # of PROCESS_MEMORY_COUNTERS
_TASK_INFO, _TASK_INFO_WORDS, _RESIDENT_SIZE = 4, 12, 1  # PROC_PIDTASKINFO, and its proc_taskinfo


def _find_system_call() -> Any:
    """Once, since ctypes makes classes for it, which would be garbage."""
    if sys.maxsize < 1 << 32 or sys.platform not in ("win32", "darwin"):
        return None
    import ctypes

    pointer, number = ctypes.c_void_p, ctypes.c_int
    if os.name == "nt":
        prototype = ctypes.PYFUNCTYPE(number, pointer, pointer, number)
        return prototype(("K32GetProcessMemoryInfo", ctypes.CDLL("kernel32")))
    prototype = ctypes.PYFUNCTYPE(number, number, number, ctypes.c_uint64, pointer, number)
    return prototype(("proc_pidinfo", ctypes.CDLL(None)))


_ask_system: Any = None
with suppress(ImportError, AttributeError, OSError):
    _ask_system = _find_system_call()


def _resident_bytes() -> int:
    """0 if it is not known."""
    if _ask_system is None:
        with suppress(OSError, AttributeError), FileIO("/proc/self/statm") as statm:
            return int(statm.readall().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return 0
    if os.name == "nt":
        words = array("Q", [0]) * _COUNTERS_WORDS
        done = _ask_system(_THIS_PROCESS, words.buffer_info()[0], 8 * len(words))
        return words[_WORKING_SET] if done else 0
    words = array("Q", [0]) * _TASK_INFO_WORDS
    filled = _ask_system(os.getpid(), _TASK_INFO, 0, words.buffer_info()[0], 8 * len(words))
    return words[_RESIDENT_SIZE] if filled == 8 * len(words) else 0
