"""What the tests share: the build, the interpreters, and ways to call both."""

import functools
import glob
import json
import os
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("GCDUMP_BUILD", ROOT / "build")).resolve()
GCDUMP = BUILD / "gcdump"
FETCHED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "gcdump/pythons")
VERSIONS = [
    "3.9",
    "3.10",
    "3.11",
    "3.12",
    "3.13",
    "3.13-debian",
    "3.14-incremental",
    "3.14",
    "3.15",
]


def minor_of(version):
    return int(version.split("-")[0].split(".")[1])


@functools.cache
def find_interpreter(version):
    pyenv = os.environ.get("PYENV_ROOT", os.path.expanduser("~/.pyenv"))
    candidates = sorted(glob.glob(f"{pyenv}/versions/{version}.*/bin/python"))
    if (FETCHED / version / "python").exists():  # see scripts/pythons
        candidates.insert(0, str((FETCHED / version / "python").resolve()))
    for candidate in [*candidates, shutil.which(f"python{version}")]:
        if candidate and subprocess.run([candidate, "-V"], capture_output=True).returncode == 0:
            return candidate
    return None


def call(*command, status=0, env=None, timeout=300, **options):
    """Run a command with the built package importable. `status=None` accepts any exit status."""
    base = {"PYTHONPATH": str(BUILD / "python"), "PYTHONDONTWRITEBYTECODE": "1"}
    options.setdefault("text", True)
    done = subprocess.run(
        [str(part) for part in command],
        capture_output=True,
        env={**os.environ, **base, **(env or {})},
        timeout=timeout,
        **options,
    )
    assert status in (None, done.returncode), f"exit {done.returncode}\n{done.stdout}{done.stderr}"
    return done


def require_mount_namespaces():
    if call("unshare", "-rm", "true", status=None).returncode != 0:
        pytest.skip("mount namespaces cannot be made here")


def run_script(python, folder, source, *arguments, **options):
    """Write `source` to folder/app.py and run it there."""
    (folder / "app.py").write_text(textwrap.dedent(source), encoding="utf-8")
    return call(python, "app.py", *arguments, cwd=folder, **options)


def gcdump(*arguments, **options):
    return call(GCDUMP, *arguments, **options)


def report(*arguments, **options):
    return json.loads(gcdump(*arguments, "--format", "json", **options).stdout)


def rows(heap):
    """The records of a dump, in the row form."""
    return [json.loads(line) for line in gcdump("export", heap, "--to", "rows").stdout.splitlines()]
