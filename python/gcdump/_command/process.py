"""Calls the gcdump executable."""

from __future__ import annotations

import os
from collections.abc import Iterable
from shutil import which
from subprocess import DEVNULL, PIPE, Popen  # by name: the code under test may patch the module
from typing import Union

from . import AnalysisError
from .executable import find_executable

StrPath = Union[str, "os.PathLike[str]"]

_EXECUTABLE = find_executable() or which("gcdump")


def call(arguments: Iterable[str], folder: StrPath | None = None) -> str:
    """Return what the command prints, whether or not its gate passes."""
    if _EXECUTABLE is None:
        raise AnalysisError("the gcdump executable is neither beside its package nor on PATH")
    command = [_EXECUTABLE, *arguments]
    with Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, cwd=folder) as process:
        output, errors = (part.decode(errors="replace") for part in process.communicate())
    if process.returncode not in (0, 1):
        raise AnalysisError(errors.strip() or f"gcdump ended with status {process.returncode}")
    return output
