"""`gcdump run --workers`, and what `run` says without it."""

import json
import os
import tempfile
import textwrap

import pytest

from support import call, find_interpreter, gcdump

PRELUDE = """
import multiprocessing, os, signal, subprocess, sys, time
from concurrent.futures import ProcessPoolExecutor
class Knot:
    def __init__(self):
        self.me, self.load = self, bytes(100_000)
def work(count):
    for _ in range(count):
        Knot()
def work_and_hang(count, ready):
    work(count)
    ready.send(None)
    time.sleep(60)
def in_fork(function):
    if os.fork() == 0:
        function()
        os._exit(0)
    os.wait()
if __name__ == "__main__":
"""
POOL = """
context = multiprocessing.get_context({method!r})
started = context.Barrier(3)  # or a worker may be ended before it has run at all
with context.Pool(2, started.wait) as pool:
    started.wait()
    pool.map(work, [1] * 10)
"""
WAYS = {
    "executor": "with ProcessPoolExecutor(2) as pool: list(pool.map(work, [5, 5]))",
    "fork of a fork": "in_fork(lambda: (work(4), in_fork(lambda: work(6))))",
    "fork that exits": "in_fork(lambda: (work(10), sys.exit()))",
    "fork that is killed": "in_fork(lambda: (work(10), os.kill(os.getpid(), 9)))",
    "subprocess": "work(10) if sys.argv[1:] else subprocess.run([sys.executable, __file__, 'x'])",
    "shell": "work(10) if sys.argv[1:] else os.system(f'cd / && {sys.executable} {__file__} x')",
    "exec": "work(10) if sys.argv[1:] else os.execl(*[sys.executable] * 2, __file__, 'x')",
    "terminated": """
        ours, theirs = multiprocessing.Pipe()
        worker = multiprocessing.Process(target=work_and_hang, args=(10, theirs))
        worker.start(), ours.recv(), worker.terminate(), worker.join()
        assert worker.exitcode == -signal.SIGTERM
    """,
    "outlives the program": """
        ours, theirs = os.pipe()
        if os.fork() == 0:
            work(10)
            folder = os.environ["GCDUMP_RUN_FOLDER"]
            os.close(theirs)
            while os.path.exists(folder):
                time.sleep(0.01)
            os._exit(0)
        os.close(theirs), os.read(ours, 1)
    """,
}


def run(python, folder, source, *flags, env=None, **options):
    (folder / "app.py").write_text(PRELUDE + textwrap.indent(textwrap.dedent(source), "    "))
    command = ["run", "--format", "json", *flags, "--", python, folder / "app.py"]
    # Not below `folder`, where the path of a fork server's socket would be too long.
    with tempfile.TemporaryDirectory() as scratch:
        env = {"TMPDIR": scratch, "PYTHONPATH": "", **(env or {})}
        done = gcdump(*command, cwd=folder, env=env, **options)
        assert not [name for name in os.listdir(scratch) if name.startswith("gcdump")]
    return json.loads(done.stdout), done.stderr


def knots(result):
    [finding] = [finding for finding in result["findings"] if "__main__.Knot" in finding["types"]]
    return finding


def test_a_pool(python, tmp_path):
    result, errors = run(python, tmp_path, POOL.format(method="fork"), "--workers")
    assert knots(result)["instances"] == 10
    assert (len(result["processes"]), result["partial"], errors) == (3, False, "")


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_like_findings_of_the_program_and_a_pool_are_one(any_python, tmp_path, method):
    result, _ = run(any_python, tmp_path, "work(3)" + POOL.format(method=method), "--workers")
    assert knots(result)["instances"] == 13 and not result["partial"]


@pytest.mark.parametrize("way", WAYS)
def test_other_ways_to_start_and_to_end(any_python, tmp_path, way):
    result, errors = run(any_python, tmp_path, WAYS[way], "--workers")
    assert (knots(result)["instances"], result["partial"], errors) == (10, False, "")


