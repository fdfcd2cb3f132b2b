"""The code in a core runs confined, or not at all."""

import os
import re
import shutil
import signal
from pathlib import Path

import pytest
from subjects import core_of, status_of, without

from support import GCDUMP, call, gcdump, started, wait_until

SYS_PRCTL = 157


def test_a_traverse_that_creates_a_file_is_stopped(any_python, folder, rogue):
    core = core_of(any_python, folder, "import rogue; box = rogue.Box('create')")
    # The collection in the process itself shows that the code does what it says.
    (folder / "created").unlink()
    gcdump("analyze", core, cwd=folder)
    assert not (folder / "created").exists()


def confined_child(parent):
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    filters = int(status_of(parent)["Seccomp_filters"])
    return next((int(c) for c in children if int(status_of(c)["Seccomp_filters"]) > filters), None)


def is_gone(pid):
    try:
        return status_of(pid)["State"].startswith("Z")
    except OSError:
        return True


def test_the_sandbox_has_nothing_and_dies_with_gcdump(any_python, folder, rogue):
    if os.geteuid() != 0:
        pytest.skip("only root may look into the sandbox")
    core = core_of(any_python, folder, "import rogue; box = rogue.Box('loop'); abort()")
    with (
        core.open() as inherited,
        started(GCDUMP, "analyze", core, pass_fds=[inherited.fileno()]) as parent,
    ):
        pid = wait_until(lambda: confined_child(parent.pid))
        os.kill(pid, signal.SIGSTOP)
        try:
            proc = Path(f"/proc/{pid}")
            assert [os.readlink(link)[:5] for link in (proc / "fd").iterdir()] == ["pipe:"]
            assert not re.search(r"^\S+ ...s", (proc / "maps").read_text(), re.MULTILINE)
            assert b"PATH=" not in (proc / "environ").read_bytes()
            limits = (proc / "limits").read_text()
            assert re.search(r"cpu time +\d", limits) and re.search(r"address space +\d", limits)
            assert re.search(r"core file size +0 +0", limits)
            assert status_of(pid)["NoNewPrivs"] == "1"
        finally:
            parent.kill()
    wait_until(lambda: is_gone(pid))


def test_without_confinement_nothing_runs(any_python, folder, rogue):
    core = core_of(any_python, folder, "import rogue; box = rogue.Box('create'); abort()")
    done = call(*without(SYS_PRCTL, any_python), GCDUMP, "analyze", core, cwd=folder, status=3)
    assert "cannot be confined" in done.stderr and not done.stdout
    assert not (folder / "created").exists()


def test_a_missing_sandbox_is_named(any_python, folder):
    core = core_of(any_python, folder)
    alone = shutil.copy(GCDUMP, folder / "gcdump")
    assert f"cannot start {folder}/gcdump-sandbox" in call(alone, "top", core, status=3).stderr
