"""A dump changes nothing in the program, and its file is whole or absent."""

import os
import stat
import time

import pytest
from dumped import Dump, run

from support import call, require_mount_namespaces


def files_in(folder):
    return {path.name for path in folder.iterdir()} - {"app.py", "mistakes.abi3.so"}


def test_program_notices_nothing(python, tmp_path):
    source = """
        import signal
        events = []
        os.register_at_fork(before=lambda: events.append("fork"))
        signal.signal(signal.SIGCHLD, lambda *_: events.append("SIGCHLD"))
        class Watched:
            def __getattribute__(self, name): events.append(name)
            def __sizeof__(self): events.append("sizeof")
            def __repr__(self): events.append("repr")
        watched = {Watched(): Watched()}
        def state():
            status = [line for line in open("/proc/self/status") if line.startswith(("Sig", "Thr"))]
            children = open(f"/proc/self/task/{os.getpid()}/children").read()
            return set(sys.modules), os.listdir("/proc/self/fd"), status[:1] + status[2:], children
        before = state()
        gc.collect()
        _native.dump("a.gcdump", previews=True)
        _native.dump("b.gcdump", young=True)
        _native.start("c.gcdump").wait()
        assert gc.collect() == 0
        assert state() == before
        assert events == []
    """
    run(python, tmp_path, source)
    assert files_in(tmp_path) == {"a.gcdump", "b.gcdump", "c.gcdump"}
    assert stat.S_IMODE((tmp_path / "a.gcdump").stat().st_mode) == 0o600


def test_with_threads_from_a_signal_handler_and_at_exit(python, tmp_path):
    source = """
        import atexit, signal, threading
        def churn():
            while True:
                items = [{"n": [n]} for n in range(99)]
        for _ in range(2): threading.Thread(target=churn, daemon=True).start()
        signal.signal(signal.SIGUSR1, lambda *_: _native.dump("signal.gcdump"))
        signal.raise_signal(signal.SIGUSR1)
        atexit.register(_native.dump, "exit.gcdump")
    """
    assert run(python, tmp_path, source).stderr == ""
    for name in ["signal.gcdump", "exit.gcdump"]:
        dump = Dump(tmp_path / name)
        assert dump.caveats == []
        assert min(dump.spare_counts().values()) == 0
        assert len({root["thread"] for root in dump.roots if root.get("label") == "churn"}) == 2


def test_dump_from_a_finalizer_is_partial(any_python, tmp_path):
    source = """
        class Cycle:
            def __del__(self): _native.dump("heap.gcdump")
        cycle = Cycle(); cycle.me = cycle; del cycle
        gc.collect()
    """
    run(any_python, tmp_path, source)
    [caveat] = Dump(tmp_path / "heap.gcdump").caveats
    assert caveat["partial"] and "collection was in progress" in caveat["caveat"]


def test_file_is_finished_after_the_program_has_gone(any_python, tmp_path):
    source = """
        before = [[] for _ in range(50_000)]
        print(id(before), flush=True)
        _native.start("heap.gcdump")
        before.clear()
        os._exit(0)
    """
    before = int(run(any_python, tmp_path, source).stdout)
    deadline = time.monotonic() + 120
    while files_in(tmp_path) != {"heap.gcdump"} and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(Dump(tmp_path / "heap.gcdump")[before]["refs"]) == 50_000


FORBID_CLONE = """
        import ctypes, errno, struct
        def forbid_clone():
            load, jump_if_equal, answer = 0x20, 0x15, 6
            clone, error, allow = 56, 5 << 16, 0x7FFF0000
            steps = [(load, 0, 0, 0), (jump_if_equal, 0, 1, clone),
                     (answer, 0, 0, error | errno.ENOMEM), (answer, 0, 0, allow)]
            program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *s) for s in steps))
            prctl, no_new_privileges, seccomp = ctypes.CDLL(None).prctl, 38, 22
            assert prctl(no_new_privileges, 1, 0, 0, 0) == 0
            assert prctl(seccomp, 2, struct.pack("HP", len(steps), ctypes.addressof(program))) == 0
"""


def test_walks_in_place_where_fork_lacks_memory(any_python, tmp_path):
    source = """
        forbid_clone()
        handle = _native.start("heap.gcdump")
        assert handle.done()
        handle.wait()
    """
    run(any_python, tmp_path, FORBID_CLONE + source)
    dump = Dump(tmp_path / "heap.gcdump")
    assert dump.caveats == []
    assert min(dump.spare_counts().values()) == 0


@pytest.mark.parametrize(
    "walk",
    [
        "_native.dump('heap.gcdump')",
        "_native.start('heap.gcdump').wait()",
        "_native.dump('heap.gcdump', young=True)",
        "forbid_clone(); _native.dump('heap.gcdump')",
    ],
)
def test_crashing_traverse_costs_only_the_dump(any_python, tmp_path, walk):
    source = f"""
        import faulthandler, mistakes
        faulthandler.enable()
        crashing = mistakes.Crashing()
        try:
            {walk}
        except _native.CaptureError as error:
            print(error)
        del crashing
    """
    done = run(any_python, tmp_path, FORBID_CLONE + source)
    assert done.stdout.startswith("heap.gcdump: the tp_traverse of mistakes.Crashing crashed")
    assert done.stderr == ""
    assert files_in(tmp_path) == set()


def test_endless_traverse_is_named(any_python, tmp_path):
    source = """
        import mistakes
        endless = mistakes.Endless()
        try:
            _native.dump("heap.gcdump")
        except _native.CaptureError as error:
            print(error)
        del endless
    """
    assert "mistakes.Endless does not end" in run(any_python, tmp_path, source).stdout


