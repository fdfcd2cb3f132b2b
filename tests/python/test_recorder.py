"""`gcdump.watch()`, and the report on its folder. The programs wait for dumps, and not for a time.

tests/oom/check_oom.py has the kernel kill such programs for real.
"""

import json
import os
import platform
import signal
import subprocess
import textwrap

import pytest

from support import BUILD, call, gcdump, report, require_mount_namespaces, started, wait_until

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="there is no native walker")

MIB = 1 << 20
PRELUDE = """\
import gcdump, glob, json, os, signal, sys, time
def rss():
    with open("/proc/self/statm") as statm:
        return int(statm.read().split()[1]) * 4096 >> 20
def dumps():
    return glob.glob(f"memory/{os.getpid()}-*.gcdump")
def status():
    for name in glob.glob(f"memory/{os.getpid()}-*.json"):
        with open(name) as file:
            return json.loads(file.read() or "{}")
    return {}
def wait_for(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline, status()
        time.sleep(0.01)
def grow(holder, mebibytes):
    while rss() < mebibytes:
        holder.append(b"%9d" % len(holder) * 11_650)
def die_at_the_limit(holder):
    grow(holder, 195)
    wait_for(lambda: status().get("memory_left", 1 << 30) < 10 << 20)
    wait_for(lambda: status()["skip"] == "memory")
    os.kill(os.getpid(), signal.SIGKILL)
"""
# Each size is past one step of the schedule, but short of two.
LEAK = """
SESSIONS = []
def log_in():
    for count, size in enumerate((68, 108, 135), 1):
        while rss() < size:
            SESSIONS.append(b"%9d" % len(SESSIONS) * 11_650)
            time.sleep(0.001)
        wait_for(lambda: len(dumps()) >= count)
    die_at_the_limit(SESSIONS)
"""
WATCH = 'gcdump.watch("memory", limit="200MiB")\n'


def run(python, folder, source, status=0, launcher=(), **options):
    (folder / "app.py").write_text(PRELUDE + textwrap.dedent(source))
    return call(*launcher, python, "-Werror", "app.py", cwd=folder, status=status, **options)


def run_until_killed(python, folder, source, **options):
    run(python, folder, source, status=-signal.SIGKILL, **options)
    return report("memory", cwd=folder)


def test_a_leak_is_named_with_its_line_after_the_kill(python, tmp_path):
    found = run_until_killed(python, tmp_path, WATCH + LEAK + "log_in()")
    cause, recording = found["causes"][0], found["recording"]
    assert (cause["kind"], cause["holder"]) == ("growth", "__main__.SESSIONS")
    assert cause["sites"][0]["text"].startswith("SESSIONS.append(")
    assert (recording["end"], recording["limit"]) == ("near-limit", 200 * MIB)
    assert recording["skip"] == "memory" and len(recording["dumps"]) >= 3
    assert found["process"]["source"] == "recorder"
    screen = gcdump("memory", cwd=tmp_path).stdout
    assert "probably killed for lack of memory" in screen.splitlines()[0]
    assert "--for" not in screen and "is reached" not in screen
    assert report("top", "memory", cwd=tmp_path)["memory"] == found["memory"]
    assert {path.stat().st_mode & 0o777 for path in tmp_path.glob("memory/*")} == {0o600}


def test_a_peak_is_named_with_the_thread_that_was_running(any_python, tmp_path):
    source = """
        import threading
        def idle():
            time.sleep(600)
        def export():
            sheet = []
            while rss() < 100:
                sheet.append(b"%9d" % len(sheet) * 11_650)
            while not dumps():
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGKILL)
        threading.Thread(target=export).start()
        idle()
    """
    found = run_until_killed(any_python, tmp_path, WATCH + textwrap.dedent(source))
    assert "sheet in export()" in found["causes"][0]["holder"]
    [running] = found["recording"]["running"]
    assert running["function"] != "idle" and running["file"].endswith("app.py")


def test_without_room_for_a_dump_the_function_is_still_known(python, tmp_path):
    source = """
        KEPT = []
        grow(KEPT, 150)
        gcdump.watch("memory", limit="200MiB")
        def export():
            grow(KEPT, 175)
            wait_for(lambda: glob.glob("memory/*.stacks"))
            die_at_the_limit(KEPT)
        export()
    """
    found = run_until_killed(python, tmp_path, source)
    assert found["partial"] and not found["recording"]["dumps"] and not found["causes"]
    assert found["recording"]["running"][0]["file"].endswith("app.py")
    assert "No garbage" not in gcdump("memory", cwd=tmp_path).stdout
    assert "no whole dump" in gcdump("top", "memory", cwd=tmp_path, status=3).stderr


