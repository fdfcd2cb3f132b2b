"""Capture from a live process, which must run on whatever happens."""

import os
import signal
import subprocess

import pytest
from subjects import (
    assert_exact,
    capture,
    caveats_of,
    finish,
    header_of,
    nodes_in,
    running,
    status_of,
)

from support import (
    GCDUMP,
    call,
    find_interpreter,
    gcdump,
    report,
    require_mount_namespaces,
    started,
    wait_until,
)


def is_untraced(process):
    return all(
        status_of(thread)["TracerPid"] == "0" and not status_of(thread)["State"].startswith("t")
        for thread in os.listdir(f"/proc/{process.pid}/task")
    )


def test_every_command_that_reads_a_heap_takes_a_pid(any_python, folder):
    with running(any_python, folder, "UPLOADS = [bytearray(1 << 20) for _ in 'ab']") as process:
        pid = process.pid
        before = capture(process, folder)
        for words in ([pid], ["--pid", pid], ["top", pid], ["diff", before, f"--pid={pid}"]):
            assert report(*words)["process"]["pid"] == pid
        for words in (["top", "--pid", pid], ["why", "--pid", pid, "bytearray"]):
            assert "UPLOADS" in gcdump(*words).stdout
        assert "UPLOADS" in gcdump("export", "--pid", pid, "--to", "rows").stdout
        finish(process)


def test_an_idle_process_is_exact(subject, folder):
    source = """
        import asyncio, csv, decimal, io, pickle, queue, random, select, struct, threading
        import xml.etree.ElementTree as tree
        kept = [struct.Struct("i"), tree.XML("<a><b/></a>"), tree.XMLParser(), queue.SimpleQueue(),
                pickle.Pickler(io.BytesIO()), csv.reader([]), ctypes.c_int(), threading.local(),
                decimal.getcontext(), asyncio.new_event_loop().create_future()]
        for _ in range(5):
            threading.Thread(target=threading.Event().wait, daemon=True).start()
        gc.collect()
        gc.collect()
        litter()
    """
    with running(subject, folder, source) as process:
        dump = capture(process, folder)
        assert is_untraced(process)
        finish(process)
    assert_exact(dump, folder)
    header = header_of(dump)
    assert (header["source"], header["pid"]) == ("pid", process.pid)
    assert not any(caveats_of(dump).values())


def test_a_process_stuck_in_c_with_the_gil(subject, folder):
    with running(subject, folder, "litter(); ready(); sum(range(10**15))") as process:
        assert nodes_in(capture(process, folder)) >= 100
        assert is_untraced(process)


def test_threads_that_come_and_go(any_python, folder):
    source = """
        import threading
        litter()
        ready()
        while True:
            threads = [threading.Thread(target=int) for _ in range(8)]
            [thread.start() for thread in threads]
            [thread.join() for thread in threads]
    """
    with running(any_python, folder, source) as process:
        for _ in range(3):
            assert nodes_in(capture(process, folder)) == 100
        assert process.poll() is None


def test_a_process_whose_first_thread_has_exited(any_python, folder):
    source = """
        import threading
        litter()
        threading.Thread(target=threading.Event().wait).start()
        ready()
        SYS_EXIT = 60
        ctypes.CDLL(None).syscall(SYS_EXIT, 0)
    """
    with running(any_python, folder, source) as process:
        wait_until(lambda: status_of(process.pid)["State"].startswith("Z"))
        assert nodes_in(capture(process, folder)) == 100


def test_a_stopped_process_stays_stopped(any_python, folder):
    with running(any_python, folder) as process:
        process.send_signal(signal.SIGSTOP)
        wait_until(lambda: status_of(process.pid)["State"].startswith("T"))
        dump = capture(process, folder)
        wait_until(lambda: status_of(process.pid)["State"].startswith("T"))
        process.send_signal(signal.SIGCONT)
        finish(process)
    assert_exact(dump, folder)


