"""Lets a program have its own `struct.py`, although gcdump imported the standard one first."""

from __future__ import annotations

import os
import sys

_PathFinder = sys.modules["_frozen_importlib_external"].PathFinder


def forget_shadowed(names: set[str]) -> None:
    """Take out of sys.modules those of `names` that the program would find in another file.

    The names that gcdump has imported from them keep working.
    """
    search_path = [*_program_folders(), *sys.path]
    finders = sys.path_importer_cache.copy()
    shadowed = {name for name in names - {"gcdump"} if _is_shadowed(name, search_path)}
    for folder in sys.path_importer_cache.keys() - finders.keys():
        del sys.path_importer_cache[folder]
    for name in names:
        if name.partition(".")[0] in shadowed:
            del sys.modules[name]


def _program_folders() -> list[str]:
    """Return what may still be put first on sys.path. A wrong guess only costs an import."""
    program = sys.argv[0] if sys.argv else ""
    try:
        # A folder or zip file; and a script's folder, or for -c and -m the working directory.
        return [program, os.path.dirname(os.path.realpath(program))]
    except OSError:  # the working directory is gone
        return []


def _is_shadowed(name: str, search_path: list[str]) -> bool:
    loaded = getattr(sys.modules[name], "__spec__", None)
    if "." in name or loaded is None or not loaded.has_location:
        return False
    found = _PathFinder.find_spec(name, search_path)
    return found is not None and found.origin != loaded.origin
