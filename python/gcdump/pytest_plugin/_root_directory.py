"""Keeps `--gcdump-baseline FILE` from moving pytest's root directory.

pytest chooses the root directory before it loads plugins, and until then it takes FILE for the path
of a test. The choice can't be undone, so pytest is restarted with `--gcdump-baseline=FILE`.
"""

from __future__ import annotations

import os
from pathlib import Path

import pytest

_PATH_OPTIONS = ("--gcdump-baseline", "--gcdump-write-baseline", "--gcdump-dir")
_ROOT_MARKERS = (
    *("pytest.toml", ".pytest.toml", "pytest.ini", ".pytest.ini"),
    *("pyproject.toml", "tox.ini", "setup.cfg", "setup.py"),
)


def corrected_arguments(config: pytest.Config) -> list[str] | None:
    """Return the arguments to restart with, or None if the root directory is already right."""
    arguments: list[str] = []
    misread = False
    for word in map(str, config.invocation_params.args):
        if arguments and arguments[-1] in _PATH_OPTIONS:
            arguments[-1] += f"={word}"
            misread |= os.path.exists(word)
        else:
            arguments.append(word)
    if not misread or hasattr(config, "workerinput") or _has_right_root(config):
        return None
    return arguments


def _has_right_root(config: pytest.Config) -> bool:
    here = config.invocation_params.dir
    paths = [Path(here, word.partition("::")[0]) for word in config.getoption("file_or_dir") or ()]
    existing = [os.path.abspath(path) for path in paths if path.exists()]
    try:
        start = Path(os.path.commonpath(existing or [str(here)]))
    except ValueError:  # the paths are on different drives
        return False
    for folder in (start, *start.parents):
        is_marked = any(os.path.isfile(folder / name) for name in _ROOT_MARKERS)
        if folder == config.rootpath:
            return is_marked or folder == here
        if is_marked:
            break
    return False
