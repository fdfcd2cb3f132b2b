"""Processes to capture from outside, their cores, and what CPython says of their garbage."""

import contextlib
import json
import os
import resource
import shutil
import struct
import subprocess
import textwrap
from pathlib import Path

import pytest

from support import call, gcdump, report, started

PRELUDE = """
import ctypes, gc, json, os, resource, sys

class Node:
    pass

def litter(count=100):
    for number in range(count):
        node = Node()
        node.me, node.things = node, [number, {"back": node}]

def abort():
    resource.setrlimit(resource.RLIMIT_CORE, (resource.getrlimit(resource.RLIMIT_CORE)[1],) * 2)
    os.abort()

def crash_a_copy():
    pid = os.fork()
    if pid == 0:
        abort()
    os.waitpid(pid, 0)

def ready():
    os.write(1, b"ready\\n")

def tell_the_truth():
    gc.set_debug(gc.DEBUG_SAVEALL)
    gc.collect()
    with open("truth.json", "w") as file:
        json.dump([id(item) for item in gc.garbage], file)
    os._exit(0)

gc.collect()
gc.disable()
"""


def write_program(folder, source, ending=""):
    (folder / "app.py").write_text(PRELUDE + textwrap.dedent(source) + "\n" + ending)


def require_kernel_cores():
    pattern = Path("/proc/sys/kernel/core_pattern").read_text().strip()
    if not pattern.startswith("core") or resource.getrlimit(resource.RLIMIT_CORE)[1] == 0:
        pytest.skip(f"the kernel writes no cores into the working directory (pattern {pattern})")


def core_of(python, folder, source="litter()", launcher=(), **options):
    """The kernel's core of a program that ran `source`. That may also crash by itself."""
    require_kernel_cores()
    write_program(folder, source, "crash_a_copy(); tell_the_truth()")
    done = call(*launcher, python, "-S", "app.py", cwd=folder, status=None, **options)
    cores = list(folder.glob("core*"))
    assert cores, done.stderr
    return cores[0]


@contextlib.contextmanager
def running(python, folder, source="litter()", launcher=()):
    """A program that has run `source`, or called ready() in it, and waits for a line."""
    write_program(folder, source, "ready(); os.read(0, 1); tell_the_truth()")
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with started(*launcher, python, "-S", "app.py", cwd=folder, **pipes) as process:
        assert process.stdout.readline() == b"ready\n"
        yield process


def finish(process):
    process.communicate(b"\n", timeout=120)
    assert process.returncode == 0


def capture(process, folder, *options):
    gcdump("capture", "--pid", process.pid, "-o", folder / "heap.gcdump", *options)
    return folder / "heap.gcdump"


def gcore(process, folder):
    if not shutil.which("gdb"):
        pytest.skip("gdb is not installed")
    quiet = ["-nx", "-batch", "--readnever", "-iex", "set auto-load off"]
    call("gdb", *quiet, "-p", process.pid, "-ex", "gcore core", cwd=folder)
    return folder / "core"


def garbage_of(heap, *options, **keywords):
    return report("analyze", heap, "--objects", *options, **keywords)["garbage"]


def nodes_in(heap):
    return sum(item["type"] == "__main__.Node" for item in garbage_of(heap))


def assert_exact(heap, folder, *options, **keywords):
    truth = json.loads((folder / "truth.json").read_text())
    assert len(truth) >= 100
    found = report("analyze", heap, "--objects", *options, **keywords)
    # A free-threaded build goes by its allocator's pages, which any allocation may reorder.
    arrange = sorted if found["process"].get("free_threaded") else list
    assert arrange(item["id"] for item in found["garbage"]) == arrange(truth)


def rows_with(text, heap):
    """The records of the row form that contain `text`."""
    lines = gcdump("export", heap, "--to", "rows").stdout.splitlines()
    return [json.loads(line) for line in lines if text in line]


def header_of(heap):
    return rows_with('"format":', heap)[0]


def caveats_of(heap):
    """Each caveat's text, and whether it is partial."""
    return {row["caveat"]: row.get("partial", False) for row in rows_with('{"caveat":', heap)}


def refusal(*arguments, **options):
    done = gcdump(*arguments, status=3, **options)
    assert done.stdout == ""
    return done.stderr


def without(system_call, python):
    """The start of a command line, run beside rogue.so, for which that call fails."""
    source = (
        f"import os, sys, rogue; rogue.forbid({system_call}); os.execv(sys.argv[1], sys.argv[1:])"
    )
    return [python, "-c", source]


def status_of(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {key: value.strip() for key, value in (line.split(":", 1) for line in lines)}


PROGRAM_HEADER = struct.Struct("<IIQQQQQQ")


def program_headers(core):
    """Of the bytes of a core: type, flags, offset, address, 0, stored bytes, size, alignment."""
    (offset,), (count,) = struct.unpack_from("<Q", core, 32), struct.unpack_from("<H", core, 56)
    return list(PROGRAM_HEADER.iter_unpack(core[offset : offset + count * PROGRAM_HEADER.size]))


def mapped_files(core):
    """The paths in the core's NT_FILE note."""
    data = core.read_bytes()
    at = data.index(b"ELIFCORE")
    (size,), (count,) = (
        struct.unpack_from("<I", data, at - 4),
        struct.unpack_from("<Q", data, at + 12),
    )
    paths = data[at + 12 : at + 12 + size][16 + 24 * count :].split(b"\0")
    return {Path(os.fsdecode(path)) for path in paths if path}
