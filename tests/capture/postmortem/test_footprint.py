"""A capture from outside leaves the memory of its target, and of its relatives, as it was."""

import os
import re
from pathlib import Path

import pytest
from subjects import capture, caveats_of, nodes_in, rows_with, running

from support import GCDUMP, call, gcdump, is_free_threaded, report

MIB = 1 << 20

FORKED = """
    ROWS = [os.urandom(400) for _ in range(100_000)]
    litter()
    ours, theirs = os.pipe()
    if os.fork() == 0:
        os.write(theirs, b"forked")
        os.read(0, 1)
    os.read(ours, 6)
"""


def figure(pids, key):
    texts = [Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in pids]
    return sum(int(re.search(rf"^{key}: +(\d+)", text, re.M)[1]) << 10 for text in texts)


def family_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()
    return [process.pid, *map(int, children.split())]


def test_pages_that_a_fork_shares_stay_shared(subject, folder):
    with running(subject, folder, FORKED) as process:
        family = family_of(process)
        # The share of a library's pages changes as other programs come and go.
        before = figure(family, "Pss_Anon"), figure(family, "Rss")
        assert 40 * MIB < before[0] < 0.6 * before[1]
        for pid in family:
            gcdump("capture", "--pid", pid, "-o", folder / "heap.gcdump")
            assert nodes_in(folder / "heap.gcdump") == 100
        gcdump("watch", "--pid", process.pid, "--every", "300ms", "--for", "1s")
        after = figure(family, "Pss_Anon"), figure(family, "Rss")
    assert after == pytest.approx(before, rel=0.01)


@pytest.mark.parametrize("fate", ["kept", "deleted", "replaced"])
def test_the_pages_of_a_library_stay_out(any_python, folder, fate):
    (folder / "tables.c").write_text(
        "char table[32 << 20] = {1}; const char constants[32 << 20] = {1}; void* variable = table;"
    )
    # Without a build id, which matters only for a core and so must get no caveat.
    flags = ["-shared", "-fPIC", "-Wl,--build-id=none"]
    call(os.environ.get("CC", "cc"), *flags, "tables.c", "-o", "tables.so", cwd=folder)
    source = """
        library = ctypes.CDLL("./tables.so")
        strdup = ctypes.CDLL(None).strdup
        strdup.restype = ctypes.c_void_p
        ctypes.c_void_p.in_dll(library, "variable").value = strdup(b"x" * (9 << 20))
        litter()
    """
    with running(any_python, folder, source) as process:
        if fate != "kept":
            (folder / "tables.so").unlink()
        if fate == "replaced":
            (folder / "tables.so").write_bytes(bytes(1000))
        before = figure([process.pid], "Rss")
        heap = capture(process, folder)
        assert figure([process.pid], "Rss") == pytest.approx(before, rel=0.01)
    assert nodes_in(heap) == 100 and not caveats_of(heap)
    largest = max(rows_with('"unowned":', heap), key=lambda row: row["bytes"])
    assert largest["library"].startswith("tables.so") and largest["bytes"] // MIB == 9


def test_idle_threads_take_no_room(python, folder):
    source = """
        import threading, time
        for _ in range(300):
            threading.Thread(target=time.sleep, args=(600,)).start()
    """
    measure = (
        "import resource, subprocess, sys; subprocess.check_call(sys.argv[1:]);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss << 10)"
    )
    heap = folder / "heap.gcdump"
    # In a free-threaded build each thread has 170 KiB of pages, which are read through a file.
    most = (160 if is_free_threaded(python) else 64) * MIB
    with running(python, folder, source) as process:
        command = [GCDUMP, "capture", "--pid", process.pid, "--max-memory", "64MiB", "-o", heap]
        assert int(call(python, "-c", measure, *command).stdout) < most
    assert sum(len(stack["ids"]) for stack in report("threads", heap)["stacks"]) == 301
