"""Where the analyzer is. capture/launch/launch.cc finds the way back."""

from __future__ import annotations

import os
import sys

_PACKAGE = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
_NAME = "gcdump.exe" if sys.platform == "win32" else "gcdump"


def find_executable() -> str | None:
    """The executable that came with this package: inside it in a wheel, else beside `python/`."""
    for folder in (os.path.join(_PACKAGE, "bin"), os.path.dirname(os.path.dirname(_PACKAGE))):
        path = os.path.join(folder, _NAME)
        if os.path.isfile(path):
            return path
    return None
