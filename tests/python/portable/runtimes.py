"""Runs a script beside a copy of portable.py, on a native interpreter or on Pyodide."""

import shutil
import textwrap
from pathlib import Path

import pytest

from support import BUILD, VERSIONS, WITH_GIL, call, find_interpreter

HERE = Path(__file__).resolve().parent
PORTABLE = BUILD / "python/gcdump/portable.py"
# On a free-threaded build it says that its result is partial; see test_fallback.py.
RUNTIMES = [*WITH_GIL, "pyodide", "pyodide-next"]


def command(runtime):
    if runtime in VERSIONS:
        return [find_interpreter(runtime) or pytest.skip(f"CPython {runtime} is not installed")]
    if not (shutil.which("node") and (HERE / "node_modules" / runtime).is_dir()):
        pytest.skip(f"{runtime} is not installed: run `npm install` in tests/python/portable")
    return ["node", HERE / "run_pyodide.mjs", runtime]


def run(runtime, folder, source, *arguments):
    """`source` is a script's text, or its path."""
    text = source.read_text("utf-8") if isinstance(source, Path) else textwrap.dedent(source)
    (folder / "app.py").write_text(text, encoding="utf-8")
    shutil.copy(PORTABLE, folder)
    return call(*command(runtime), "app.py", *arguments, cwd=folder)
