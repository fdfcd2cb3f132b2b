"""A program behaves the same while `watch` observes it, whatever it or gcdump does."""

import errno
import json
import platform
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from observed_cases import STARTS, STORES

from observing import (
    LARGE_BUDGET,
    has_old_samples,
    own_lines,
    records_of,
    serving,
    watch_until,
    write_program,
)
from support import GCDUMP, call, gcdump, started, wait_until

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or platform.machine() != "x86_64", reason="pids need x86-64 Linux"
)

LEAK = """
        KEPT = []
        def leak(add=KEPT.append):
            add(bytearray(9000))  # blamed
        def is_observed():
            status = open("/proc/thread-self/status").read()
            return "TracerPid:\\t0" not in status
        def complain(text):
            open("complaints", "a").write(f"{text}\\n")
"""


def status_of(pid, key):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(line.split()[1] for line in lines if line.startswith(f"{key}:"))


def is_being_observed(pid):
    """A capture has a tracer too, but then the process is stopped."""
    return status_of(pid, "TracerPid") != "0" and status_of(pid, "State") == "S"


def observe(source, python, folder):
    (line,) = write_program(folder, LEAK + source)
    with serving(python, folder) as service:
        found = watch_until(has_old_samples(6), service.pid, folder)
        assert service.poll() is None and status_of(service.pid, "TracerPid") == "0"
    assert not (folder / "complaints").exists(), (folder / "complaints").read_text()
    assert own_lines(found["causes"][0]["stacks"][0])[0] == line


def test_it_gets_its_own_signals_and_no_others(any_python, tmp_path):
    source = """
        import signal
        GOT = []
        for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
            signal.signal(number, lambda number, _: GOT.append(number))
        TURN = itertools.cycle([signal.SIGURG, signal.SIGUSR1, signal.SIGTRAP, signal.SIGCONT])
        def step():
            signal.raise_signal(number := next(TURN))
            leak()
            if GOT != [number]:
                complain(GOT)
            GOT.clear()
    """
    observe(source, any_python, tmp_path)


def test_a_thread_that_waits_for_signals_gets_none(any_python, tmp_path):
    source = """
        import signal
        def wait():
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            while True:
                if (got := signal.sigwait(signal.valid_signals())) != signal.SIGUSR1:
                    complain(got)
                KEPT.append(None)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        (WAITER := threading.Thread(target=wait)).start()
        def step():
            leak()
            signal.pthread_kill(WAITER.ident, signal.SIGUSR1)
    """
    observe(source, any_python, tmp_path)


def test_its_children_are_not_observed(any_python, tmp_path):
    source = """
        import subprocess
        TURN = itertools.count()
        def step():
            leak()
            if next(TURN) % 10:
                return
            if (child := os.fork()) == 0:
                leak()
                os._exit(8 if is_observed() else 7)
            statuses = os.waitpid(child, 0)[1] >> 8, subprocess.call(["sh", "-c", "exit 5"])
            if statuses != (7, 5):
                complain(statuses)
    """
    observe(source, any_python, tmp_path)


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("os._exit(9)", 9),
        ("os.kill(os.getpid(), 15)", -15),
        ("os.execvp('sh', ['sh', '-c', 'sleep 0.2; exit 6'])", 6),
        ("threading.Thread(target=os.execvp, args=('sh', ['sh', '-c', 'exit 4'])).start()", 4),
    ],
)
def test_it_may_end_or_exec_while_it_is_observed(ending, status, any_python, tmp_path):
    source = f"""
        RUN = [0]
        def step():
            leak()
            RUN[0] = RUN[0] + 1 if is_observed() else 0
            if RUN[0] == 3 or len(KEPT) > 1500:
                {ending}
    """
    write_program(tmp_path, LEAK + source)
    command = ["watch", "--every", "400ms", *LARGE_BUDGET, "--", any_python, "app.py"]
    assert "KEPT" in gcdump(*command, cwd=tmp_path, status=status).stdout


