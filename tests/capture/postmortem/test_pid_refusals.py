"""A live process that cannot be captured: the message says what is in the way."""

import os
import subprocess
from pathlib import Path

import pytest
from subjects import refusal, running, status_of, without

from support import GCDUMP, call, find_interpreter, require_mount_namespaces, started, wait_until

SYS_PTRACE = 101
SYS_PROCESS_VM_READV = 310


def test_what_is_not_python_is_not_stopped(folder):
    with started("cat", stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), b"\n")
        process.stdout.readline()
        wait_until(lambda: status_of(process.pid)["State"].startswith("S"))
        before = status_of(process.pid)["voluntary_ctxt_switches"]
        assert "not Python" in refusal("capture", "--pid", process.pid, "-o", folder / "heap")
        assert status_of(process.pid)["voluntary_ctxt_switches"] == before
    assert not list(folder.iterdir())


def test_python_below_what_is_not_python_is_listed(any_python, folder):
    with running(any_python, folder, launcher=["sh", "-c", '"$@"; exit', "-"]) as shell:
        message = refusal("capture", "--pid", shell.pid, "-o", folder / "heap")
        [child] = Path(f"/proc/{shell.pid}/task/{shell.pid}/children").read_text().split()
    assert f"{child} (python" in message and f"try --pid {child}" in message


def test_the_workers_of_a_master_are_mentioned(any_python, folder):
    source = "for _ in range(2): os.fork() or (os.read(0, 1), os._exit(0))"
    with running(any_python, folder, source) as master:
        notes = call(GCDUMP, "capture", "--pid", master.pid, "-o", folder / "heap").stderr
        workers = Path(f"/proc/{master.pid}/task/{master.pid}/children").read_text().split()
    assert f"has 2 workers ({', '.join(sorted(workers, key=int))})" in notes


@pytest.mark.parametrize("old", ["2.7", "3.6", "3.8"])
def test_an_old_python_is_not_told_to_import_gcdump(old, folder):
    python = find_interpreter(old) or pytest.skip(f"CPython {old} is not installed")
    command = [python, "-c", "import os; os.write(1, b'\\n'); os.read(0, 1)"]
    with started(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        message = refusal("capture", "--pid", process.pid, "-o", folder / "heap")
    assert f"CPython {old} is older than 3.9" in message and "dump(" not in message


def test_a_program_that_embeds_python_is_pointed_to_pid():
    assert "--pid" in call(GCDUMP, "run", "--", "cat", status=2).stderr


def test_a_pid_that_no_process_can_have(folder):
    pid = int(Path("/proc/sys/kernel/pid_max").read_text())
    assert "no such process" in refusal("capture", "--pid", pid, "-o", folder / "heap")


@pytest.mark.parametrize("system_call", [SYS_PTRACE, SYS_PROCESS_VM_READV])
def test_a_refusal_by_the_kernel_names_the_permission(any_python, folder, rogue, system_call):
    with running(any_python, folder) as process:
        arguments = ["capture", "--pid", process.pid, "-o", folder / "heap"]
        done = call(*without(system_call, any_python), GCDUMP, *arguments, cwd=folder, status=3)
    assert "CAP_SYS_PTRACE" in done.stderr


@pytest.mark.parametrize("start", ["wait_traced()", "Thread(target=wait_traced).start()"])
def test_a_debugger_in_the_way_is_named(any_python, folder, start):
    source = f"""
        from threading import Thread, get_native_id
        def wait_traced():
            PTRACE_TRACEME = 0
            ctypes.CDLL(None).ptrace(PTRACE_TRACEME, 0, 0, 0)
            os.write(1, b"ready\\n%d\\n" % get_native_id())
            os.read(0, 1)
        {start}
        os.read(0, 1)
    """
    with running(any_python, folder, source) as process:
        thread = int(process.stdout.readline())
        tracer = status_of(thread)["TracerPid"]
        try:
            message = refusal("capture", "--pid", process.pid, "-o", folder / "heap")
        finally:
            process.kill()
            # A process is not gone until its tracer has reaped each traced thread.
            os.waitpid(thread, 0)
    assert f"process {tracer} is tracing it already" in message


def refusal_where(stand_in, system_path, python, folder, launcher=()):
    """What gcdump says of a Python process when it sees `stand_in` at `system_path`.

    Both run in a mount namespace of their own, so nothing changes for the rest of the machine.
    """
    require_mount_namespaces()
    setup = f'mount --bind {stand_in} {system_path} && exec "$@"'
    source = (
        "import os, subprocess, sys; sys.exit(subprocess.call([*sys.argv[1:], str(os.getpid())]))"
    )
    target = ["unshare", "-rm", "sh", "-c", setup, "-", python, "-c", source]
    done = call(*target, *launcher, GCDUMP, "capture", "-o", "heap", "--pid", cwd=folder, status=3)
    assert not (folder / "heap").exists()
    return done.stderr


@pytest.mark.parametrize(
    ("scope", "advice"),
    [(1, "so gcdump needs CAP_SYS_PTRACE"), (3, "which forbids ptrace; take a core instead")],
)
def test_yama_is_named(any_python, folder, rogue, scope, advice):
    """A seccomp filter refuses ptrace as Yama would."""
    (folder / "kernel/yama").mkdir(parents=True)
    (folder / "kernel/yama/ptrace_scope").write_text(f"{scope}\n")
    launcher = without(SYS_PTRACE, any_python)
    message = refusal_where("kernel", "/proc/sys/kernel", any_python, folder, launcher)
    assert f"kernel.yama.ptrace_scope is {scope}, {advice}" in message


def test_a_machine_without_room_for_the_copy(any_python, folder):
    (folder / "meminfo").write_text("MemFree:  512 kB\nMemAvailable:  1024 kB\n")
    message = refusal_where("meminfo", "/proc/meminfo", any_python, folder)
    assert "and 1.0 MiB are free; write a core with gcore" in message


def test_a_control_group_without_room_for_the_copy(any_python, folder):
    if "0::/" not in Path("/proc/self/cgroup").read_text():
        pytest.skip("control groups v2 are not in use")
    (folder / "group").mkdir()
    (folder / "group/memory.max").write_text(f"{100 << 20}\n")
    # The files in the cache can be dropped, and so count as free.
    usage = f"anon {90 << 20}\nfile {10 << 20}\nshmem {9 << 20}\n"
    (folder / "group/memory.stat").write_text(usage)
    assert "and 1.0 MiB are free" in refusal_where("group", "/sys/fs/cgroup", any_python, folder)


def test_a_v1_control_group_without_room_for_the_copy(any_python, folder):
    if ":memory:/" not in Path("/proc/self/cgroup").read_text():
        pytest.skip("control groups v1 do not govern memory")
    (folder / "group/memory").mkdir(parents=True)
    (folder / "group/memory/memory.limit_in_bytes").write_text(f"{100 << 20}\n")
    # Only the totals include the groups below.
    usage = f"rss 0\ntotal_cache {10 << 20}\ntotal_rss {90 << 20}\ntotal_shmem {9 << 20}\n"
    (folder / "group/memory/memory.stat").write_text(usage)
    assert "and 1.0 MiB are free" in refusal_where("group", "/sys/fs/cgroup", any_python, folder)
