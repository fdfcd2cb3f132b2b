"""Dumps at exit, inside the program of `gcdump run`. capture/launch/launch.cc is the other side."""

from __future__ import annotations

import atexit
import gc
import os
import sys

from ._capture import write
from ._import_marks import marks
from ._shadowing import forget_shadowed


def start() -> None:
    """Take the launcher's settings out of the environment, and arrange for a dump at exit."""
    boot = sys.modules["_gcdump_boot"]
    forget_shadowed(sys.modules.keys() - boot.preloaded)
    status = os.environ.pop("GCDUMP_RUN_STATUS", None)
    if status is None:  # a sub-interpreter, which inherits the module search path
        return
    path = os.environ.pop("GCDUMP_RUN_DUMP")
    flags = os.environ.pop("GCDUMP_RUN_FLAGS").split()
    _restore_pythonpath(boot.folder)
    try:
        open(status, "xb").close()
    except OSError:  # a wrapper has started several interpreters, and only the first is dumped
        return

    # Handlers run last to first, and after the threads have been joined.
    atexit.register(_finish, os.getpid(), path, "previews" in flags, status)
    if "keep-gc" not in flags:
        gc.disable()
    gc.collect()  # what start-up left in the older generations could not be told apart later
    marks.start()
    marks.end_start_up()


def _restore_pythonpath(boot: str) -> None:
    """Take out only the launcher's entry, since a wrapper may have changed the rest."""
    was_set = os.environ.pop("GCDUMP_RUN_PYTHONPATH", None) is not None
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if boot not in entries:
        return
    entries.remove(boot)
    if entries or was_set:
        os.environ["PYTHONPATH"] = os.pathsep.join(entries)
    else:
        del os.environ["PYTHONPATH"]


def _finish(pid: int, path: str, previews: bool, status: str) -> None:
    if os.getpid() != pid:
        return
    try:
        write(path, previews=previews)
        outcome = "ok"
    except KeyboardInterrupt:
        outcome = "the dump was interrupted"
    except Exception as error:
        outcome = f"the dump failed: {str(error) or type(error).__name__}"
    with open(status, "wb") as file:
        file.write(outcome.encode(errors="backslashreplace"))
