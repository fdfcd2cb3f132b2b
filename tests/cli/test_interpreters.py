"""Processes with several interpreters."""

import json
import textwrap
from subprocess import PIPE

import pytest

from observing import has_old_samples, watch_until
from support import ROOT, gcdump, minor_of, report, rows, run_script, started

MIB = 1 << 20
SAVED = ROOT / "testdata/interpreters-v1.gcdump"
# From 3.12 these have a GIL and a pymalloc of their own.
PRELUDE = """
import gc, sys, threading, time
try: import _interpreters as interpreters
except ImportError: import _xxsubinterpreters as interpreters
def run(source, other=None):
    other = interpreters.create() if other is None else other
    failure = interpreters.run_string(other, source)
    assert failure is None, failure
    others.append(other)
    return other
others = []
TABLE = "TABLE = [{'key': str(n) * 10} for n in range(%d)]"
"""
LITTER = """
import gc
gc.collect(); gc.disable()
class Node: pass
def litter(count):
    for _ in range(count):
        node = Node()
        node.me, node.data = node, bytes(50_000)
"""


def dump_after(python, folder, source):
    ending = "\nimport gcdump, os; gcdump.dump('heap.gcdump'); sys.stdout.flush(); os._exit(0)"
    done = run_script(python, folder, PRELUDE + textwrap.dedent(source) + ending)
    return folder / "heap.gcdump", done.stdout


def test_each_cause_names_its_interpreter(python, tmp_path):
    source = """
        run("pass"); run(TABLE % 100_000)
        OWN = [bytes(1000) for _ in range(9000)]
    """
    heap, _ = dump_after(python, tmp_path, source)
    found = report("analyze", heap)
    assert found["caveats"] == [] and found["process"]["interpreters"] == 3
    causes = [(cause["holder"], cause.get("interpreter")) for cause in found["causes"]]
    assert causes == [("__main__.TABLE", 2), ("__main__.OWN", None)]
    assert found["causes"][0]["title"].endswith(", in interpreter 2")
    memory = found["memory"]
    assert memory["unknown"] + memory["native_other"] < 5 * MIB < 30 * MIB < memory["objects"]
    assert "100,000 items" in gcdump("show", heap, "__main__.TABLE").stdout


def test_one_holder_in_many_interpreters_is_one_cause(any_python, tmp_path):
    heap, _ = dump_after(any_python, tmp_path, "for n in (4, 6, 5): run(TABLE % (n * 10_000))")
    (cause,) = report("analyze", heap)["causes"]
    assert cause["interpreter"] == 2 and "60,000" in cause["title"]
    assert "is held in the same way in interpreters 1 and 3." in cause["text"]


def test_the_garbage_is_that_of_each_interpreters_collector(python, version, tmp_path):
    if version == "3.9":
        pytest.skip("a sub-interpreter's gc.garbage is that of the main one in 3.9")
    source = f"""
        LITTER = {LITTER!r}
        TRUTH = "gc.set_debug(gc.DEBUG_SAVEALL); gc.collect()"
        TRUTH += "; print(*map(id, gc.garbage), flush=True)"
        import gcdump
        run(LITTER + "litter(30)"); run(LITTER + "litter(20)"); exec(LITTER + "litter(10)")
        gcdump.dump("exact.gcdump")
        exec(TRUTH)
        for other in others[:2]: run(TRUTH, other)
    """
    _, truth = dump_after(python, tmp_path, source)
    found = report("analyze", tmp_path / "exact.gcdump", "--objects")
    assert sorted(item["id"] for item in found["garbage"]) == sorted(map(int, truth.split()))
    cycle = found["findings"][0]
    assert (cycle["instances"], sorted(cycle["interpreters"])) == (60, [0, 1, 2])
    assert cycle["title"].endswith(", in the main interpreter and interpreters 1 and 2")


