"""An installed wheel against the interpreter that runs this, on any platform.

scripts/test-platforms runs it, in a folder that also has examples/ and testdata/. It needs nothing
else of the checkout, and nothing but pytest.
"""

import json
import os
import platform
import subprocess
import sys
import sysconfig
import textwrap
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

HOME = Path.cwd()
GCDUMP = Path(sysconfig.get_path("scripts"), "gcdump")
IS_NATIVE = sys.platform == "linux"
HAS_LEDGER = platform.libc_ver()[0] == "glibc"
MIB = 1 << 20
native = pytest.mark.skipif(not IS_NATIVE, reason="the native walker needs Linux")

GARBAGE = """
    import collections, functools, gc, json, os, sys, threading, weakref, zlib
    class Node:
        def __init__(self): self.me, self.load = self, [bytes(100)]
    class Dying(Node):
        def __del__(self): pass
    def fail():
        try: 1 / 0
        except Exception as error: kept = error
    def litter(times):
        for number in range(times):
            Node(), Dying(), fail()
            ring = collections.OrderedDict(); ring[number] = functools.partial(len, ring)
    def say_garbage():
        gc.set_debug(gc.DEBUG_SAVEALL); gc.collect()
        print(json.dumps(list(map(id, gc.garbage))), flush=True)
    def wait_for_jobs(lock):
        lock.acquire()
    gc.collect(); gc.disable()
"""
SERVICE = """
    STREAMS = [zlib.compressobj() for _ in range(100)]
    for stream in STREAMS: stream.compress(os.urandom(70_000))
    lock = threading.Lock(); lock.acquire()
    threading.Thread(target=wait_for_jobs, args=[lock], daemon=True).start()
    litter(20)
"""


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "größe und 東京").mkdir()
    return path


def call(*command, cwd, status=0):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, timeout=900)
    output, errors = (text.decode(errors="replace") for text in (done.stdout, done.stderr))
    assert done.returncode == status, output + errors
    return output if status in (0, 1) else errors


def report(*arguments, cwd):
    return json.loads(call(GCDUMP, *arguments, "--format", "json", cwd=cwd))


def write(folder, *parts, name="äpp.py"):
    (folder / name).write_text("".join(map(textwrap.dedent, parts)), encoding="utf-8")
    return name


def garbage_of(result):
    return [entry["id"] for entry in result["garbage"]]


def assert_streams_are_the_cause(result):
    assert "STREAMS" in result["causes"][0]["title"]
    memory = result["memory"]
    assert sum(memory.values()) == 2 * memory["rss"]
    assert memory["native_owned"] > 15 * MIB > 5 * memory["unknown"]


@contextmanager
def running(folder, *parts):
    command = [sys.executable, write(folder, *parts)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, **pipes) as process:
        deadline = threading.Timer(900, process.kill)
        deadline.start()
        try:
            process.stdout.readline()
            yield process
        finally:
            deadline.cancel()
            process.kill()


def test_the_readmes_example():
    text = call(GCDUMP, "run", "--", sys.executable, "examples/crawler.py", cwd=HOME)
    if HAS_LEDGER:
        assert "holder: __main__.STREAMS keeps" in text and "crawler.py:9" in text
    else:
        assert "No garbage." in text and "note: " in text


def test_rss_follows_the_program(folder):
    source = "import gcdump; gcdump.dump('a'); load = b'x' * (64 << 20); gcdump.dump('b')"
    call(sys.executable, write(folder, source), cwd=folder)
    result = report("diff", "a", "b", cwd=folder)
    assert 60 * MIB < result["memory"]["rss"] - result["before"]["memory"]["rss"] < 96 * MIB


def test_a_cycle_and_its_line():
    text = call(GCDUMP, "run", "--", sys.executable, "examples/retry.py", cwd=HOME)
    assert "cut .on_chunk of __main__.Progress" in text and "self.on_chunk = " in text


# The larger heap is encoded on a second thread.
@pytest.mark.parametrize("times", [20, 15_000 if IS_NATIVE else 500])
def test_the_garbage_is_the_interpreters(times, folder):
    source = f"import gcdump; litter({times}); gcdump.dump('höap'); say_garbage()"
    expected = json.loads(call(sys.executable, write(folder, GARBAGE, source), cwd=folder))
    result = report("analyze", "höap", "--objects", cwd=folder)
    assert result["process"]["source"] == ("native" if IS_NATIVE else "portable")
    assert garbage_of(result) == expected and len(expected) > 10 * times


def test_diff_and_a_baseline_in_a_folder_with_spaces_and_other_letters(folder):
    source = """
        import gcdump
        PAGES = []
        gcdump.dump("vör her")
        for number in range(50):
            PAGES.append("é" * 100_000 + str(number))
        gcdump.dump("nach her")
    """
    call(sys.executable, write(folder, source), cwd=folder)
    diff = [GCDUMP, "diff", folder / "vör her", "nach her", "--fail-on", "growth"]
    text = call(*diff, cwd=folder, status=1)
    assert "äpp.py:6" in text and 'PAGES.append("é"' in text
    call(*diff, "--write-baseline", "be känn t", cwd=folder)
    call(*diff, "--baseline", "be känn t", "--format", "html", "-o", "東 京.html", cwd=folder)
    assert "PAGES" in (folder / "東 京.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "flags, ending", [([], ""), pytest.param(["--peak"], "os._exit(0)", marks=native)]
)
def test_run_hands_on_its_arguments(flags, ending, folder):
    source = f"assert sys.argv[1:] == ['a \"ß\" b', '']\nlitter(5)\n{ending}"
    program = [sys.executable, folder / write(folder, GARBAGE, source), 'a "ß" b', ""]
    text = call(GCDUMP, "run", *flags, "--fail-on", "cycle", "--", *program, cwd=folder, status=1)
    assert "cut .me of __main__.Node" in text and "größe und 東京" in text