def test_the_worker_that_was_killed_is_chosen_after_a_restart(any_python, tmp_path):
    forks = """
for leaks in (False, True):
    if os.fork() == 0:
        if leaks:
            with open("pid", "w") as file:
                file.write(str(os.getpid()))
            log_in()
        grow(kept := [], 70)
        wait_for(dumps)
        os._exit(0)
    os.wait()
"""
    run(any_python, tmp_path, WATCH + LEAK + forks)
    run(any_python, tmp_path, WATCH + "grow(OTHER := [], 110); wait_for(dumps)")
    found = report("memory", cwd=tmp_path)
    assert found["recording"]["pid"] == int((tmp_path / "pid").read_text())
    assert found["recording"]["other_processes"] >= 2 and "SESSIONS" in found["causes"][0]["title"]


def test_a_large_worker_that_ends_as_forks_do_is_not_called_killed(any_python, tmp_path):
    source = """
        grow(KEPT := [], 70)
        wait_for(dumps)
        grow(KEPT, 165)
        wait_for(lambda: status()["rss"] >> 20 >= 160 and not status()["racing"])
        os._exit(0)
    """
    run(any_python, tmp_path, WATCH + textwrap.dedent(source))
    assert report("memory", cwd=tmp_path)["recording"]["end"] == "unknown"


def test_a_dump_that_was_cut_short_is_ignored(any_python, tmp_path):
    last = (
        tmp_path
        / run_until_killed(any_python, tmp_path, WATCH + LEAK + "log_in()")["recording"]["dumps"][
            -1
        ]
    )
    last.write_bytes(last.read_bytes()[:-2000])
    (tmp_path / "memory/1-1700000000000.partial").write_bytes(b"\x28\xb5")
    found = report("memory", cwd=tmp_path)
    assert "SESSIONS" in found["causes"][0]["title"] and not found["partial"]
    assert [last.name in caveat["text"] for caveat in found["caveats"]].count(True) == 1


def test_a_running_process_and_one_that_exited_are_not_called_killed(any_python, tmp_path):
    source = "grow(KEPT := [], 70); wait_for(dumps); wait_for(status); print(flush=True); input()"
    (tmp_path / "app.py").write_text(PRELUDE + WATCH + source)
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with started(any_python, "app.py", cwd=tmp_path, **pipes) as program:
        program.stdout.readline()
        assert report("memory", cwd=tmp_path)["recording"]["end"] == "running"
        program.communicate(b"\n", timeout=60)
    wait_until(lambda: report("memory", cwd=tmp_path)["recording"]["end"] == "exited")


def test_the_program_notices_nothing(python, tmp_path):
    source = """
        import logging, subprocess, threading, warnings
        def threads():
            return len(os.listdir("/proc/self/task"))
        before = os.listdir("/proc/self/fd"), threading.enumerate(), sys._current_frames().keys()
        signal.signal(signal.SIGCHLD, lambda *_: print("SIGCHLD"))
        gcdump.watch("memory", limit="200MiB")
        grow(KEPT := [], 70)
        wait_for(dumps)
        now = os.listdir("/proc/self/fd"), threading.enumerate(), sys._current_frames().keys()
        assert now == before
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for _ in range(20):
                if os.fork() == 0:
                    os._exit(threads())
                assert os.WEXITSTATUS(os.wait()[1]) == 2
                wait_for(lambda: threads() == 2)
        assert not caught, caught[0]
        subprocess.run(["true"], preexec_fn=lambda: threads() == 1 or os._exit(1), check=True)
        grow(KEPT, 110)
        wait_for(lambda: len(dumps()) > 1)
    """
    done = run(python, tmp_path, source)
    assert (done.stdout, done.stderr) == ("", "")


def test_it_can_be_started_by_a_thread_that_ends(python, tmp_path):
    source = """
        import threading
        starter = threading.Thread(target=gcdump.watch, args=["memory", 200 << 20])
        starter.start()
        starter.join()
        grow(KEPT := [], 70)
        wait_for(dumps)
    """
    run(python, tmp_path, source)
    assert report("memory", cwd=tmp_path)["causes"][0]["holder"] == "__main__.KEPT"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can change its user")
