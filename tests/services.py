"""Services of a master and three workers, for the tests of reports on several processes."""

import contextlib
import platform
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from support import started

needs_pids = pytest.mark.skipif(
    sys.platform != "linux" or platform.machine() != "x86_64", reason="pids need x86-64 Linux"
)

FORKS = """
import gc, os, sys, time
MENDED = "mended" in sys.argv
def fork_workers(work, count=3):
    done, tell = os.pipe()
    for _ in range(count):
        if os.fork() == 0:
            work()
            os.write(tell, b".")
            time.sleep(600)
        os.read(done, 1)
    print(flush=True)
    time.sleep(600)
"""

# For each remedy, a service that needs it, and follows it if MENDED is set.
ADVICE = {
    "gc-freeze": """
        ROWS = [[number, str(number)] for number in range(200_000)]
        gc.collect()
        if MENDED:
            gc.freeze()
        fork_workers(gc.collect)
    """,
    "share-buffer": """
        import array
        ROWS = [number / 2 for number in range(500_000)]
        gc.collect()
        if MENDED:
            ROWS, KEPT_FOR_A_FAIR_COMPARISON = array.array("d", ROWS), ROWS
        fork_workers(lambda: [0 for row in ROWS if row < 0])
    """,
    "preload": """
        def load():
            global ROWS
            ROWS = [[number, str(number)] for number in range(150_000)]
        if MENDED:
            load()
            gc.freeze()
        fork_workers(gc.collect if MENDED else load)
    """,
}


@contextlib.contextmanager
def serving(python, folder, source, *arguments):
    """Gives the master's pid, once its workers have done their work."""
    (folder / "app.py").write_text(FORKS + textwrap.dedent(source))
    with started(python, "app.py", *arguments, cwd=folder, stdout=subprocess.PIPE) as master:
        assert master.stdout.readline()
        yield master.pid


def smaps(pid, key):
    lines = map(str.split, Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines())
    return sum(int(line[1]) << 10 for line in lines if line[0] == f"{key}:")
