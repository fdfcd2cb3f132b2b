"""`gcdump watch`. The tests wait for its dumps to appear, and not for a time."""

import contextlib
import json
import os
import platform
import pty
import signal
import subprocess
import sys
import time

import pytest

from support import GCDUMP, gcdump, report, started

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or platform.machine() != "x86_64", reason="pids need x86-64 Linux"
)

SERVICE = """\
import os, sys, time
SESSIONS, RECENT = [], []
def handle():
    SESSIONS.append(bytearray(b"x" * 20_000))
    RECENT.append(bytes(30_000))
    del RECENT[:-50]
def serve():
    for _ in range(60):
        handle()
    os.write(1, b"%d\\n" % os.getpid())
    due = time.monotonic()
    while True:  # keeps its pace on a busy machine, where it would seem to be slowing down
        handle()
        due += 0.005
        time.sleep(max(0, due - time.monotonic()))
if "prefork" in sys.argv and os.fork() and os.fork():
    time.sleep(600)
serve()
"""
OFTEN = ("--every", "200ms")


@pytest.fixture
def start(tmp_path):
    """Starts a command in the test's folder, which is also that for temporary files."""
    (tmp_path / "app.py").write_text(SERVICE)
    env = {"TMPDIR": str(tmp_path), "TERM": "xterm"}
    usual = {"cwd": tmp_path, "env": env, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        yield lambda *command, **options: stack.enter_context(started(*command, **usual, **options))


def await_captures(watch, folder, pid, count):
    seen = set()
    while len(seen) < count:
        assert watch.poll() is None
        seen.update(folder.glob(f"dumps/{pid}-*.gcdump"))
        time.sleep(0.01)


def assert_names_the_line(found):
    (cause,) = found["causes"]
    assert cause["holder"] == "__main__.SESSIONS" and cause["rate"] > 0
    assert (cause["sites"][0]["line"], cause["sites"][0]["function"]) == (4, "handle")
    assert found["memory"]["rss"] > 0 and found["series"]["limit"]["seconds"] > 0


def test_ctrl_c_gives_the_report_that_diff_gives(any_python, start, tmp_path):
    service = start(any_python, "app.py")
    pid = int(service.stdout.readline())
    watch = start(GCDUMP, "watch", "--pid", pid, *OFTEN, "-o", "dumps", "--format", "json")
    await_captures(watch, tmp_path, pid, 11)
    os.killpg(watch.pid, signal.SIGINT)
    found = json.load(watch.stdout)
    assert watch.wait() == 0 and service.poll() is None
    assert_names_the_line(found)
    dumps = sorted(f"dumps/{name}" for name in os.listdir(tmp_path / "dumps"))
    assert len(dumps) in (8, 9)
    assert report("diff", *dumps, cwd=tmp_path) == found


def test_a_master_stands_for_its_workers_even_if_they_are_killed(any_python, start, tmp_path):
    master = start(any_python, "app.py", "prefork")
    output = ""
    while output.count("\n") < 2:
        output += master.stdout.readline()
    workers = sorted(map(int, output.split()))
    options = ["-o", "dumps", "--format", "json", "--fail-on", "growth"]
    watch = start(GCDUMP, "watch", "--pid", master.pid, *OFTEN, *options)
    await_captures(watch, tmp_path, master.pid, 5)
    os.killpg(master.pid, signal.SIGKILL)
    found = json.load(watch.stdout)
    assert watch.wait() == 1
    assert_names_the_line(found)
    assert found["causes"][0]["pids"] == workers
    assert f"process {master.pid} ended" in found["series"]["notes"][0]


@pytest.mark.parametrize("ending", ["Ctrl-C", "out of memory"])
def test_a_program_that_it_starts(any_python, start, tmp_path, ending):
    options = ["-o", "dumps", "--format", "json", "--report", "report.json"]
    watch = start(GCDUMP, "watch", *OFTEN, *options, "--", any_python, "app.py")
    pid = int(watch.stdout.readline())
    await_captures(watch, tmp_path, pid, len(list(tmp_path.glob("dumps/*"))) + 5)
    if ending == "Ctrl-C":
        os.killpg(watch.pid, signal.SIGINT)
    else:
        os.kill(pid, signal.SIGKILL)
    assert watch.wait() == (0 if ending == "Ctrl-C" else -signal.SIGKILL)
    found = json.loads((tmp_path / "report.json").read_text())
    assert_names_the_line(found)
    assert ("memory runs out" in str(found["series"]["notes"])) == (ending != "Ctrl-C")


def test_for_ends_the_program_that_it_started(any_python, start, tmp_path):
    watch = start(GCDUMP, "watch", "--for", "1s", "--", any_python, "app.py")
    assert "CPython" in watch.stdout.read() and watch.wait() == 0
    assert os.listdir(tmp_path) == ["app.py"]
    with pytest.raises(ProcessLookupError):
        os.killpg(watch.pid, 0)


def test_progress_on_a_terminal_and_no_file_after_a_kill(any_python, start, tmp_path):
    pid = int(start(any_python, "app.py").stdout.readline())
    screen, terminal = pty.openpty()
    watch = start(GCDUMP, "watch", "--pid", pid, *OFTEN, stderr=terminal)
    os.close(terminal)
    shown = b""
    while b": RSS " not in shown or b"(+" not in shown:
        shown += os.read(screen, 4096)
    watch.kill()
    os.close(screen)
    assert b"Ctrl-C" in shown and os.listdir(tmp_path) == ["app.py"]


def test_one_capture_passes_no_gate(any_python, start):
    service = start(any_python, "app.py")
    pid = int(service.stdout.readline())
    options = ["--every", "1h", "--fail-on", "growth"]
    watch = start(GCDUMP, "watch", "--pid", pid, *options, stderr=subprocess.PIPE)
    assert "watching" in watch.stderr.readline()
    service.kill()
    assert "only one capture" in watch.stdout.read() and watch.wait() == 1


def test_one_capture_writes_no_baseline_and_blames_no_program(any_python, start, tmp_path):
    service = start(any_python, "app.py")
    pid = int(service.stdout.readline())
    options = ["--every", "1h", "--write-baseline", "known"]
    watch = start(GCDUMP, "watch", "--pid", pid, *options, stderr=subprocess.PIPE)
    assert "watching" in watch.stderr.readline()
    service.kill()
    notes = watch.communicate(timeout=60)[1]
    assert "there was only one capture, so known is not written" in notes
    assert "program failed" not in notes and not (tmp_path / "known").exists()


# Each worker is replaced as soon as it has been captured.
RECYCLING = """
import glob, os, time
while True:
    worker = os.fork()
    if worker == 0:
        while not glob.glob(f"dumps/{os.getpid()}-*"):
            time.sleep(0.01)
        os._exit(0)
    print(worker, flush=True)
    os.waitpid(worker, 0)
"""


def test_workers_that_were_never_compared_fail_the_gate(any_python, start, tmp_path):
    master = start(any_python, "-c", RECYCLING)
    first_worker = int(master.stdout.readline())
    options = ["-o", "dumps", "--format", "json", "--fail-on", "growth"]
    watch = start(GCDUMP, "watch", "--pid", master.pid, *OFTEN, *options)
    await_captures(watch, tmp_path, master.pid, 5)
    os.killpg(watch.pid, signal.SIGINT)
    found = json.load(watch.stdout)
    assert watch.wait(60) == 1 and first_worker in found["uncompared"]["too_few_captures"]
    assert any("could not be compared" in failure for failure in found["gate"]["failures"])
    assert any("never compared" in note for note in found["series"]["notes"])


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ([], 2, "either --pid"),
        (["--pid", 2**31 - 1, "--", "python"], 2, "either --pid"),
        ([2**31 - 1], 2, "--pid 2147483647"),
        (["--every", "30", "--", "true"], 2, "30s"),
        (["--every", "1m", "--for", "5s", "--", "true"], 2, "shorter"),
        (["--pid", 2**31 - 1], 3, "no such process"),
        (["--", "./absent"], 3, "cannot be started"),
        (["--", "true"], 3, "no Python program"),
        (["-o", __file__, "--", "true"], 3, "folder"),
    ],
)
def test_mistakes_get_one_error(arguments, status, words):
    done = gcdump("watch", *arguments, status=status)
    assert words in done.stderr and done.stderr.count("error") == 1 and not done.stdout