def test_a_cycle_through_two_interpreters_is_no_collectors_garbage(tmp_path):
    records = [
        {"format": "gcdump", "version": 1, "python": "3.11.0"},
        {"type": 1, "name": "app.Node"},
        *({"id": n, "type": 1, "refcount": 1, "gen": 0, "refs": [n ^ 8]} for n in (16, 24, 32, 40)),
        {"interpreter": 4, "first": 24, "tracked": 3},
        {"end": True, "objects": 4},
    ]
    heap = tmp_path / "heap.jsonl"
    heap.write_text("".join(json.dumps(record) + "\n" for record in records))
    assert [item["id"] for item in report("analyze", heap, "--objects")["garbage"]] == [32, 40]
    heap.write_text(heap.read_text().replace('"tracked": 3', '"tracked": 4'))
    assert "interpreter 4 are not all tracked" in gcdump(heap, status=3).stderr


def test_a_dump_from_inside_a_sub_interpreter_has_them_all(python, tmp_path):
    source = """
        OWN = [bytes(1000) for _ in range(9000)]
        run("import gcdump; gcdump.dump('inner.gcdump')")
    """
    dump_after(python, tmp_path, source)
    found = report("analyze", tmp_path / "inner.gcdump")
    assert (found["process"]["source"], found["partial"]) == ("native", False)
    assert [cause["holder"] for cause in found["causes"]] == ["__main__.OWN"]
    # The thread has frames in both.
    (stack,) = report("threads", tmp_path / "inner.gcdump")["stacks"]
    assert [frame["function"] for frame in stack["frames"][-3:]] == ["<module>", "run", "<module>"]


def test_an_interpreter_that_is_busy_is_not_accused(python, version, tmp_path):
    source = """
        import gcdump
        BUSY = "import time\\nwhile True: rows = [{'n': [n]} for n in range(3000)]; time.sleep(0)"
        for _ in range(2): threading.Thread(target=run, args=[BUSY], daemon=True).start()
        time.sleep(0.3)
        for number in range(4): gcdump.dump(f"{number}.gcdump")
    """
    dump_after(python, tmp_path, source)
    for number in range(4):
        found = report("analyze", tmp_path / f"{number}.gcdump")
        assert {"protocol", "hidden-cycle"}.isdisjoint(each["kind"] for each in found["findings"])
    assert rows(tmp_path / "0.gcdump")[0].get("interrupted", False) == (minor_of(version) >= 12)


@pytest.mark.parametrize(("dying", "kinds"), [(2, []), (3, ["protocol"])])
def test_each_interpreter_may_be_in_the_middle_of_freeing_one_object(tmp_path, dying, kinds):
    records = [
        {"format": "gcdump", "version": 1, "python": "3.13.0", "interrupted": True},
        {"type": 1, "name": "dict"},
        *({"id": 16 * (n + 1), "type": 1, "refcount": 0, "gen": 0} for n in range(dying)),
        {"interpreter": 1, "first": 32, "tracked": 1},
        {"end": True, "objects": dying},
    ]
    heap = tmp_path / "heap.jsonl"
    heap.write_text("".join(json.dumps(record) + "\n" for record in records))
    assert [each["kind"] for each in report("analyze", heap)["findings"]] == kinds


def test_watch_sees_the_line_in_a_sub_interpreter(python, tmp_path):
    (tmp_path / "worker.py").write_text(
        "import time\nKEPT = []\ndef serve():\n    print(flush=True)\n    while True:\n"
        "        KEPT.append(bytearray(20_000))\n        time.sleep(0.004)\n"
    )
    source = PRELUDE + "run('import sys; sys.path.append(\".\"); import worker; worker.serve()')"
    with started(python, "-c", source, cwd=tmp_path, stdout=PIPE) as process:
        process.stdout.readline()
        found = watch_until(has_old_samples(6, ["store"]), process.pid, tmp_path)
    cause = found["causes"][0]
    assert (cause["holder"], cause["interpreter"]) == ("worker.KEPT", 1)
    frame = cause["stacks"][0]["frames"][0]
    assert (frame["function"], frame["line"]) == ("serve", 6)


def test_a_saved_dump_keeps_its_interpreters_as_rows(tmp_path):
    """It is of a free-threaded build."""
    gcdump("export", SAVED, "--to", "rows", "-o", tmp_path / "rows.jsonl")
    for heap in (SAVED, tmp_path / "rows.jsonl"):
        found = report("analyze", heap)
        assert (found["process"]["free_threaded"], found["process"]["interpreters"]) == (True, 2)
        assert [(cause["holder"], cause["interpreter"]) for cause in found["causes"]] == [
            ("__main__.TABLE", 1)
        ]
