"""A heap shaped like an application that has just started: modules, classes, functions and code.

It needs `pip install django sqlalchemy pandas scipy`, and imports most of each.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import pkgutil
import warnings

PACKAGES = ("django", "sqlalchemy", "pandas", "scipy")
# These are no part of an application, or would run or download something.
LEFT_OUT = {"tests", "testing", "conftest", "__main__", "clipboard", "datasets"}


def import_with_submodules(name: str) -> None:
    with contextlib.suppress(Exception):  # many need settings, or an optional dependency
        module = importlib.import_module(name)
        for part in pkgutil.iter_modules(getattr(module, "__path__", [])):
            if part.name not in LEFT_OUT:
                import_with_submodules(f"{name}.{part.name}")


def build() -> list[object]:
    warnings.simplefilter("ignore")
    packages: list[object] = []
    for name in PACKAGES:
        packages.append(importlib.import_module(name))
        import_with_submodules(name)
    gc.collect()
    return packages