def test_the_pytest_plugin(folder):
    source = """
        class Node: pass
        def test_clean(): Node()
        def test_leaks():
            node = Node(); node.me, node.load = node, b"x" * 3_000_000
    """
    write(folder, source, name="test_it.py")
    text = call(sys.executable, "-m", "pytest", "--gcdump-leaks", cwd=folder, status=1)
    assert "1 failed, 1 passed" in text and "cut .me of test_it.Node" in text


def test_a_dump_from_another_machine_opens():
    assert report("analyze", "testdata/blocks-v1.gcdump", cwd=HOME)["summary"]["objects"] > 0


@pytest.mark.skipif(not HAS_LEDGER, reason="the ledger needs glibc")
def test_the_ledger(folder):
    source = "import gcdump; gcdump.dump('heap'); print(open('/proc/self/statm').read().split()[1])"
    pages = int(call(sys.executable, write(folder, GARBAGE, SERVICE, source), cwd=folder))
    result = report("analyze", "heap", cwd=folder)
    assert_streams_are_the_cause(result)
    assert result["memory"]["rss"] == pytest.approx(pages * os.sysconf("SC_PAGE_SIZE"), rel=0.05)


@native
def test_a_live_process(folder):
    with running(
        folder, GARBAGE, SERVICE, "print(flush=True); os.read(0, 1); say_garbage()"
    ) as process:
        call(GCDUMP, "capture", "--pid", process.pid, "-o", "heap", cwd=folder)
        os.write(process.stdin.fileno(), b"\n")
        expected = json.loads(process.stdout.readline())
    result = report("analyze", "heap", "--objects", cwd=folder)
    assert garbage_of(result) == expected
    assert "wait_for_jobs" in call(GCDUMP, "threads", "heap", cwd=folder)
    assert not any(caveat["partial"] for caveat in result["caveats"])
    if HAS_LEDGER:
        assert_streams_are_the_cause(result)


LEAKS = {
    "store": ("KEPT[(key := os.urandom(9))] = bytearray(9000); return key", "del KEPT[make()]"),
    "block": ("return libc.strdup(b'x' * 30_000)", "libc.free(ctypes.c_void_p(make()))"),
    "object": (
        "return Row(bytearray(9000))",
        "make(); ctypes.pythonapi.Py_IncRef(ctypes.py_object(lose()))",
    ),
}


@native
@pytest.mark.parametrize("name", LEAKS)
def test_watch_observes_the_caller_that_leaks(name, folder):
    if name == "block" and not HAS_LEDGER:
        pytest.skip("only the blocks of glibc are sampled")
    make, rest = LEAKS[name]
    source = f"""
        import ctypes, os, time
        libc, KEPT = ctypes.CDLL(None), {{}}
        libc.strdup.restype = ctypes.c_void_p
        class Row:
            def __init__(self, data): self.data = data
        def make(): {make}
        def lose(): return make()
        print(flush=True)
        while not time.sleep(0.02):
            {rest}
            {"" if name == "object" else "lose()"}
    """
    with running(folder, source) as process:
        # Under emulation, one stop would take the usual budget of several seconds.
        options = ["--every", "6s", "--for", "30s", "--observe-percent", "30"]
        found = report("watch", "--pid", process.pid, *options, cwd=folder)
    for caveat in found["caveats"]:
        if "could not be observed" in caveat["text"]:
            pytest.skip(caveat["text"])
    frames = found["causes"][0]["stacks"][0]["frames"]
    assert [frame["function"] for frame in frames] == ["make", "lose", "<module>"]


@native
def test_a_core_and_the_thread_that_crashed(folder):
    if not Path("/proc/sys/kernel/core_pattern").read_text().startswith("core"):
        pytest.skip("this kernel sends cores elsewhere")
    source = """
        import resource
        most = resource.getrlimit(resource.RLIMIT_CORE)[1]
        resource.setrlimit(resource.RLIMIT_CORE, (most, most))
        def decode_frame(): os.abort()
        if os.fork() == 0: decode_frame()
        os.wait(); say_garbage()
    """
    expected = json.loads(call(sys.executable, write(folder, GARBAGE, SERVICE, source), cwd=folder))
    [core] = folder.glob("core*")
    assert garbage_of(report("analyze", core, "--objects", cwd=folder)) == expected
    assert "decode_frame" in call(GCDUMP, core, cwd=folder)

    with core.open("r+b") as file:
        file.seek(18)
        file.write(b"\x3e" if platform.machine() == "aarch64" else b"\xb7")
    assert "gcdump capture --core CORE -o FILE" in call(GCDUMP, core, cwd=folder, status=3)


def test_sql_and_show_need_no_library_of_the_system():
    heap = "testdata/blocks-v1.gcdump"
    sql = "select path, retained from objects where type = 'module' order by retained desc limit 1"
    (largest,) = report("query", heap, sql, cwd=HOME)["rows"]
    assert (
        report("show", heap, largest["path"], cwd=HOME)["object"]["retained"] == largest["retained"]
    )


@pytest.mark.skipif(sys.platform == "win32", reason="explore needs ncurses")
def test_explore_needs_no_description_of_the_terminal():
    terminal, inside = os.openpty()
    command = [GCDUMP, "explore", "testdata/blocks-v1.gcdump"]
    with subprocess.Popen(
        command, stdin=inside, stdout=inside, env={**os.environ, "TERM": "unknown-to-all"}
    ) as process:
        os.close(inside)
        screen = b""
        while "← back".encode() not in screen:
            screen += os.read(terminal, 1 << 16)
        os.write(terminal, b"q")
        assert process.wait(timeout=900) == 0
