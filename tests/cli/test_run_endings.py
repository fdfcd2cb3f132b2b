"""`gcdump run` reports however its program ends, and ends the same way."""

import json
import os
import signal
import subprocess
import textwrap

import pytest

from support import GCDUMP, call, gcdump, report, started, wait_until

PRELUDE = """
import os, signal, sys, time
class Knot:
    def __init__(self):
        self.me = self
def serve(wait=lambda: time.sleep(60)):
    sessions = bytearray(5 << 20)
    Knot()
    print("ready", flush=True)
    wait()
"""
SERVICES = {
    "asleep": ("serve()", -signal.SIGTERM),
    "stuck in C": ("import ctypes; serve(ctypes.PyDLL(None).pause)", -signal.SIGTERM),
    "restores the default": (
        "signal.signal(15, print); signal.signal(15, signal.SIG_DFL); serve()",
        -signal.SIGTERM,
    ),
    "raises it again": (
        "signal.signal(15, lambda *_: (signal.signal(15, signal.SIG_DFL),\n"
        "os.kill(os.getpid(), 15))); serve()",
        -signal.SIGTERM,
    ),
    "exits": ("signal.signal(15, lambda *_: sys.exit(7)); serve()", 7),
    "exits hard": ("signal.signal(15, lambda *_: os._exit(0)); serve()", 0),
    "in a thread": (
        "import threading; threading.Thread(target=serve).start()",
        -signal.SIGTERM,
    ),
}


def stop(python, folder, source, send):
    """The exit status and the report. The folder is also that for temporary files."""
    command = [GCDUMP, "run", "-o", "heap.gcdump", "--format", "json", "--", python, "-Bc"]
    options = {"cwd": folder, "env": {"TMPDIR": str(folder)}, "stdout": subprocess.PIPE}
    with started(*command, PRELUDE + source, text=True, **options) as run:
        assert run.stdout.readline() == "ready\n"
        send(run.pid)
        output = run.communicate(timeout=60)[0]
    assert os.listdir(folder) == ["heap.gcdump"]
    return run.returncode, json.loads(output)


def knots(result):
    return sum(finding["types"].get("__main__.Knot", 0) for finding in result["findings"])


def run(python, source, *flags, **options):
    command = ["run", "--format", "json", *flags, "--", python, "-c"]
    return gcdump(*command, PRELUDE + textwrap.dedent(source), **options)


@pytest.mark.parametrize("service", SERVICES)
def test_a_terminated_service_is_reported(any_python, tmp_path, service):
    source, expected = SERVICES[service]
    status, result = stop(any_python, tmp_path, source, lambda pid: os.kill(pid, signal.SIGTERM))
    assert (status, knots(result)) == (expected, 1)


def test_the_frames_of_a_terminated_service_are_in_its_dump(python, tmp_path):
    _, result = stop(python, tmp_path, "serve()", lambda pid: os.killpg(pid, signal.SIGTERM))
    assert any("signal 15" in caveat["text"] for caveat in result["caveats"])
    assert not result["partial"]
    owner = report("top", tmp_path / "heap.gcdump")["owners"][0]["expression"]
    assert "local sessions in serve()" in owner


@pytest.mark.parametrize(
    "source",
    [
        "signal.signal(2, signal.SIG_DFL); serve()",
        "signal.signal(2, signal.default_int_handler); import asyncio\n"
        "async def main(): serve(int); await asyncio.sleep(60)\nasyncio.run(main())",
    ],
    ids=["default action", "asyncio"],
)
def test_ctrl_c(any_python, tmp_path, source):
    status, result = stop(any_python, tmp_path, source, lambda pid: os.killpg(pid, signal.SIGINT))
    assert (status, knots(result)) == (-signal.SIGINT, 1)


@pytest.mark.parametrize(
    ("end", "status"), [("os._exit(0)", 1), ("os._exit(5)", 5), ("os.kill(os.getpid(), 9)", -9)]
)
def test_an_abrupt_end_is_gated(any_python, end, status):
    done = run(any_python, f"Knot(); {end}", "--fail-on", "cycle", status=status)
    assert knots(json.loads(done.stdout)) == 1


