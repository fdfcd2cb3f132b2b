"""What one interpreter under `gcdump run` tells the launcher.

capture/launch/process_record.h lists the lines, and reads them.
"""

from __future__ import annotations

import os
from os import close, write  # by name, since gevent replaces them with ones that need its loop

from ._keeper import start_keeper

_APPEND = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)


class Record:
    """A file in the run's folder. It is not kept open, since the program would see that."""

    __slots__ = ("folder", "name", "path", "pid")

    def __init__(self, folder: str, name: str) -> None:
        self.folder = folder
        self.name = name
        self.path = os.path.join(folder, name)
        self.pid = os.getpid()

    def begin(self, origin: str, launcher: int, flags: list[str]) -> bool:
        """Make the file and start a keeper. Return False if the file cannot be made."""
        try:
            file = os.open(self.path, _APPEND | os.O_CREAT | os.O_EXCL, 0o600)
        except OSError:
            return False
        try:
            keeper = start_keeper(
                self.folder, self.name, file, launcher, "previews" in flags, "peak" in flags
            )
            self.add(f"started {origin} {self.pid} {keeper}")
        finally:
            close(file)
        return True

    def add(self, line: str) -> None:
        """No failure reaches the program. The launcher notices what is missing."""
        try:
            file = os.open(self.path, _APPEND)
            try:
                write(file, f"{' '.join(line.splitlines())}\n".encode(errors="backslashreplace"))
            finally:
                close(file)
        except OSError:
            pass
