"""Runs the programs of tests/programs."""

import tempfile
import textwrap
from pathlib import Path

from support import ROOT, call

PROGRAMS = ROOT / "tests" / "programs"
SAMPLE = ROOT / "testdata" / "rows-v1.jsonl"
PAYLOAD_BYTES = 1 << 18  # as in mistakes.py

PRELUDE = """
import gc, itertools, os, sys, weakref
import gcdump
from mistakes import *
numbers = itertools.count()
def dump(**options):
    gcdump.dump(f"{sys.argv[1]}/{next(numbers)}.gcdump", **options)
gc.collect()
gc.disable()
"""


def dumps_of(python, parent, statements):
    """Run `statements` with the mistakes at hand and collection off. Gives what dump() wrote."""
    folder = Path(tempfile.mkdtemp(dir=parent))
    source = f"{PRELUDE}{textwrap.dedent(statements)}\nsys.stdout.flush(); os._exit(0)"
    call(python, "-c", source, folder, cwd=PROGRAMS)
    return sorted(folder.glob("*.gcdump"))


def edges(hops):
    return [hop["edge"] for hop in hops]
