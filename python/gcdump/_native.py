"""Dumps through the native walker.

A dump is compared with what the collector finds straight after it, so nothing here may make a
cycle or import a module once it is loaded.
"""

from __future__ import annotations

import os
import stat
import sys
from _thread import RLock
from time import monotonic

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable, Union

    _Path = Union[str, bytes, os.PathLike[str], os.PathLike[bytes]]

_VERSION = sys.version_info[:3]
_DONE, _SINK_FAILED = 0, 4  # of Status in outcome.h
_SIGKILL = 9
_LONGEST_POLL = 1.0


class CaptureError(RuntimeError):
    """The heap could not be read. The program itself is unharmed."""


def _unknown_build() -> str | None:
    if sys.implementation.name != "cpython" or sys.platform != "linux" or sys.maxsize < 2**32:
        return "the native walker needs 64-bit CPython on Linux"
    if not (3, 9) <= _VERSION < (3, 16):
        return f"the native walker does not know Python {_VERSION[0]}.{_VERSION[1]}"
    if "t" in sys.abiflags:
        return "the native walker cannot read a free-threaded build"
    if hasattr(sys, "gettotalrefcount") or hasattr(sys, "getobjects"):
        return "the native walker cannot read a debug build"
    return None


_reason = _unknown_build()
if _reason is None:
    try:
        # Were it missing, the `from` alone would blame a circular import.
        __import__("_walker", globals(), level=1)
        from . import _walker
    except ImportError as error:
        _reason = f"the native walker cannot be loaded: {error}"
    else:
        _reason = _walker.check(_VERSION) or None


def unavailable_reason() -> str | None:
    """Why this interpreter cannot use the native walker, or None if it can."""
    return _reason


def _is_special(path: bytes) -> bool:
    try:
        return not stat.S_ISREG(os.stat(path).st_mode)
    except FileNotFoundError:
        return False


def _open(path: str | bytes) -> tuple[int, bytes, bytes]:
    """Return a descriptor, and the file's name while it is written and once it is whole.

    A device or a pipe is written to as it is, and has neither name.
    """
    name = os.fsencode(path)
    try:
        if not name or name.endswith(b"/") or _is_special(name):
            return os.open(name, os.O_WRONLY), b"", b""
        destination = os.path.realpath(name)
        unique = b".gcdump-%s.tmp" % os.urandom(8).hex().encode()
        temporary = os.path.join(os.path.dirname(destination), unique)
        file = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except OSError as error:
        error.filename = path
        raise
    return file, temporary, destination


def _remove(temporary: bytes) -> None:
    if os.access(temporary, os.F_OK):
        os.unlink(temporary)


class Handle:
    """A walk that has begun. Its file is finished whether or not anything waits for it."""

    __slots__ = ("_lock", "_path", "_pid", "_pipe", "_report", "_temporary")

    def __init__(self, path: _Path, previews: bool, *, young: bool, detached: bool) -> None:
        self._pid = self._pipe = -1
        self._report: bytes | None = None
        if _reason is not None:
            raise CaptureError(_reason)
        self._lock = RLock()
        self._path = os.fspath(path)
        file, self._temporary, destination = _open(self._path)
        job = (_VERSION, file, self._temporary, destination, previews)
        try:
            if not young:
                self._pid, self._pipe = _walker.walk_in_child(*job, detached)
            if self._pid < 0:
                self._report = _walker.walk_in_place(*job, young)
        except BaseException:
            self.cancel()
            raise
        finally:
            os.close(file)

    def __del__(self, close: Callable[[int], None] = os.close) -> None:
        if self._pipe >= 0:
            close(self._pipe)

    def done(self) -> bool:
        """Return whether `wait()` would return or raise at once."""
        return self._poll(0)

    def wait(self, timeout: float | None = None) -> None:
        """Return once the file is whole. Raises TimeoutError, OSError or CaptureError."""
        deadline = monotonic() + (float("inf") if timeout is None else timeout)
        while not self._poll(max(0.0, min(deadline - monotonic(), _LONGEST_POLL))):
            if monotonic() >= deadline:
                raise TimeoutError(f"{os.fsdecode(self._path)}: the dump is still being written")
        if not self._report:
            raise self._failure("the walker was killed, perhaps for lack of memory")
        status, errno, message = self._report.split(b" ", 2)
        if int(status) == _SINK_FAILED:
            raise OSError(int(errno), os.strerror(int(errno)), self._path)
        if int(status) != _DONE:
            raise self._failure(message.decode(errors="replace"))

    def cancel(self) -> None:
        """End an attached walk, and remove what it has written."""
        with self._lock:
            if self._pipe >= 0:
                os.kill(self._pid, _SIGKILL)
                self._collect()
        _remove(self._temporary)

    def _failure(self, cause: str) -> CaptureError:
        return CaptureError(f"{os.fsdecode(self._path)}: {cause}")

    def _poll(self, seconds: float) -> bool:
        pipe = self._pipe
        if pipe >= 0 and _walker.is_readable(pipe, int(seconds * 1000 + 0.999)):
            with self._lock:
                if self._pipe >= 0:
                    self._collect()
        return self._report is not None

    def _collect(self) -> None:
        self._report = os.read(self._pipe, 4096)
        pipe, self._pipe = self._pipe, -1
        os.close(pipe)
        if not self._report:
            _remove(self._temporary)
        _walker.reap(self._pid)


def dump(path: _Path, *, previews: bool = False, young: bool = False) -> None:
    """Write the heap to `path`.

    With `young`, write only generation 0 and what it alone holds, in time that does not depend on
    the rest of the heap. Older objects that it refers to are written without their references.
    """
    handle = Handle(path, previews, young=young, detached=False)
    try:
        handle.wait()
    except BaseException:
        handle.cancel()
        raise


def start(path: _Path, *, previews: bool = False) -> Handle:
    """Freeze the heap, and write it to `path` in the background."""
    return Handle(path, previews, young=False, detached=True)