@pytest.mark.parametrize("kill", [os.kill, os.killpg], ids=["alone", "with its group"])
@pytest.mark.parametrize("portable", ["", "1"], ids=["native", "portable"])
def test_a_killed_launcher_leaves_no_file(any_python, tmp_path, kill, portable):
    command = [GCDUMP, "run", "--peak", "--", any_python, "-c", PRELUDE + "serve()"]
    env = {"TMPDIR": str(tmp_path), "GCDUMP_PORTABLE": portable}
    with started(*command, env=env, stdout=subprocess.PIPE) as launcher:
        launcher.stdout.readline()
        assert os.listdir(tmp_path)
        kill(launcher.pid, signal.SIGKILL)
        wait_until(lambda: not os.listdir(tmp_path))


def test_a_run_removes_only_the_folders_that_no_run_is_using(any_python, tmp_path):
    """What kills a whole container leaves nobody to clear up."""
    env = {"TMPDIR": str(tmp_path)}
    command = [GCDUMP, "run", "--", any_python, "-c", PRELUDE + "serve()"]
    with started(*command, env=env, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        (tmp_path / "gcdump-of-the-user").mkdir()
        (tmp_path / "gcdump-of-the-user/launcher").touch()
        kept = set(os.listdir(tmp_path))
        (tmp_path / f"gcdump-{'0' * 16}").mkdir()
        (tmp_path / f"gcdump-{'0' * 16}/launcher").touch()
        run(any_python, "", env=env)
        assert set(os.listdir(tmp_path)) == kept and len(kept) == 2


def test_garbage_that_piled_up_is_put_down_to_gcdump(any_python):
    def first_screen(count, *flags):
        source = f"{PRELUDE}for _ in range({count}): Knot()"
        return "\n".join(
            gcdump("run", *flags, "--", any_python, "-c", source).stdout.splitlines()[:12]
        )

    piled_up = first_screen(100_000)
    assert "gcdump turned automatic collection off" in piled_up and "--keep-gc" in piled_up
    assert "--keep-gc" not in first_screen(100_000, "--keep-gc") + first_screen(10)


def test_an_end_in_the_middle_of_a_change_fails_no_gate(any_python):
    source = """
        import ctypes
        half_linked = []
        ctypes.c_size_t.from_address(id(half_linked) - 8).value = 0
        os._exit(0)
    """
    result = json.loads(run(any_python, source, "--fail-on", "protocol").stdout)
    assert any("middle of a change" in caveat["text"] for caveat in result["caveats"])


def test_a_service_may_give_up_its_rights(any_python):
    if os.getuid() != 0:
        pytest.skip("only root can change its user")
    assert knots(json.loads(run(any_python, "Knot(); os.setuid(65534)").stdout)) == 1


@pytest.mark.parametrize("flags", [[], ["--peak", "--workers"]], ids=["plain", "all"])
def test_the_program_gets_no_handler_thread_or_child(any_python, flags):
    source = """
        def look():
            status = dict(line.split(":", 1) for line in open("/proc/self/status"))
            try:
                os.waitpid(-1, os.WNOHANG | 0x40000000)  # __WALL
            except ChildProcessError:
                keys = ["Threads", "SigBlk", "SigIgn", "SigCgt"]
                print([status[key] for key in keys], os.listdir("/dev/fd"), file=sys.stderr)
        rows = [b"x" * (1 << 20) + bytes(number) for number in range(20)]
        look()
        if os.fork() == 0:
            look()
            os._exit(0)
        os.wait()
    """
    command = [any_python, "-c", PRELUDE + textwrap.dedent(source)]
    alone = call(*command).stderr
    assert len(alone.splitlines()) == 2
    assert gcdump("run", *flags, "--", *command).stderr.startswith(alone)


def test_trace_turns_tracemalloc_on(any_python):
    source = "import tracemalloc as t; sys.exit(t.is_tracing() and t.get_traceback_limit())"
    assert run(any_python, source, "--trace", status=None).returncode == 25
    assert run(any_python, source, status=None).returncode == 0


def test_the_variables_of_a_program_that_an_exception_ends(python, tmp_path):
    (tmp_path / "app.py").write_text(
        "def main():\n"
        "    seen = []\n"
        "    for size in range(100_000, 100_100):\n"
        "        seen.append(bytearray(size))\n"
        "    raise ValueError\n"
        "main()\n"
    )
    done = gcdump("run", "--format", "json", "--", python, tmp_path / "app.py", status=1)
    cause = json.loads(done.stdout)["causes"][0]
    assert (cause["holder"], cause["help"]) == ("local seen in main()", "")
    assert cause["sites"][0]["text"] == "seen.append(bytearray(size))"
