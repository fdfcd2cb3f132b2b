"""Dumps through the native walker.

A dump is compared with what the collector finds straight after it, so nothing here may make a
cycle or import a module once it is loaded.
"""

from __future__ import annotations

import atexit
import os
import stat
import sys
from _thread import RLock
from os import close, read  # by name, since a test may have replaced them with mocks
from os import open as open_descriptor
from time import monotonic

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable, Union

    _Path = Union[str, bytes, os.PathLike[str], os.PathLike[bytes]]

_VERSION = sys.version_info[:3]
FREE_THREADED = "t" in getattr(sys, "abiflags", "")
_DONE, _SINK_FAILED, _MEMORY_SHORT = 0, 4, 5  # of Status in outcome.h
_IN_PLACE, _IN_CHILD, _DETACHED = range(3)  # of Place in module.cc
_SIGKILL = 9
_LONGEST_POLL = 1.0


class CaptureError(RuntimeError):
    """The heap could not be read. The program itself is unharmed."""


def _unknown_build() -> str | None:
    if sys.implementation.name != "cpython" or sys.platform != "linux" or sys.maxsize < 2**32:
        return "the native walker needs 64-bit CPython on Linux"
    if not (3, 9) <= _VERSION < (3, 16):
        return f"the native walker does not know Python {_VERSION[0]}.{_VERSION[1]}"
    if FREE_THREADED and _VERSION >= (3, 15):
        return f"the native walker does not know free-threaded Python 3.{_VERSION[1]}"
    if hasattr(sys, "gettotalrefcount") or hasattr(sys, "getobjects"):
        return "the native walker cannot read a debug build"
    return None


_reason = _unknown_build()
if _reason is None:
    try:
        # If it is missing, the `from` import alone would report a circular import.
        __import__("_walker", globals(), level=2)
        from .. import _walker
    except ImportError as error:
        _reason = f"the native walker cannot be loaded: {error}"
    else:
        _reason = _walker.check(_VERSION) or None


def unavailable_reason() -> str | None:
    """Return why this interpreter cannot use the native walker, or None if it can."""
    return _reason


def _is_special(path: bytes) -> bool:
    try:
        return not stat.S_ISREG(os.stat(path).st_mode)
    except FileNotFoundError:
        return False


def _create(temporary: bytes) -> int:
    """Prefer an unnamed file, which leaves nothing behind if the walker is killed."""
    try:
        if os.access("/proc/self/fd", os.F_OK):  # needed to give the file its name later
            return open_descriptor(os.path.dirname(temporary), os.O_WRONLY | os.O_TMPFILE, 0o600)
    except OSError:
        pass
    return open_descriptor(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)


def _open(path: str | bytes) -> tuple[int, bytes, bytes]:
    """Return a descriptor, and the file's name while it is written and once it is complete.

    A device or a pipe is written to directly, so both names are empty.
    """
    name = os.fsencode(path)
    try:
        if not name or name.endswith(b"/") or _is_special(name):
            return open_descriptor(name, os.O_WRONLY), b"", b""
        destination = os.path.realpath(name)
        unique = b".gcdump-%s.tmp" % os.urandom(8).hex().encode()
        temporary = os.path.join(os.path.dirname(destination), unique)
        file = _create(temporary)
    except OSError as error:
        error.filename = path
        raise
    return file, temporary, destination


def _remove(temporary: bytes) -> None:
    if os.access(temporary, os.F_OK):
        os.unlink(temporary)


