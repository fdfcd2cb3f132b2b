"""Installs a package for an interpreter other than the one that runs the tests."""

import os
import re
import sys
import tempfile

import pytest

from support import BUILD, FETCHED, FREE_THREADED, ROOT, call, minor_of


def environment_with(package, version, *extras):
    """The release in scripts/requirements.txt, or the last before it that has a wheel.

    pip chooses dependencies for its own interpreter, so `extras` names those of older ones.
    """
    pins = (ROOT / "scripts/requirements.txt").read_text()
    [release] = re.findall(rf"^{package}==(.+)$", pins, re.M)
    python = f"3.{minor_of(version)}"
    abi = [f"cp3{minor_of(version)}t"] if version in FREE_THREADED else []
    folder = FETCHED.parent / "packages" / "-".join([package, release, python, *abi, *extras])
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        # Another test may be installing it too, so it gets its name only when it is whole.
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            pip = [sys.executable, "-m", "pip", "install", "--only-binary=:all:", "--no-compile"]
            where = ["--python-version", python, "--target", f"{scratch}/new"]
            where += [f"--abi={name}" for name in abi]
            if call(*pip, *where, f"{package}<={release}", *extras, status=None).returncode != 0:
                pytest.skip(f"{package} cannot be installed for CPython {python}")
            try:
                os.rename(f"{scratch}/new", folder)
            except OSError:
                assert folder.exists()
    return {"PYTHONPATH": f"{BUILD / 'python'}{os.pathsep}{folder}"}
