"""Runs the gcdump executable and reads its answers."""

from __future__ import annotations

import os
from collections.abc import Iterable
from shutil import which
from subprocess import PIPE, Popen  # imported by name, since a test may patch the module
from typing import Union

from .._executable import find_executable

StrPath = Union[str, "os.PathLike[str]"]

_EXECUTABLE = find_executable() or which("gcdump")


class AnalysisError(Exception):
    """The gcdump executable is missing, or it rejected a dump, a baseline or a settings file."""


def call(arguments: Iterable[str], folder: StrPath | None = None, stdin: bytes = b"") -> str:
    """Return what the command prints, whether or not its gate passes."""
    if _EXECUTABLE is None:
        raise AnalysisError("the gcdump executable was not found beside its package or on PATH")
    command = [_EXECUTABLE, *arguments]
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, cwd=folder) as process:
        output, errors = (part.decode(errors="replace") for part in process.communicate(stdin))
    if process.returncode not in (0, 1):
        raise AnalysisError(errors.strip() or f"gcdump exited with status {process.returncode}")
    return output
