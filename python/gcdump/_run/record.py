"""Writes the file in which an interpreter under `gcdump run` reports to the launcher.

capture/launch/process_record.h lists the lines, and reads them.
"""

from __future__ import annotations

import os

from .keeper import start_keeper

_APPEND = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
_MAX_SPARE_FOLDERS = 4
_LONGEST_SHORT_LINK = 120  # a longer one needs a block of the disk


class _System:
    """The original functions, saved before a test can mock them or gevent can patch them.

    They are in a class, since pyfakefs also replaces them among the globals of every module.
    """

    open = os.open
    write = os.write
    close = os.close
    symlink = os.symlink
    getpid = os.getpid


class Record:
    """A file in the run's folder. It is not kept open, since the program would see that."""

    __slots__ = ("folder", "has_keeper", "name", "path", "pid")

    def __init__(self, folder: str, name: str) -> None:
        self.folder = folder
        self.name = name
        self.path = os.path.join(folder, name)
        self.pid = _System.getpid()
        self.has_keeper = False

    def begin(self, origin: str, launcher: int, flags: list[str]) -> bool:
        """Make the file and start a keeper. Return False if the file cannot be made."""
        file = self._create()
        if file is None:
            return False
        try:
            keeper, reason = start_keeper(
                self.folder, self.name, file, launcher, "previews" in flags, "peak" in flags
            )
            self.has_keeper = keeper > 0
            self.add(f"started {origin} {self.pid} {keeper} {reason}")
        finally:
            _System.close(file)
        return True

    def _create(self) -> int | None:
        """Write an empty line to reserve the disk block that later lines go into."""
        spares = [f"spare-{number + 1}" for number in range(_MAX_SPARE_FOLDERS)]
        for spare in ["", *spares]:
            self.path = os.path.join(self.folder, spare, self.name)
            if spare:
                _make_folder_behind(os.path.join(self.folder, spare))
            try:
                file = _System.open(self.path, _APPEND | os.O_CREAT | os.O_EXCL, 0o600)
            except FileExistsError:  # only one interpreter is the first
                return None
            except OSError:
                continue
            try:
                _System.write(file, b"\n")
            except OSError:
                _System.close(file)
            else:
                return file
        return None

    def add(self, line: str) -> bool:
        """Append a line and return whether that worked. This never raises OSError."""
        try:
            file = _System.open(self.path, _APPEND)
            try:
                _System.write(file, _encode(line) + b"\n")
            finally:
                _System.close(file)
        except OSError:
            return False
        return True

    def add_last(self, line: str) -> None:
        """If the program has no file descriptors left, store the line in a symbolic link."""
        if not self.add(line):
            try:  # noqa: SIM105 (importing contextlib would change the heap)
                _System.symlink(_encode(line)[:_LONGEST_SHORT_LINK], f"{self.path}.last")
            except OSError:
                pass


def _make_folder_behind(link: str) -> None:
    try:  # noqa: SIM105
        os.mkdir(os.readlink(link), 0o700)
    except OSError:
        pass


def _encode(line: str) -> bytes:
    return " ".join(line.splitlines()).encode(errors="backslashreplace")
