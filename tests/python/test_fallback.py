"""What the user is told when the portable dumper replaces the native walker."""

import re
import shutil
import textwrap

import pytest

from support import BUILD, call, gcdump, report, run_script, skip_if_free_threaded

PORTABLE = {"GCDUMP_PORTABLE": "1"}
FALLBACK_NOTE = "the portable dumper was used because "
DUMP = "import gcdump; gcdump.dump('heap.gcdump')"
# A heap that looks large, and is quick to dump.
LARGE = "import sys; sys.getallocatedblocks = lambda: 10_000_000\n"
FREE_THREADED_15 = """
import collections, sys
sys.abiflags = "t"
sys.version_info = collections.namedtuple("Version", "major minor micro")(3, 15, 0)
"""
FAKE_WALKER = """
import sys
walker = sys.modules["gcdump._walker"] = type(sys)("gcdump._walker")
walker.check = lambda version: "the layout of types\\nis not that of this Python"
"""


def reasons(heap):
    texts = [caveat["text"] for caveat in report("analyze", heap)["caveats"]]
    return [text.removeprefix(FALLBACK_NOTE) for text in texts if text.startswith(FALLBACK_NOTE)]


def test_every_form_of_the_report_says_why(python, tmp_path):
    call(python, "-c", DUMP, cwd=tmp_path, env=PORTABLE)
    heap = tmp_path / "heap.gcdump"
    [reason] = reasons(heap)
    assert f"\nnote: {FALLBACK_NOTE}{reason}\n" in gcdump("analyze", heap).stdout
    assert f"was used because {reason}" in gcdump("analyze", heap, "--format", "html").stdout


@pytest.mark.parametrize(
    ("disguise", "reason"),
    [
        ("import os; os.environ['GCDUMP_PORTABLE'] = '1'", "GCDUMP_PORTABLE is set"),
        ("import sys; sys.gettotalrefcount = int", "a debug build"),
        (FREE_THREADED_15, "does not know free-threaded Python 3.15"),
        ("import sys; sys.platform = 'freebsd14'", "Linux"),
        (FAKE_WALKER, "the layout of types is not that of this Python"),
    ],
    ids=["asked for", "debug", "free-threaded", "platform", "self-check"],
)
def test_each_reason_is_recorded(any_python, tmp_path, disguise, reason):
    run_script(any_python, tmp_path, f"{disguise}\n{DUMP}")
    [found] = reasons(tmp_path / "heap.gcdump")
    assert reason in found


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "No module named 'gcdump._walker'"), ("junk", "_walker.abi3.so")]
)
def test_an_extension_that_does_not_load_is_named(any_python, tmp_path, content, cause):
    shutil.copytree(BUILD / "python" / "gcdump", tmp_path / "gcdump")
    extension = tmp_path / "gcdump" / "_walker.abi3.so"
    extension.unlink()
    if content:
        extension.write_text(content)
    run_script(any_python, tmp_path, DUMP)
    [found] = reasons(tmp_path / "heap.gcdump")
    assert "cannot be loaded" in found and cause in found


def test_a_run_and_a_check_say_why_too(any_python, tmp_path):
    assert (
        FALLBACK_NOTE
        in gcdump("run", "--", any_python, "-c", "", cwd=tmp_path, env=PORTABLE).stdout
    )
    source = "import gcdump\nwith gcdump.no_cycles(): a = []; a.append(a); del a"
    assert FALLBACK_NOTE in run_script(any_python, tmp_path, source, env=PORTABLE, status=1).stderr


@pytest.mark.parametrize("source", [DUMP, "import portable; portable.dump('heap.gcdump')"])
def test_nothing_is_said_unless_it_is_a_fallback(any_python, tmp_path, source):
    shutil.copy(BUILD / "python" / "gcdump" / "portable.py", tmp_path)
    assert run_script(any_python, tmp_path, LARGE + source).stderr == ""
    assert reasons(tmp_path / "heap.gcdump") == []


def test_a_long_pause_is_announced_once_and_leaves_no_trace(python, tmp_path):
    source = """
        import gc, os, gcdump
        gcdump.dump("small.gcdump")
        os.write(2, b"grown\\n")
        sys.getallocatedblocks = lambda: 10_000_000
        gc.collect()
        gc.disable()
        modules = {*sys.modules}
        gcdump.dump("heap.gcdump", wait=False)
        assert gc.collect() == 0 and {*sys.modules} == modules
        gcdump.dump("again.gcdump")
    """
    program = "import sys\n" + textwrap.dedent(source)
    done = call(python, "-W", "error", "-c", program, cwd=tmp_path, env=PORTABLE)
    grown, warning = done.stderr.splitlines()
    [reason] = reasons(tmp_path / "heap.gcdump")
    assert grown == "grown"
    assert re.fullmatch(rf"gcdump: warning: .* about 15 s\. .*{re.escape(reason)}; .+", warning)
    assert report("analyze", tmp_path / "heap.gcdump")["summary"]["unreachable"] == 0


@pytest.mark.parametrize("allocator", ["pymalloc", "malloc"])
def test_a_large_heap_is_announced_before_the_dump_starts(python, tmp_path, allocator):
    skip_if_free_threaded(python, "always uses mimalloc")
    source = """
        import gcdump
        heap = [[] for _ in range(1_000_000)]
        gcdump.dump("missing/heap.gcdump")
    """
    env = {**PORTABLE, "PYTHONMALLOC": allocator}
    lines = run_script(python, tmp_path, source, env=env, status=1).stderr.splitlines()
    assert lines[0].startswith("gcdump: warning: ") and "FileNotFoundError" in lines[-1]


def test_a_signal_inside_a_write_to_stderr_warns_and_so_does_a_fork(python, tmp_path):
    source = """
        import io, os, signal, gcdump
        class Interrupted(io.RawIOBase):
            def writable(self):
                return True
            def write(self, data):
                signal.raise_signal(signal.SIGUSR1)
                return len(data)
        gcdump.dump_on_signal(folder="dumps")
        sys.stderr = io.TextIOWrapper(io.BufferedWriter(Interrupted()))
        print("busy", file=sys.stderr, flush=True)
        sys.stderr = sys.__stderr__
        if os.fork() == 0:
            gcdump.dump("child.gcdump")
            os._exit(0)
        os.wait()
    """
    done = run_script(python, tmp_path, LARGE + textwrap.dedent(source), env=PORTABLE)
    assert done.stderr.count("gcdump: warning: ") == 2
    assert len(list((tmp_path / "dumps").iterdir())) == 1


def test_a_program_without_stderr_is_dumped_in_silence(any_python, tmp_path):
    source = f"{LARGE}log = open('log', 'w')\nassert log.fileno() == 2\n{DUMP}"
    call("sh", "-c", '"$0" -c "$1" 2>&-', any_python, source, cwd=tmp_path, env=PORTABLE)
    assert (tmp_path / "log").read_text() == ""
    assert (tmp_path / "heap.gcdump").exists()
