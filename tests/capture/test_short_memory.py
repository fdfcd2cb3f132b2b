"""Where memory is short, a capture keeps to what is left, or does not begin."""

import os
import platform
import subprocess
import time
from pathlib import Path

import pytest

from support import GCDUMP, call, report, require_mount_namespaces, started

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="there is no native walker")

MIB = 1 << 20
HEAP = "rows = [{'id': n, 'tags': [str(n)]} for n in range(500_000)]"


def own_bytes(pid):
    """What a process and its descendants have that the kernel cannot drop."""
    try:
        status = Path(f"/proc/{pid}/status").read_text().splitlines()
        children = "".join(p.read_text() for p in Path(f"/proc/{pid}/task").glob("*/children"))
    except OSError:
        return 0
    own = [int(line.split()[1]) for line in status if line.startswith(("RssAnon", "RssShmem"))]
    return sum(own) * 1024 + sum(map(own_bytes, children.split()))


def test_the_budget_bounds_all_processes_of_a_capture(any_python, tmp_path):
    command = [any_python, "-c", f"{HEAP}; print(flush=True); input()"]
    with started(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as program:
        program.stdout.readline()
        start = [GCDUMP, "capture", "--pid", str(program.pid), "-o", tmp_path / "heap.gcdump"]
        peak = 0
        with started(*start, "--max-memory", "48MiB") as capture:
            while capture.poll() is None:
                peak = max(peak, own_bytes(capture.pid))
                time.sleep(0.005)
        refused = call(*start, "--max-memory", "8MiB", status=3).stderr
    assert capture.returncode == 0 and 0 < peak <= 48 * MIB
    assert report("analyze", tmp_path / "heap.gcdump")["summary"]["objects"] > 2_000_000
    assert "the budget is 8.0 MiB; raise it with --max-memory" in refused


def dump_with_free(mebibytes, python, folder, source):
    """The program sees a machine that has only so much left."""
    require_mount_namespaces()
    (folder / "meminfo").write_text(f"MemAvailable: {mebibytes * 1024} kB\n")
    setup = 'mount --bind meminfo /proc/meminfo && exec "$@"'
    program = f"import gc, gcdump, os, resource, time; gc.disable()\n{source}"
    return call("unshare", "-rm", "sh", "-c", setup, "-", python, "-c", program, cwd=folder).stdout


@pytest.mark.parametrize("free", [30, 70])  # in place, and in a copy
def test_dump_puts_its_tables_on_disk(any_python, tmp_path, free):
    source = f"{HEAP}; gcdump.dump('heap.gcdump'); print(id(rows))"
    rows = int(dump_with_free(free, any_python, tmp_path, source))
    found = report("why", tmp_path / "heap.gcdump", rows)
    assert found["groups"][0]["expression"] == "__main__.rows"
    assert sorted(os.listdir(tmp_path)) == ["heap.gcdump", "meminfo"]


def test_dump_refuses_with_the_figures(any_python, tmp_path):
    source = "try: gcdump.dump('heap.gcdump')\nexcept gcdump.CaptureError as error: print(error)"
    assert "but only 9 MiB of memory and" in dump_with_free(9, any_python, tmp_path, source)
    assert os.listdir(tmp_path) == ["meminfo"]


def test_a_copy_gives_way_when_the_program_takes_what_was_left(any_python, tmp_path):
    source = f"""{HEAP}
pending = gcdump.dump('heap.gcdump', wait=False)
open('meminfo', 'r+').write('MemAvailable: 1024 kB     \\n')
try: pending.wait()
except gcdump.CaptureError as error: print(error)
"""
    assert "memory ran short" in dump_with_free(100, any_python, tmp_path, source)
    assert os.listdir(tmp_path) == ["meminfo"]
