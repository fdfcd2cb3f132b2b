"""Reads a type's slots and the process's memory use, which Python has no API for."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import Any, NamedTuple

_get_slot: Any = None
_mallinfo: Any = None
with suppress(ImportError, AttributeError, OSError, TypeError):
    import ctypes

    class _MallocInfo(ctypes.Structure):
        _fields_ = (("figures", ctypes.c_size_t * 10),)

    # Use separate prototypes, because the attributes of ctypes.pythonapi are shared.
    _get_slot = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int)(
        ("PyType_GetSlot", ctypes.pythonapi)
    )
    _mallinfo = ctypes.PYFUNCTYPE(_MallocInfo)(("mallinfo2", ctypes.CDLL(None)))

TP_DEALLOC, TP_DEL = 52, 53
_MAPPED, _IN_USE = 4, 7  # hblkhd and uordblks
_open, _read, _close = os.open, os.read, os.close  # a test may patch the module
_PAGE = os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 0


def slot(heap_type: type, number: int) -> int | None:
    """Return the slot's address, or None if it is empty or cannot be read."""
    return _get_slot(id(heap_type), number) if _get_slot else None


class Usage(NamedTuple):
    """Bytes, or 0 if unknown. RSS misses reuse of free memory, and malloc misses pymalloc."""

    resident: int
    allocated: int

    def since(self, earlier: Usage) -> int:
        return max(self.resident - earlier.resident, self.allocated - earlier.allocated)


def usage() -> Usage:
    resident = allocated = 0
    with suppress(OSError):
        file = _open("/proc/self/statm", os.O_RDONLY)
        try:
            resident = int(_read(file, 128).split()[1]) * _PAGE
        finally:
            _close(file)
    if _mallinfo:
        figures = _mallinfo().figures
        allocated = figures[_MAPPED] + figures[_IN_USE]
    return Usage(resident, allocated)
