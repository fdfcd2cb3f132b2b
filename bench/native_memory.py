"""How much of the growth of RSS gcdump charges to the holder, for libraries with native memory.

    python bench/native_memory.py [CASE...]

The interpreter that runs it needs the packages that the cases import; others are skipped by name.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

BUILD = Path(os.environ.get("GCDUMP_BUILD", Path(__file__).resolve().parent.parent / "build"))

# What to run once, and an expression whose value is kept at each step.
CASES = {
    "bz2": ("import bz2, os", "[c := bz2.BZ2Compressor(), c.compress(os.urandom(400_000))][0]"),
    "cffi": (
        "import cffi; ffi = cffi.FFI()",
        "[p := ffi.new('char[]', 1 << 20), ffi.memmove(p, b'x' * (1 << 20), 1 << 20)][0]",
    ),
    "cryptography": (
        "from cryptography.hazmat.primitives.asymmetric import ec",
        "[ec.generate_private_key(ec.SECP256R1()) for _ in range(300)]",
    ),
    "django": (
        "import django, django.conf, django.test\n"
        "django.conf.settings.configure(ROOT_URLCONF='__main__', ALLOWED_HOSTS=['*'])\n"
        "django.setup(); from django import http, urls\n"
        "urlpatterns = [urls.path('', lambda request: http.HttpResponse(b'x' * 500_000))]",
        "django.test.Client().get('/')",
    ),
    "duckdb": (
        "import duckdb",
        "duckdb.connect().execute('create table t as select random() from range(100000)')",
    ),
    "expat": (
        "import pyexpat",
        "[p := pyexpat.ParserCreate(), p.Parse(b'<a>' * 5000)][0]",
    ),
    "lxml": (
        "from lxml import etree",
        "etree.fromstring(b'<a>' + b'<b c=\"d\">e</b>' * 3000 + b'</a>')[9]",
    ),
    "lzma": (
        "import lzma, os",
        "[c := lzma.LZMACompressor(preset=0), c.compress(os.urandom(99_000))][0]",
    ),
    "mmap": ("import mmap", "[m := mmap.mmap(-1, 8 << 20), m.write(b'x' * (1 << 20))][0]"),
    "pandas": (
        "import numpy, pandas",
        "pandas.DataFrame({'key': numpy.arange(50_000) % 99, 'value': 0.5}).groupby('key').cumsum()"
        ".assign(other=1.0)",
    ),
    "Pillow": ("from PIL import Image", "Image.new('RGB', (500, 500), 'red')"),
    "polars": ("import polars", "polars.select(polars.int_range(0, 130_000))"),
    "protobuf": (
        "from google.protobuf import struct_pb2; MESSAGE = struct_pb2.ListValue()",
        "MESSAGE.extend(['x' * 1000] * 1000)",
    ),
    "pyarrow": ("import pyarrow", "pyarrow.array(range(130_000))"),
    "regex": (
        "import itertools, regex; numbers = itertools.count()",
        "regex.compile('|'.join(f'w{next(numbers)}.' for _ in range(600)), cache_pattern=False)",
    ),
    "scipy": (
        "import numpy, scipy.spatial; POINTS = numpy.random.rand(8000, 2)",
        "scipy.spatial.cKDTree(POINTS, leafsize=1)",
    ),
    "sqlite3": (
        "import sqlite3",
        "sqlite3.connect(':memory:').execute('create table t as select randomblob(1000000)')"
        ".connection",
    ),
    "ssl": ("import ssl", "ssl.create_default_context()"),
    "zlib": ("import os, zlib", "[c := zlib.compressobj(), c.compress(os.urandom(200_000))][0]"),
}

PROGRAM = """
import gc, sys, gcdump
{setup}
KEPT = []
for name, steps in (("before", 3), ("after", 40)):
    for _ in range(steps):
        KEPT.append((lambda: {step})())
    gc.collect()
    gcdump.dump(name + ".dump")
    print(flush=True)
    sys.stdin.readline()
"""


def gcdump(folder: str, *arguments: object) -> str:
    command = [str(word) for word in (BUILD / "gcdump", *arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def describe(report: dict[str, Any]) -> str:
    grown = report["memory"]["rss"] - report["before"]["memory"]["rss"]
    held = sum(cause["bytes"] for cause in report["causes"] if cause["kind"] == "growth")
    return f"{held / grown:.0%}"


def measure(name: str, folder: str) -> str:
    setup, step = CASES[name]
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM.format(setup=setup, step=step)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(BUILD / "python")},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    ) as program:
        assert program.stdin and program.stdout
        for moment in ("before", "after"):
            if not program.stdout.readline():
                return f"| {name} | skipped |"
            gcdump(folder, "capture", "--pid", program.pid, "-o", f"{moment}.pid")
            program.stdin.write(b"\n")
    reports = [
        json.loads(gcdump(folder, "diff", f"before.{way}", f"after.{way}", "--format=json"))
        for way in ("dump", "pid")
    ]
    memory, before = reports[0]["memory"], reports[0]["before"]["memory"]
    cells = [
        name,
        f"{(memory['rss'] - before['rss']) / 2**20:.0f} MiB",
        *map(describe, reports),
        f"{memory['unknown'] / memory['rss']:.1%}",
        reports[0]["causes"][0]["title"] if reports[0]["causes"] else "",
    ]
    return f"| {' | '.join(cells)} |"


def main(names: list[str]) -> None:
    print("| library | RSS grew | charged: dump() | pid | unknown | first cause |")
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            print(measure(name, folder), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
