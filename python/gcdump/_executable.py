"""Finds the executable from the package. capture/launch/launch.cc does the reverse."""

from __future__ import annotations

import os
import sys

_PACKAGE = os.path.dirname(os.path.realpath(__file__))
_NAME = "gcdump.exe" if sys.platform == "win32" else "gcdump"


def find_executable() -> str | None:
    """Look inside the package, as in a wheel, and then beside the `python/` folder."""
    for folder in (os.path.join(_PACKAGE, "bin"), os.path.dirname(os.path.dirname(_PACKAGE))):
        path = os.path.join(folder, _NAME)
        if os.path.isfile(path):
            return path
    return None