def test_a_worker_that_gives_up_root_takes_its_recorder_along(any_python, tmp_path):
    source = """
        import shutil, tempfile
        os.chdir(home := tempfile.mkdtemp())
        os.chmod(home, 0o755)
        gcdump.watch("memory", limit="200MiB")
        if os.fork() == 0:
            os.setuid(65534)
            grow(KEPT := [], 70)
            wait_for(dumps)
            for thread in glob.glob("/proc/self/task/*/status"):
                with open(thread) as file:
                    assert "Uid:\\t65534\\t65534" in file.read()
            os._exit(42)
        result = os.wait()[1]
        shutil.rmtree(home)
        sys.exit(os.WEXITSTATUS(result))
    """
    run(any_python, tmp_path, source, status=42)


def test_the_folder_stays_within_its_size_and_keeps_other_files(any_python, tmp_path):
    (tmp_path / "memory").mkdir()
    for pid in range(1, 11):
        old = tmp_path / f"memory/{pid}-1700000000000-00000001000-10pct.gcdump"
        old.write_bytes(bytes(MIB))
        os.utime(old, (1_700_000_000,) * 2)
    others = [tmp_path / "memory" / name for name in ("2027-01.json", "heap.gcdump", "1-2.partial")]
    for other in others:
        other.touch()
    source = 'gcdump.watch("memory", "200MiB", max_disk="4MiB"); grow(K := [], 70); wait_for(dumps)'
    run(any_python, tmp_path, source)
    assert MIB < sum(path.stat().st_size for path in tmp_path.glob("memory/*")) <= 4 * MIB
    assert all(other.exists() for other in others)


def test_a_full_disk_never_reaches_the_program(any_python, tmp_path):
    require_mount_namespaces()
    (tmp_path / "memory").mkdir()
    mount = 'mount -t tmpfs -o size=64k tmpfs memory && exec "$@"'
    source = """
        grow(KEPT := [], 70)
        wait_for(lambda: status().get("skip") == "disk")
        assert not dumps() and not glob.glob("memory/*.partial")
    """
    launcher = ["unshare", "-rm", "sh", "-c", mount, "-"]
    done = run(any_python, tmp_path, WATCH + textwrap.dedent(source), launcher=launcher)
    assert (done.stdout, done.stderr) == ("", "")


def test_what_keeps_it_from_starting_is_said_in_one_line(any_python, tmp_path):
    said = run(any_python, tmp_path, 'gcdump.watch("app.py/memory")').stderr
    assert said == "gcdump: nothing will be recorded in app.py/memory: Not a directory\n"
    said = run(any_python, tmp_path, WATCH, env={"GCDUMP_PORTABLE": "1"}).stderr
    assert said.startswith("gcdump: nothing will be recorded") and said.count("\n") == 1
    wrong = run(any_python, tmp_path, 'gcdump.watch("memory", "lots")', status=1).stderr
    assert "ValueError: limit: 'lots' must be a size" in wrong


def test_a_short_and_small_process_leaves_nothing(any_python, tmp_path):
    run(any_python, tmp_path, WATCH)
    assert not list(tmp_path.glob("memory/*"))
    assert "no whole dump" in gcdump(tmp_path / "memory", status=3).stderr


def test_the_variable_starts_it_and_costs_no_import_when_unset(python, tmp_path):
    start = f"import site; site.addsitedir({str(BUILD / 'python')!r})\n"
    call(python, "-c", start + "import sys; assert 'gcdump' not in sys.modules")
    (tmp_path / "app.py").write_text(start + PRELUDE + "grow(KEPT := [], 70); wait_for(dumps)")
    variables = {"GCDUMP_WATCH": "memory", "GCDUMP_WATCH_LIMIT": "200M"}
    call(python, "app.py", cwd=tmp_path, env=variables)
    [status] = tmp_path.glob("memory/*.json")
    assert json.loads(status.read_text())["memory_limit"] == 200 * MIB
    said = call(python, "-c", start, cwd=tmp_path, env={**variables, "GCDUMP_WATCH_LIMIT": "x"})
    assert "GCDUMP_WATCH" in said.stderr and said.stderr.count("\n") == 1