def test_another_mount_namespace(any_python, folder, rogue):
    require_mount_namespaces()
    (folder / "private").mkdir()
    setup = 'mount -t tmpfs none private && mv rogue.so private && exec "$@"'
    source = "sys.path.append('private'); import rogue; litter(); rogue.Box()"
    with running(any_python, folder, source, ["unshare", "-rm", "sh", "-c", setup, "-"]) as process:
        assert not list(folder.rglob("rogue.so"))
        dump = capture(process, folder)
        finish(process)
    assert_exact(dump, folder)


def test_a_library_that_was_replaced_is_read_from_memory(any_python, folder, build_rogue):
    build_rogue()
    with running(any_python, folder, "import rogue; litter(); rogue.Box()") as process:
        build_rogue("-O2")
        dump = capture(process, folder)
        finish(process)
    assert_exact(dump, folder)
    assert not caveats_of(dump)


def test_untouched_memory_stays_untouched(any_python, folder):
    source = """
        import mmap
        MAP_NORESERVE = 0x4000
        vast = mmap.mmap(-1, 64 << 30, mmap.MAP_PRIVATE | MAP_NORESERVE)
        vast[0] = 1
        litter()
    """
    with running(any_python, folder, source) as process:
        assert nodes_in(capture(process, folder)) == 100
        assert int(status_of(process.pid)["VmPTE"].split()[0]) < 1024


# Its collection lasts until a byte arrives.
COLLECTING = """
    class Slow:
        def __del__(self):
            ready()
            os.read(0, 1)
    slow = Slow()
    slow.me = slow
    del slow
    gc.collect()
"""


def test_a_collection_in_progress_is_waited_for(any_python, folder):
    with running(any_python, folder, COLLECTING) as process:
        command = [GCDUMP, "capture", "--pid", str(process.pid), "-o", folder / "heap.gcdump"]
        with started(*command, stderr=subprocess.PIPE, text=True) as capturing:
            assert "trying again" in capturing.stderr.readline()
            os.write(process.stdin.fileno(), b"\n")
            capturing.communicate(timeout=120)
    assert capturing.returncode == 0
    assert not caveats_of(folder / "heap.gcdump")


def test_frames_that_are_not_linked_are_tried_again(folder):
    python = find_interpreter("3.10") or pytest.skip("CPython 3.10 is not installed")
    source = """
        def wait():
            ctypes.c_size_t.from_address(id(sys._getframe()) + 24).value = 8  # f_back
            ready()
            os.read(0, 1)
        wait()
    """
    with running(python, folder, source) as process:
        notes = call(GCDUMP, "capture", "--pid", process.pid, "-o", folder / "heap.gcdump").stderr
    assert notes.count("trying again") == 4
    assert any("frames cannot be read" in text for text in caveats_of(folder / "heap.gcdump"))


def test_a_collection_that_never_ends_is_partial(any_python, folder):
    with running(any_python, folder, COLLECTING) as process:
        assert any(caveats_of(capture(process, folder)).values())


def test_lasting_damage_is_tried_twice(any_python, folder, rogue):
    with running(any_python, folder, "import rogue; litter(); rogue.Box('fault')") as process:
        dump = folder / "heap.gcdump"
        notes = call(GCDUMP, "capture", "--pid", process.pid, "-o", dump).stderr
        assert process.poll() is None
    assert notes.count("trying again") == 1
    assert nodes_in(dump) == 100
    assert any(caveats_of(dump).values())


def test_the_process_runs_on_when_gcdump_is_killed(any_python, folder):
    with running(any_python, folder, "ballast = b'x' * (300 << 20); litter()") as process:
        command = [GCDUMP, "capture", "--pid", str(process.pid), "-o", folder / "heap.gcdump"]
        for _ in range(10):
            with started(*command) as capturing:
                wait_until(lambda: not is_untraced(process) or capturing.poll() is not None)
                capturing.kill()
            if capturing.returncode == -signal.SIGKILL:
                break
        assert capturing.returncode == -signal.SIGKILL
        finish(process)
