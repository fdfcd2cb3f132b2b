"""What the tests share: the build, the interpreters, and ways to call both."""

import contextlib
import functools
import glob
import json
import os
import shutil
import signal
import subprocess
import textwrap
import time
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
    "3.13-free-threaded",
    "3.14-free-threaded",
]
FREE_THREADED = [version for version in VERSIONS if version.endswith("free-threaded")]
WITH_GIL = [version for version in VERSIONS if version not in FREE_THREADED]


def minor_of(version):
    return int(version.split("-")[0].split(".")[1])


@functools.cache
def find_interpreter(version):
    pyenv = os.environ.get("PYENV_ROOT", os.path.expanduser("~/.pyenv"))
    candidates = sorted(glob.glob(f"{pyenv}/versions/{version}.*/bin/python"))
    if (FETCHED / version / "python").exists():  # see scripts/pythons
        candidates.insert(0, str((FETCHED / version / "python").resolve()))
    for candidate in [*candidates, shutil.which(f"python{version}")]:
        if candidate and call(candidate, "-V", status=None).returncode == 0:
            return candidate
    return None


@functools.cache
def is_free_threaded(python):
    return call(python, "-c", "import sys; print(sys.abiflags)").stdout.strip() == "t"


def skip_if_free_threaded(python, reason):
    if is_free_threaded(python):
        pytest.skip(f"a free-threaded build {reason}")


def in_collectors_order(python, ids):
    """A free-threaded build goes by its allocator's pages, which any allocation may reorder."""
    return sorted(ids) if is_free_threaded(python) else list(ids)


def _environment(added):
    base = {"PYTHONPATH": str(BUILD / "python"), "PYTHONDONTWRITEBYTECODE": "1"}
    return {**os.environ, **base, **(added or {})}


def call(*command, status=0, env=None, timeout=300, **options):
    """Run a command with the built package importable. `status=None` accepts any exit status."""
    options.setdefault("text", True)
    done = subprocess.run(
        [str(part) for part in command],
        capture_output=True,
        env=_environment(env),
        timeout=timeout,
        **options,
    )
    assert status in (None, done.returncode), f"exit {done.returncode}\n{done.stdout}{done.stderr}"
    return done


@contextlib.contextmanager
def started(*command, env=None, **options):
    """A process in a session of its own, whose whole group is killed at the end of the block.

    So a test that fails, or reaches the timeout in pyproject.toml, never waits for it.
    """
    words = [str(part) for part in command]
    options = {"env": _environment(env), "start_new_session": True, **options}
    with subprocess.Popen(words, **options) as process:  # noqa: TID251
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.001)
    return found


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
