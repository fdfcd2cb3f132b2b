"""Finds the source code of IPython's cells, and runs the body of a `%%gcdump` cell."""

from __future__ import annotations

import ast
import linecache
import re
import sys
from collections.abc import Callable
from functools import partial
from types import CodeType, FrameType
from typing import Any

# IPython turns a cell that starts with a magic command into one such call.
_CELL_MAGIC = "get_ipython().run_cell_magic("


def describe_cells(shell: Any) -> list[dict[str, str]]:
    """Return the cells as the dump's `notebook` record lists them, with the newest first."""
    cells = []
    for file, entry in reversed(list(linecache.cache.items())):
        number = _number_of(shell, file)
        # An entry that has not been read yet has only one item.
        text = "".join(entry[2]) if number is not None and len(entry) > 2 else ""
        if text and not text.startswith(_CELL_MAGIC):
            cells.append({"file": file, "name": f"In[{number}]", "text": text})
    return cells


def compile_cell(shell: Any, body: str) -> Callable[[], None]:
    """Return a function that runs the body of the current cell as IPython would."""
    # The comment takes the place of the magic command, so that the lines keep their numbers.
    source = "# %%gcdump\n" + shell.transform_cell(body)
    file = shell.compile.cache(source, _current_number(shell))
    statements = shell.transform_ast(shell.compile.ast_parse(source, filename=file)).body
    # In the mode "single", the value of an expression is displayed.
    shown = statements[-1:] if statements and isinstance(statements[-1], ast.Expr) else []
    codes = [
        shell.compile(ast.Module(statements[: len(statements) - len(shown)], []), file, "exec")
    ]
    if shown:
        codes.append(shell.compile(ast.Interactive(shown), file, "single"))
    return partial(_run, shell, codes)


def _run(shell: Any, codes: list[CodeType]) -> None:
    __tracebackhide__ = True
    for code in codes:
        exec(code, shell.user_global_ns, shell.user_ns)


def _number_of(shell: Any, file: str) -> int | None:
    # Jupyter's names for cells have no number, but from version 8.8 on IPython can look it up.
    describe = getattr(shell.compile, "format_code_name", None)
    words = describe(file) if describe else None
    found = re.match(r"In ?\[(\d+)\]|<ipython-input-(\d+)-", words[1] if words else file)
    return int(found[1] or found[2]) if found else None


def _current_number(shell: Any) -> int:
    """Versions of IPython differ in whether `execution_count` already counts the running cell."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if (number := _number_of(shell, frame.f_code.co_filename)) is not None:
            return number
        frame = frame.f_back
    return int(shell.execution_count)