def test_it_outlives_gcdump_being_killed_or_suspended(any_python, tmp_path):
    write_program(tmp_path, LEAK + "\n        step = leak\n")
    with serving(any_python, tmp_path) as service:
        command = [GCDUMP, "watch", "--pid", service.pid, "--every", "300ms"]
        for turn, how in enumerate([signal.SIGKILL] * 3 + [signal.SIGTSTP]):
            options = {"start_new_session": False, "process_group": 0}
            with started(*command, stderr=subprocess.DEVNULL, **options) as watch:
                wait_until(lambda: is_being_observed(service.pid))
                time.sleep(turn * 0.013)
                watch.send_signal(how)
                wait_until(lambda: status_of(service.pid, "TracerPid") == "0")
                before = int(status_of(service.pid, "VmRSS"))
                wait_until(lambda: int(status_of(service.pid, "VmRSS")) > before + 100)  # noqa: B023


def test_job_control_still_works(any_python, tmp_path):
    write_program(tmp_path, LEAK + "\n        step = leak\n")
    with (
        serving(any_python, tmp_path) as service,
        started(GCDUMP, "watch", "--pid", service.pid, "--every", "300ms"),
    ):
        wait_until(lambda: is_being_observed(service.pid))
        service.send_signal(signal.SIGSTOP)
        wait_until(lambda: status_of(service.pid, "State") == "T")
        before = int(status_of(service.pid, "VmRSS"))
        time.sleep(0.5)
        assert int(status_of(service.pid, "VmRSS")) == before
        service.send_signal(signal.SIGCONT)
        wait_until(lambda: int(status_of(service.pid, "VmRSS")) > before + 100)


def test_a_program_that_watch_starts_is_observed(any_python, tmp_path):
    (line,) = write_program(tmp_path, LEAK + "\n        step = leak\n")
    options = ["--every", "400ms", "--for", "3s", "--format", "json", "--report", "report.json"]
    gcdump("watch", *options, *LARGE_BUDGET, "--", any_python, "app.py", cwd=tmp_path)
    found = json.loads((tmp_path / "report.json").read_text())
    if any("could not be observed" in caveat["text"] for caveat in found["caveats"]):
        pytest.skip("this machine has no watchpoints")
    assert own_lines(found["causes"][0]["stacks"][0])[0] == line


DENY_PERF = """
#include <seccomp.h>
#include <stdlib.h>
#include <unistd.h>
int main(int count, char** words) {
  scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
  seccomp_rule_add(filter, SCMP_ACT_ERRNO(atoi(words[1])), SCMP_SYS(perf_event_open), 0);
  return seccomp_load(filter) || execv(words[2], words + 2);
}
"""


@pytest.fixture
def without_perf(tmp_path):
    """A command that runs another as Docker's default seccomp profile would, given an errno."""
    call("cc", "-x", "c", "-", "-o", tmp_path / "deny", "-lseccomp", input=DENY_PERF)
    return tmp_path / "deny"


@pytest.mark.parametrize(
    ("error", "advice"), [("EPERM", "--cap-add PERFMON"), ("ENOENT", "no hardware watchpoints")]
)
def test_without_perf_it_says_why_and_guesses(error, advice, without_perf, any_python, tmp_path):
    write_program(
        tmp_path, STORES["sorted list"].replace('getattr(ITEMS, "append")', "ITEMS.append")
    )
    with serving(any_python, tmp_path) as service:
        found = watch_until(
            bool, service.pid, tmp_path, prefix=(without_perf, getattr(errno, error))
        )
    (caveat,) = found["caveats"]
    assert advice in caveat["text"] and not found["partial"]
    assert found["causes"][0]["stacks"] == [] and "(a guess)" in found["causes"][0]["text"]


def test_without_perf_a_healthy_program_gets_no_note(without_perf, any_python, tmp_path):
    source = """
        CACHE = []
        def step():
            if len(CACHE) < 150:
                CACHE.append(bytearray(9000))
    """
    write_program(tmp_path, source)
    with serving(any_python, tmp_path) as service:
        command = [without_perf, errno.EPERM, GCDUMP, "watch", "--pid", service.pid, "-o", "dumps"]
        text = call(*command, "--every", "400ms", "--for", "4s", cwd=tmp_path).stdout
    assert any(map(records_of, tmp_path.glob("dumps/*"))) and "observed" not in text


def test_threads_are_observed_without_perf(without_perf, any_python, tmp_path):
    lines = write_program(tmp_path, STARTS["threads"])
    with serving(any_python, tmp_path) as service:
        prefix = (without_perf, errno.EPERM)
        found = watch_until(has_old_samples(6, ["thread"]), service.pid, tmp_path, prefix=prefix)
    assert own_lines(found["causes"][0]["stacks"][0])[:2] == lines
