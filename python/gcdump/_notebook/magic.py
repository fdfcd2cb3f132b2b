"""`%gcdump` and `%%gcdump`: dumps the kernel, runs the command on that, and shows what it says."""

from __future__ import annotations

import html
import os
import re
import shlex
import tempfile
from importlib import import_module
from inspect import getdoc
from typing import Any

from .._capture import dump
from .._command import AnalysisError, call
from .._command.queries import add_records
from .cells import compile_cell, describe_cells

_COMMANDS = ("analyze", "show", "query", "why", "top", "threads", "savings", "gc", "export")
# These take a piece of Python or SQL, whose quotes a shell's rules would remove.
_TAKE_TEXT = ("show", "query")
_OPTION = r"(?:^|\s)(--previews|--text|(?:--limit|--format|--output|-o)[= ]\S+)(?=\s|$)"

# The page cannot reach the notebook, and its styles cannot change the notebook's.
_FRAME = (
    '<iframe title="gcdump report" sandbox="allow-scripts" srcdoc="{}" '
    'style="width: 100%; height: 720px; border: 1px solid #8886; resize: vertical"></iframe>'
)


def register(shell: Any) -> None:
    def gcdump(line: str, cell: str | None = None) -> None:
        """Report what holds the memory of this kernel, or what one cell leaves behind.

        %gcdump                     what holds the memory, and the lines that keep it
        %gcdump show CACHE          one object, its largest entries and its referrers
        %gcdump query select ...    a question in SQL
        %gcdump top                 likewise: why, threads, savings, gc and export
        %%gcdump                    runs the cell, and reports what grew

        --previews records keys and the starts of strings, which are then saved with the notebook.
        --text prints text in Jupyter, instead of showing the HTML report.
        Other options are those of the gcdump command.
        """
        __tracebackhide__ = True  # IPython then leaves this frame out of a cell's traceback
        try:
            if line.strip() in ("-h", "--help"):
                print(getdoc(gcdump))
            else:
                _run_magic(shell, line, cell)
        except AnalysisError as error:
            # IPython prints this kind of error without a traceback.
            usage_error = import_module("IPython.core.error").UsageError
            raise usage_error(str(error).removeprefix("gcdump: error: ")) from None

    # Otherwise IPython replaces {x} and $x in an expression or a query with their values.
    no_var_expand = import_module("IPython.core.magic").no_var_expand
    shell.register_magic_function(no_var_expand(gcdump), "line_cell")


def _run_magic(shell: Any, line: str, cell: str | None) -> None:
    __tracebackhide__ = True
    command, words = _parse(line, is_cell=cell is not None)
    previews, as_text = "--previews" in words, "--text" in words
    words = [word for word in words if word != "--text"]
    chooses_file = any(word.startswith(("-o", "--output")) for word in words)
    if command == "export" and not chooses_file:
        raise AnalysisError("%gcdump export needs a file to write, as in -o heap.pb.gz")
    with tempfile.TemporaryDirectory(prefix="gcdump-") as folder:
        titles = ["this kernel"] if cell is None else ["before the cell", "after the cell"]
        dumps = [os.path.join(folder, f"{number}.gcdump") for number in range(len(titles))]
        is_report = command in ("analyze", "diff")
        # A project's settings are for its CI gate, and a kernel has no gate to pass.
        arguments = [command, *dumps, *words] + ["--no-config"] * is_report
        if cell is not None and words:
            _check_options(arguments, folder)
        run_cell = None if cell is None else compile_cell(shell, cell)
        dump(dumps[0], previews=previews)
        if run_cell is not None:
            run_cell()
            dump(dumps[1], previews=previews)
        cells = describe_cells(shell)
        for path, title in zip(dumps, titles):
            add_records(path, path, [{"notebook": title, "cells": cells}])

        text = call(arguments)
        chooses_output = chooses_file or any(word.startswith("--format") for word in words)
        if is_report and hasattr(shell, "kernel") and not as_text and not chooses_output:
            page = _FRAME.format(html.escape(call([*arguments, "--format=html"])))
            shell.display_pub.publish({"text/plain": text, "text/html": page})
        else:
            print(text, end="")


def _check_options(arguments: list[str], folder: str) -> None:
    """A cell may run for long. With good options, the command fails only for lack of the dumps."""
    try:
        call(arguments)
    except AnalysisError as error:
        if folder not in str(error):
            raise


def _parse(line: str, is_cell: bool) -> tuple[str, list[str]]:
    """Return the command, and its arguments apart from the heap."""
    found = re.match(rf"((?:{_OPTION})*)\s*(\w*)(.*)", line.strip(), re.S)
    assert found is not None  # every part of the pattern is optional
    command, rest = found[3], f"{found[1]} {found[4]}"
    if command and is_cell:
        raise AnalysisError(f"%%gcdump takes only options; to run {command}, use %gcdump")
    if command == "explore":
        raise AnalysisError(
            f"explore needs a terminal; in one, run `gcdump explore --pid {os.getpid()}`"
        )
    if command and command not in _COMMANDS:
        raise AnalysisError(
            f"%gcdump has no command {command}; it has {', '.join(_COMMANDS)}. "
            f"To see an object, write %gcdump show {line.strip()}"
        )
    if command not in _TAKE_TEXT:
        try:
            return command or ("diff" if is_cell else "analyze"), shlex.split(rest)
        except ValueError as error:
            raise AnalysisError(f"{line}: {str(error).lower()}") from None
    options = [word for option in re.findall(_OPTION, rest) for word in option.split()]
    text = re.sub(_OPTION, "", rest).strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    return command, [*options, text] if text else options
