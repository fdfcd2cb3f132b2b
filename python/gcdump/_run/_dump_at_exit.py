"""Dumps the program when it exits. The analysis recognizes the handler by this file's name."""

from __future__ import annotations

import gc
import os
import sys
from os import getpid

from .._capture import write
from .._capture.import_marks import marks
from .._capture.origin import is_about_to_exec, is_sub_interpreter
from .keeper import dump_at_exit, watch_for_subreaper
from .record import Record
from .shadowing import forget_shadowed

_FIRST = "first"  # the record of the interpreter that the command starts
_TRACED_FRAMES = 25


class _Run:
    """The launcher's settings, and this process's part in the run."""

    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.dump = os.environ["GCDUMP_RUN_DUMP"]
        self.flags = os.environ["GCDUMP_RUN_FLAGS"].split()
        self.launcher = int(os.environ["GCDUMP_RUN_LAUNCHER"])
        self.record: Record | None = None

    def join_as_first(self) -> bool:
        return self._join(_FIRST, "first")

    def join_as_worker(self, origin: str) -> bool:
        if "workers" in self.flags:
            return self._join(f"worker-{os.getpid()}-{os.urandom(4).hex()}", origin)
        Record(self.folder, _FIRST).add(f"left-out {os.getpid()}")
        return False

    def _join(self, name: str, origin: str) -> bool:
        record = Record(self.folder, name)
        if not record.begin(origin, self.launcher, self.flags):
            return False
        self.record = record
        return True

    def after_fork(self) -> None:
        if is_about_to_exec() or not self.join_as_worker("fork"):
            return
        marks.restart()  # the garbage so far is the parent's
        if self.record is not None and not self.record.has_keeper:
            self._finish_before_hard_exit()

    def _finish_before_hard_exit(self) -> None:
        """Nearly every fork ends by os._exit(), which runs no exit handler."""
        hard_exit = os._exit

        def _exit(status: int) -> None:
            try:
                self.name_script()
                self.dump_here()
            finally:
                hard_exit(status)

        setattr(os, "_exit", _exit)  # noqa: B010

    def _own_record(self) -> Record | None:
        """A forked child that is not part of the run still has its parent's record."""
        return self.record if self.record is not None and self.record.pid == getpid() else None

    def name_script(self) -> None:
        """Restore `__file__`, which a finished script loses and a report needs to find lines."""
        namespace = getattr(sys.modules.get("__main__"), "__dict__", {})
        loader = namespace.get("__loader__")
        script_loader = sys.modules["_frozen_importlib_external"].SourceFileLoader
        if self._own_record() is not None and type(loader) is script_loader:
            namespace.setdefault("__file__", vars(loader).get("path"))

    def dump_here(self) -> None:
        """Take the last dump of a process that has no keeper."""
        record, self.record = self._own_record(), None
        if record is None:
            return
        try:
            path = self.dump if record.name == _FIRST else f"{record.path}.0"
            write(path, previews="previews" in self.flags)
            outcome = "dumped"
        except KeyboardInterrupt:
            outcome = "failed the dump was interrupted"
        except OSError as error:  # the cause comes first, since the line may be truncated
            place = "" if error.filename is None else f": {error.filename}"
            outcome = f"failed the dump failed: {error.strerror}{place}"
        except Exception as error:
            outcome = f"failed the dump failed: {str(error) or type(error).__name__}"
        record.add_last(outcome)


def start() -> None:
    """Read the launcher's settings from the environment, and arrange for a dump."""
    boot = sys.modules["_gcdump_boot"]
    forget_shadowed(sys.modules.keys() - boot.preloaded)
    folder = os.environ.get("GCDUMP_RUN_FOLDER")
    if folder is None or is_sub_interpreter():  # which inherits the module search path
        return
    run = _Run(folder)
    if "workers" not in run.flags:  # workers need the environment to find the hook
        _restore_environment(boot.folder)
    if not run.join_as_first() and not run.join_as_worker("exec"):
        return

    dump_at_exit(run.name_script, run.dump_here)
    if "workers" in run.flags:
        watch_for_subreaper(folder)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=run.after_fork)
    if "keep-gc" not in run.flags:
        gc.disable()
    if "trace" in run.flags:
        __import__("_tracemalloc").start(_TRACED_FRAMES)
    # Start-up garbage in the older generations could not be recognized later. Collecting also
    # empties the free lists, whose objects tracemalloc has not seen.
    gc.collect()
    marks.start()
    marks.end_start_up()


def _restore_environment(boot: str) -> None:
    """Remove only the launcher's entry from PYTHONPATH, since a wrapper may have added others."""
    was_set = "GCDUMP_RUN_PYTHONPATH" in os.environ
    for name in [name for name in os.environ if name.startswith("GCDUMP_RUN_")]:
        del os.environ[name]
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if boot not in entries:
        return
    entries.remove(boot)
    if entries or was_set:
        os.environ["PYTHONPATH"] = os.pathsep.join(entries)
    else:
        del os.environ["PYTHONPATH"]