def test_inherited_garbage_counts_once_and_the_gate_sees_the_sum(any_python, tmp_path):
    source = "work(1); in_fork(lambda: work(2)); in_fork(lambda: work(3)); in_fork(int)"
    flags = ["--workers", "--max-bytes", "500kB", "--include-startup", "-o", "heap.gcdump"]
    result, _ = run(any_python, tmp_path, source, *flags, status=1)
    finding = knots(result)
    assert finding["title"].startswith("6 ") and 600_000 < finding["bytes"] < 610_000
    assert f"Knot keep {finding['bytes'] / 1024:.1f} KiB" in finding["title"]
    assert finding["title"].endswith("in 3 of 4 processes") and finding["at_fault"]
    first, *workers = (process["process"]["pid"] for process in result["processes"])
    assert first in finding["pids"] and len(set(finding["pids"]) & set(workers)) == 2
    kept = {path.name for path in tmp_path.glob("*.gcdump")}
    assert kept == {"heap.gcdump", *(f"heap.{pid}.gcdump" for pid in workers)}


def test_a_baseline_covers_the_workers(any_python, tmp_path):
    source = "in_fork(lambda: work(2))"
    run(any_python, tmp_path, source, "--workers", "--write-baseline", "known")
    result, _ = run(any_python, tmp_path, source, "--workers", "--baseline", "known")
    assert knots(result)["status"] == "known" and result["gate"]["passed"]


@pytest.mark.parametrize(
    "source",
    [
        "in_fork(int)",
        "subprocess.run(['env', sys.executable, '-c', 'import time; time.sleep(1)'])",
    ],
    ids=["fork", "subprocess"],
)
def test_workers_that_are_left_out_are_mentioned(any_python, tmp_path, source):
    result, errors = run(any_python, tmp_path, source)
    assert "1 Python process " in errors and "--workers" in errors
    assert "processes" not in result


@pytest.mark.parametrize("flags", [[], ["--workers"]])
def test_other_commands_are_no_workers(any_python, tmp_path, flags):
    source = "subprocess.run(['sleep', '0.1']); subprocess.run(['true'], preexec_fn=int)"
    result, errors = run(any_python, tmp_path, source, *flags)
    assert not errors and "processes" not in result


@pytest.mark.parametrize("version", ["3.11", "2.7"])
def test_a_worker_that_cannot_be_hooked_runs_and_is_mentioned(any_python, tmp_path, version):
    other = find_interpreter(version) or pytest.skip(f"CPython {version} is not installed")
    words = [other, "-B" if version == "2.7" else "-I", "-c", "import time; time.sleep(1); exit(4)"]
    _, errors = run(any_python, tmp_path, f"assert subprocess.call({words}) == 4", "--workers")
    assert "did not load gcdump's hook" in errors


def test_the_portable_dumper_covers_what_exits_and_owns_up_to_the_rest(any_python, tmp_path):
    source = "in_fork(lambda: work(2)); in_fork(lambda: os.kill(os.getpid(), 9))"
    flags = ["--workers", "--fail-on", "protocol"]
    result, _ = run(any_python, tmp_path, source, *flags, env={"GCDUMP_PORTABLE": "1"}, status=1)
    assert knots(result)["instances"] == 2
    assert any("no dump of 1 worker" in caveat["text"] for caveat in result["caveats"])


SUBREAPER = """
import ctypes
def start(way):
    if way == "fork":
        return in_fork(lambda: work(10))
    if way == "subprocess":
        return subprocess.run([sys.executable, __file__, "worker"])
    worker = multiprocessing.get_context("spawn").Process(target=work, args=(10,))
    worker.start(), worker.join()
if sys.argv[1] == "worker":
    work(10)
else:
    ctypes.CDLL(None).prctl(36, 1)  # PR_SET_CHILD_SUBREAPER
    start(sys.argv[1])
    print(len(open(f"/proc/self/task/{os.getpid()}/children").read().split()), file=sys.stderr)
"""


@pytest.mark.parametrize("way", ["fork", "subprocess", "spawn"])
def test_a_subreaper_gets_no_child_that_it_did_not_start(python, tmp_path, way):
    (tmp_path / "app.py").write_text(PRELUDE + textwrap.indent(SUBREAPER, "    "))
    program = [python, tmp_path / "app.py", way]
    done = gcdump("run", "--workers", "--format", "json", "--", *program)
    assert done.stderr.splitlines()[0] == call(*program).stderr.strip()
    findings = json.loads(done.stdout)["findings"]
    assert (
        sum(count for f in findings for name, count in f["types"].items() if "Knot" in name) == 10
    )
