"""`gcdump run --peak`."""

import json
import os
import textwrap

import pytest

from support import gcdump, report

MIB = 1 << 20
PRELUDE = """
import os, sys, time
def fill(mebibytes):
    rows = []
    for number in range(mebibytes * 16):
        rows.append(b"%04d" % number * 16_000)
    return rows
def children(pid):
    with open(f"/proc/{pid}/task/{pid}/children") as file:
        return file.read().split()
def keeper():
    return int(children(os.getppid())[-1])
def captures():
    try:
        return children(keeper())
    except OSError:
        return []
def anonymous(pid, state):
    try:
        with open(f"/proc/{pid}/status") as file:
            status = dict(line.split()[:2] for line in file if line.startswith(("State", "Rss")))
    except OSError:
        return 0
    return int(status["RssAnon:"]) if status["State:"] == state and "RssAnon:" in status else 0
def stay():
    '''Until a copy of about this size waits for its walk, however busy the machine is.'''
    for _ in range(300):
        if any(anonymous(pid, "S") > 0.97 * anonymous("self", "R") for pid in captures()):
            return
        time.sleep(0.01)
"""


def peak(python, folder, source, *flags, **options):
    (folder / "job.py").write_text(PRELUDE + textwrap.dedent(source))
    command = ["run", "--peak", "-o", "heap.gcdump", "--report", "report", *flags, "--"]
    env = {"TMPDIR": str(folder), **options.pop("env", {})}
    done = gcdump(*command, python, "job.py", cwd=folder, env=env, **options)
    assert not [name for name in os.listdir(folder) if "gcdump-" in name]
    return done


def largest_owner(heap):
    owner = report("top", heap)["owners"][0]
    return owner["expression"], owner["retained"]


def has_local_of(mebibytes, heap):
    expression, retained = largest_owner(heap)
    return expression.startswith("local ") and retained > 0.8 * mebibytes * MIB


def test_the_locals_of_a_job_that_frees_everything(python, tmp_path):
    source = """
        def convert():
            table = fill(40)
            stay()
        convert()
    """
    peak(python, tmp_path, source)
    assert has_local_of(40, tmp_path / "heap.gcdump")
    assert "% of the peak of" in (tmp_path / "report").read_text()


def test_the_highest_of_several_phases(any_python, tmp_path):
    source = """
        def first(): small = fill(15); stay()
        def second(): large = fill(50); stay()
        first(), second(), first()
        KEPT = fill(10)
    """
    peak(any_python, tmp_path, source, "--format", "json")
    assert has_local_of(50, tmp_path / "heap.gcdump")
    facts = json.loads((tmp_path / "report").read_text())["peak"]
    assert 50 * MIB < facts["rss"] <= facts["highest_rss"] < 1.1 * facts["rss"]
    assert facts["milliseconds"] > 0


def test_a_higher_rss_with_an_emptier_heap_is_passed_over(any_python, tmp_path):
    source = """
        import mmap, signal
        def convert():
            table = fill(40)
            pins = table[15::16]
            stay()
            time.sleep(0.2)
            # Only the last two captures are kept, so the rise must not be seen in two steps.
            os.kill(keeper(), signal.SIGSTOP)
            while not anonymous(keeper(), "T"):
                time.sleep(0.01)
            return pins
        PINS = convert()  # which keep malloc from giving the rest back
        MAPPED = mmap.mmap(-1, 3 << 20, mmap.MAP_PRIVATE)
        MAPPED.write(bytes(3 << 20))
        os.kill(keeper(), signal.SIGCONT)
        stay()
    """
    peak(any_python, tmp_path, source)
    assert has_local_of(40, tmp_path / "heap.gcdump")


@pytest.mark.parametrize(("end", "status"), [("", 0), ("os.kill(os.getpid(), 9)", -9)])
def test_a_program_that_is_largest_at_its_end(any_python, tmp_path, end, status):
    peak(any_python, tmp_path, f"ROWS = fill(40)\n{end}", status=status)
    assert largest_owner(tmp_path / "heap.gcdump")[1] > 30 * MIB


def test_a_worker_has_its_own_peak(any_python, tmp_path):
    source = """
        def work():
            table = fill(40)
            time.sleep(0.5)
        if os.fork() == 0:
            work()
            os._exit(0)
        print(os.wait()[0])
    """
    pid = peak(any_python, tmp_path, source, "--workers").stdout.strip()
    assert has_local_of(40, tmp_path / f"heap.{pid}.gcdump")
    assert f"the largest, pid {pid}" in (tmp_path / "report").read_text()


def test_the_portable_dumper_says_that_it_has_only_the_end(any_python, tmp_path):
    done = peak(any_python, tmp_path, "", env={"GCDUMP_PORTABLE": "1"})
    assert "--peak needs a second process" in done.stderr
    assert "the native walker is not in use" in done.stderr
