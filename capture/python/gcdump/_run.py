"""The side of `gcdump run` that lives in the program. capture/launch/launch.cc is the other."""

from __future__ import annotations

import atexit
import gc
import os
import sys

from ._capture import write
from ._imports import marks
from ._shadowing import forget_shadowed


def start(preloaded: set[str]) -> None:
    """Take the launcher's settings out of the environment, and arrange for a dump at exit.

    `preloaded` names the modules that the interpreter had before this package was loaded.
    """
    forget_shadowed(sys.modules.keys() - preloaded)
    status = os.environ.pop("GCDUMP_RUN_STATUS", None)
    if status is None:  # a sub-interpreter, which inherits the module search path
        return
    path = os.environ.pop("GCDUMP_RUN_DUMP")
    flags = os.environ.pop("GCDUMP_RUN_FLAGS").split()
    del os.environ["PYTHONPATH"]
    if "GCDUMP_RUN_PYTHONPATH" in os.environ:
        os.environ["PYTHONPATH"] = os.environ.pop("GCDUMP_RUN_PYTHONPATH")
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
