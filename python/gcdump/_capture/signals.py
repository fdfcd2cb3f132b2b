"""Dumps on a signal, for a service that must keep running."""

from __future__ import annotations

import _thread
import os
import signal
import sys
import time
from contextlib import suppress
from itertools import count
from types import FrameType

from . import PendingDump, dump
from .stderr import say

_DEFAULT_SIGNAL = signal.Signals["SIGBREAK" if sys.platform == "win32" else "SIGUSR1"]
_numbers = count(1)


def dump_on_signal(
    signum: int | None = None, folder: str | os.PathLike[str] = ".", *, previews: bool = False
) -> None:
    """From now on, dump the heap into `folder` whenever the process gets `signum`.

    The default signal is SIGUSR1, or SIGBREAK on Windows. Each dump gets a new name,
    `heap-PID-TIME-N.gcdump`. The program pauses as for `dump(wait=False)`. A line on standard error
    says when the file is complete or why the dump failed. A failure never raises an exception.

    Call this from the main thread. It replaces the signal's handler, and forks inherit it.
    """
    home = os.path.abspath(folder)
    os.makedirs(home, exist_ok=True)

    def handle(signum: int, frame: FrameType | None) -> None:
        name = f"heap-{os.getpid()}-{time.strftime('%Y%m%dT%H%M%S')}-{next(_numbers)}.gcdump"
        path = os.path.join(home, name)
        try:
            pending = dump(path, wait=False, previews=previews)
        except Exception as error:
            say(f"no dump was written: {error}")
            return
        # threading.Thread takes locks that the interrupted code may hold.
        with suppress(RuntimeError):  # without a thread, the dump finishes silently
            _thread.start_new_thread(_announce, (pending, path))

    signal.signal(_DEFAULT_SIGNAL if signum is None else signum, handle)


def _announce(pending: PendingDump, path: str) -> None:
    try:
        pending.wait()
    except Exception as error:
        say(f"no dump was written: {error}")
    else:
        say(f"wrote {path}")
