"""Installs a package for an interpreter other than the one that runs the tests."""

import os
import re
import sys
import tempfile

import pytest

from support import BUILD, FETCHED, ROOT, call, minor_of


def environment_with(package, version):
    """The release in scripts/requirements.txt, or the last before it that has a wheel."""
    pins = (ROOT / "scripts/requirements.txt").read_text()
    [release] = re.findall(rf"^{package}==(.+)$", pins, re.M)
    python = f"3.{minor_of(version)}"
    folder = FETCHED.parent / "packages" / f"{package}-{release}-{python}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        # Another test may be installing it too, so it gets its name only when it is whole.
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            pip = [sys.executable, "-m", "pip", "install", "--only-binary=:all:", "--no-compile"]
            where = ["--python-version", python, "--target", f"{scratch}/new"]
            if call(*pip, *where, f"{package}<={release}", status=None).returncode != 0:
                pytest.skip(f"{package} cannot be installed for CPython {python}")
            try:
                os.rename(f"{scratch}/new", folder)
            except OSError:
                assert folder.exists()
    return {"PYTHONPATH": f"{BUILD / 'python'}{os.pathsep}{folder}"}
