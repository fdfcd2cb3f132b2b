"""The system calls that a dump needs, as they were before the program could mock them."""

from __future__ import annotations

import os


class _System:
    """In a class, since pyfakefs also replaces such functions among the globals of every module."""

    open = os.open
    write = os.write
    close = os.close
    replace = os.replace
    unlink = os.unlink
    getpid = os.getpid
