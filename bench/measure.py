"""What the benchmarks share."""

from __future__ import annotations

import gc
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

BUILD = Path(os.environ.get("GCDUMP_BUILD", Path(__file__).resolve().parent.parent / "build"))
GCDUMP = BUILD / "gcdump"


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def collect_seconds() -> float:
    """Time CPython's own answer. With DEBUG_SAVEALL it, too, frees nothing."""
    gc.set_debug(gc.DEBUG_SAVEALL)
    taken = seconds(gc.collect)
    gc.set_debug(0)
    gc.garbage.clear()
    return taken


def run_gcdump(*arguments: object) -> Cost:
    """Run the command. GNU time starts it, since a child of ours would inherit our peak memory."""
    with tempfile.NamedTemporaryFile("r") as figures:
        timed = ["time", "--format", "%M", "--output", figures.name, GCDUMP, *map(str, arguments)]
        taken = seconds(lambda: subprocess.run(timed, stdout=subprocess.DEVNULL, check=True))
        return Cost(taken, int(figures.read()) * 1024)