@pytest.mark.parametrize("habit", ["Spinning", "Waiting"])
@pytest.mark.parametrize("how", ["", "young=True", "previews=forbid_clone()"])
def test_traverse_that_makes_no_progress_is_named(any_python, tmp_path, habit, how):
    source = f"""
        import mistakes
        stuck = mistakes.{habit}()
        try:
            _native.dump("heap.gcdump", {how})
        except _native.CaptureError as error:
            print(error, flush=True)
        os._exit(0)
    """
    done = run(any_python, tmp_path, FORBID_CLONE + source, timeout=60)
    assert f"mistakes.{habit} does not end" in done.stdout
    assert files_in(tmp_path) == set()


@pytest.mark.parametrize("setup", ["", "forbid_clone()"])
def test_another_threads_faults_reach_its_own_handler(any_python, tmp_path, setup):
    source = f"""
        import mistakes
        mistakes.start_faulting_thread()
        {setup}
        rows = [[number] for number in range(50_000)]
        for _ in range(20):
            _native.dump("heap.gcdump", young=True)
        os._exit(0)
    """
    run(any_python, tmp_path, FORBID_CLONE + source)
    assert files_in(tmp_path) == {"heap.gcdump"}


@pytest.mark.parametrize("role", ["process 1", "subreaper"])
def test_a_process_that_adopts_orphans_gets_no_signal(any_python, tmp_path, role):
    source = """
import ctypes, os, signal, time, gcdump
os.getpid() == 1 or ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)  # PR_SET_CHILD_SUBREAPER
signal.signal(signal.SIGCHLD, lambda *_: print("SIGCHLD"))
gcdump.dump("waited.gcdump", wait=False)
time.sleep(0.5)
rows = [[number] for number in range(500_000)]
gcdump.dump("left.gcdump", wait=False)
"""
    require_mount_namespaces()
    launcher = ["unshare", "-r", "--pid", "--fork"] if role == "process 1" else []
    assert call(*launcher, any_python, "-c", source, cwd=tmp_path).stdout == ""
    assert files_in(tmp_path) == {"waited.gcdump", "left.gcdump"}


STUCK = """
        import mistakes, signal, time
        spinning = mistakes.Spinning()
"""


def test_interrupt_ends_the_walker(any_python, tmp_path):
    source = """
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        try:
            _native.dump("heap.gcdump")
        except KeyboardInterrupt:
            print(repr(open(f"/proc/self/task/{os.getpid()}/children").read()))
        del spinning
    """
    assert run(any_python, tmp_path, STUCK + source).stdout == "''\n"
    assert files_in(tmp_path) == set()


def test_timeout_and_a_killed_walker(any_python, tmp_path):
    source = """
        reader, writer = os.pipe()
        handle = _native.start("heap.gcdump")
        del spinning
        os.close(writer)
        assert os.read(reader, 1) == b""  # the walker does not keep the program's descriptors
        try:
            handle.wait(0.05)
        except TimeoutError:
            print("timeout", handle.done())
        os.kill(handle._pid, signal.SIGKILL)
        try:
            handle.wait()
        except _native.CaptureError as error:
            print(error)
    """
    lines = run(any_python, tmp_path, STUCK + source).stdout.splitlines()
    assert lines[0] == "timeout False"
    assert "the walker was killed" in lines[1]
    assert files_in(tmp_path) == set()


def test_files_that_cannot_be_written(any_python, tmp_path):
    source = """
        import errno, resource
        def failure(path, **options):
            try:
                _native.dump(path, **options)
            except OSError as error:
                assert error.filename == path
                return errno.errorcode[error.errno]
        print(failure("missing/heap.gcdump"), failure("."), failure(""), failure("/dev/full"))
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        print(failure("heap.gcdump"), failure("heap.gcdump", young=True))
    """
    (tmp_path / "heap.gcdump").write_text("earlier")
    errors = run(any_python, tmp_path, source).stdout.split()
    assert errors == ["ENOENT", "EISDIR", "ENOENT", "ENOSPC", "EFBIG", "EFBIG"]
    assert files_in(tmp_path) == {"heap.gcdump"}
    assert (tmp_path / "heap.gcdump").read_text() == "earlier"


def test_lack_of_descriptors_is_named(any_python, tmp_path):
    source = """
        import errno, resource
        lowest_free = os.dup(1)
        os.close(lowest_free)
        resource.setrlimit(resource.RLIMIT_NOFILE, (lowest_free + 1,) * 2)
        try:
            _native.dump("heap.gcdump")
        except OSError as error:
            print(errno.errorcode[error.errno])
    """
    assert run(any_python, tmp_path, source).stdout == "EMFILE\n"
    assert files_in(tmp_path) == set()


def test_lack_of_memory_is_an_error(any_python, tmp_path):
    source = """
        import resource
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + (4 << 20),) * 2)
        try:
            _native.dump("heap.gcdump")
        except _native.CaptureError as error:
            print(error)
    """
    assert "not enough memory" in run(any_python, tmp_path, source).stdout
    assert files_in(tmp_path) == set()


def test_writes_through_a_link(any_python, tmp_path):
    os.symlink("real.gcdump", tmp_path / "link.gcdump")
    run(any_python, tmp_path, "_native.dump(b'link.gcdump')")
    assert (tmp_path / "link.gcdump").is_symlink()
    assert Dump(tmp_path / "real.gcdump").header["source"] == "native"
