"""Starts the recorder, which leaves dumps on disk. See capture/walker/extension/recorder.h."""

from __future__ import annotations

import atexit
import os
import sys

from . import NATIVE, native
from .origin import is_about_to_exec, is_sub_interpreter
from .stderr import say

if NATIVE:
    from .. import _walker

_orders: tuple[bytes, int, int, bool] | None = None
_has_read_environment = False


def watch(
    folder: str | os.PathLike[str],
    limit: int | str | None = None,
    *,
    max_disk: int | str | None = None,
    previews: bool = False,
) -> None:
    """From now on, keep a few dumps of this process and its forks in `folder`.

    The recorder takes them over time, and as memory nears `limit`, so that `gcdump FOLDER` can
    explain a kill for lack of memory. `limit` is a limit on each process's RSS, such as "300MiB".
    The limits of the control group and of the machine always apply. `max_disk` limits the size of
    the folder. `previews=True` records the start of each string, which may be a secret.

    Raises ValueError if a size is not valid. If the recorder cannot start, a line on standard error
    says why, and the program goes on. A second call replaces the first.
    """
    global _orders
    if not NATIVE:
        reason = native.unavailable_reason() or "GCDUMP_PORTABLE is set"
        return say(f"nothing will be recorded, because {reason}")
    sizes = _as_bytes("limit", limit), _as_bytes("max_disk", max_disk)
    try:
        path = os.fsencode(os.path.abspath(folder))
        _prepare(path)
    except OSError as error:
        return say(f"nothing will be recorded in {os.fsdecode(folder)}: {error.strerror}")
    if _orders is None:
        atexit.register(_walker.finish_recording)
        os.register_at_fork(after_in_child=_start_in_fork)
        if sys.version_info >= (3, 12):
            os.register_at_fork(
                before=_walker.before_fork, after_in_parent=_walker.after_fork_in_parent
            )
    _orders = (path, *sizes, previews)
    if failure := _walker.start_recorder(sys.version_info[:3], *_orders):
        say(f"nothing will be recorded, because a thread cannot start: {os.strerror(failure)}")


def watch_from_environment() -> None:
    """Called by gcdump.pth, at the start of every interpreter that has GCDUMP_WATCH set."""
    global _has_read_environment
    if _has_read_environment or is_sub_interpreter():  # site reads the file twice in a venv
        return
    _has_read_environment = True
    try:
        watch(
            os.environ["GCDUMP_WATCH"],
            os.environ.get("GCDUMP_WATCH_LIMIT") or None,
            max_disk=os.environ.get("GCDUMP_WATCH_MAX_DISK") or None,
        )
    except ValueError as error:
        say(f"nothing will be recorded, because a GCDUMP_WATCH variable is wrong: {error}")


def _as_bytes(name: str, size: int | str | None) -> int:
    count = 0 if size is None else _walker.parse_size(str(size))
    if size is not None and count == 0:
        raise ValueError(f"{name}: {size!r} must be a size, such as '300MiB'")
    return count


def _prepare(folder: bytes) -> None:
    if not os.path.isdir(folder):
        os.makedirs(folder, exist_ok=True)
        if os.geteuid() == 0:
            os.chmod(folder, 0o1777)  # as for /tmp, since the workers may run as another user
    if not os.access(folder, os.W_OK):
        raise PermissionError(0, "the folder cannot be written to")


def _start_in_fork() -> None:
    if _orders is not None and not is_about_to_exec():
        _walker.start_recorder(sys.version_info[:3], *_orders)