class Handle:
    """A heap walk in progress. Its file is finished whether or not anything waits for it."""

    __slots__ = ("_lock", "_path", "_pid", "_pipe", "_report", "_temporary")

    def __init__(self, path: _Path, previews: bool, place: int, *, young: bool = False) -> None:
        self._pid = self._pipe = -1
        self._report: bytes | None = None
        if _reason is not None:
            raise CaptureError(_reason)
        self._lock = RLock()
        self._path = os.fspath(path)
        file, self._temporary, destination = _open(self._path)
        job = (_VERSION, file, self._temporary, destination, previews)
        try:
            begun = _walker.walk_young(*job) if young else _walker.walk_whole(*job, place)
            if isinstance(begun, bytes):
                self._report = begun
                _remove(self._temporary)
            else:
                self._pid, self._pipe = begun
        except BaseException:
            self.cancel()
            raise
        finally:
            close(file)

    def __del__(self, close: Callable[[int], None] = close) -> None:
        if self._pipe >= 0:
            close(self._pipe)

    def wait(self, timeout: float | None = None) -> None:
        """Return once the file is complete. Raises TimeoutError, OSError or CaptureError."""
        deadline = monotonic() + (float("inf") if timeout is None else timeout)
        while not self.done(max(0.0, min(deadline - monotonic(), _LONGEST_POLL))):
            if monotonic() >= deadline:
                raise TimeoutError(f"{os.fsdecode(self._path)}: the dump is still being written")
        if not self._report:
            raise self._failure("the walker was killed, perhaps for lack of memory")
        status, errno, message = self._report.split(b" ", 2)
        if int(status) == _SINK_FAILED:
            raise OSError(int(errno), os.strerror(int(errno)), self._path)
        if int(status) != _DONE:
            raise self._failure(message.decode(errors="replace"))

    def ran_out_of_memory(self) -> bool:
        """Return whether the walk stopped because the program needed the memory."""
        return self._report is not None and self._report.startswith(b"%d " % _MEMORY_SHORT)

    def cancel(self) -> None:
        """End an attached walk, and remove what it has written."""
        with self._lock:
            if self._pipe >= 0:
                os.kill(self._pid, _SIGKILL)
                self._collect()
        _remove(self._temporary)

    def _failure(self, cause: str) -> CaptureError:
        return CaptureError(f"{os.fsdecode(self._path)}: {cause}")

    def done(self, seconds: float = 0) -> bool:
        """Return whether `wait()` would return or raise at once, or within `seconds`."""
        pipe = self._pipe
        if pipe >= 0 and _walker.is_readable(pipe, int(seconds * 1000 + 0.999)):
            with self._lock:
                if self._pipe >= 0:
                    self._collect()
        return self._report is not None

    def _collect(self) -> None:
        self._report = read(self._pipe, 4096)
        pipe, self._pipe = self._pipe, -1
        close(pipe)
        if not self._report:
            _remove(self._temporary)
        _walker.reap(self._pid)


def dump(path: _Path, *, previews: bool = False, young: bool = False) -> None:
    """Write the heap to `path`.

    With `young`, write only generation 0 and what it alone holds, in time that does not depend on
    the rest of the heap. Older objects that it refers to are written without their references.
    """
    handle = Handle(path, previews, _IN_CHILD, young=young)
    try:
        handle.wait()
    except BaseException:
        handle.cancel()
        if not handle.ran_out_of_memory():
            raise
    else:
        return
    Handle(path, previews, _IN_PLACE).wait()  # this needs no copies of pages


def list_garbage() -> list[object]:
    """Return the objects that a collection would find unreachable. The list keeps them alive."""
    garbage = _walker.list_garbage(_VERSION)
    if isinstance(garbage, bytes):
        raise CaptureError(garbage.split(b" ", 2)[2].decode(errors="replace"))
    return garbage


# The walks of a process that adopts orphans, such as process 1 in a container. Its walkers remain
# its children and send it no signal, so it has to wait for them.
_attached: list[tuple[int, Handle]] = []


def start(path: _Path, *, previews: bool = False) -> Handle:
    """Freeze the heap, and write it to `path` in the background."""
    if _reason is not None or not _walker.adopts_orphans():
        return Handle(path, previews, _DETACHED)
    _attached[:] = [
        (pid, walk) for pid, walk in _attached if pid == os.getpid() and not walk.done()
    ]
    atexit.unregister(_finish_attached)
    atexit.register(_finish_attached)
    handle = Handle(path, previews, _IN_CHILD)
    _attached.append((os.getpid(), handle))
    return handle


def _finish_attached() -> None:
    """Wait for the walkers, which would be killed when process 1 exits."""
    for pid, walk in _attached:
        while pid == os.getpid() and not walk.done(_LONGEST_POLL):
            pass
