"""What is different in a free-threaded build. The other tests run on these builds too."""

import json
import re

import pytest
from dumped import dump_of

from packages import environment_with
from support import FREE_THREADED, call, gcdump, minor_of, report, run_script

MIB = 1 << 20
TRUTH = """
    def truth():
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        return list(map(id, gc.garbage))
"""
# The thread that has made some objects waits, while another drops them.
HANDED_OVER = """
    import threading, time
    made, box, done = threading.Event(), [], threading.Event()
    timeout = 0.05 if "MENDED" in os.environ else None
    def produce():
        box.extend({} for n in range({}))
        made.set()
        while not done.wait(timeout): pass
    threading.Thread(target=produce, daemon=True).start()
    made.wait(); time.sleep(0.1)
    box.clear()
"""


@pytest.fixture(params=FREE_THREADED)
def version(request):
    return request.param


def assert_exact(python, folder, source, least, **options):
    dump = dump_of(python, folder, f"{TRUTH}{source}\n    finish(truth)", **options)
    found = report("analyze", folder / "heap.gcdump", "--objects")
    assert sorted(item["id"] for item in found["garbage"]) == sorted(dump.facts)
    assert len(dump.facts) >= least and dump.caveats == []
    assert [count for count in dump.spare_counts().values() if count < 0] == []
    assert not {"protocol", "hidden-cycle"} & {finding["kind"] for finding in found["findings"]}
    return found


def test_the_gil_stays_off(python, tmp_path):
    source = """
        import sys, gcdump
        gcdump.watch("recording")
        gcdump.dump("heap.gcdump")
        with gcdump.no_cycles(): pass
        assert not sys._is_gil_enabled()
    """
    assert run_script(python, tmp_path, source).stderr == ""
    process = report("analyze", tmp_path / "heap.gcdump")["process"]
    assert (process["source"], process["free_threaded"]) == ("native", True)
    assert "(free-threaded)" in gcdump(tmp_path / "heap.gcdump").stdout


@pytest.mark.parametrize("env", [{}, {"PYTHON_GIL": "1"}, {"PYTHONMALLOC": "debug"}], ids=str)
def test_objects_of_threads_that_have_ended(python, tmp_path, env):
    source = """
    import threading
    class Node: pass
    kept = []
    def litter():
        for number in range(3000):
            node = Node()
            node.me, node.things = node, [(number, [])]
            if number % 2: kept.append(node)
    for _ in range(3):
        threads = [threading.Thread(target=litter) for _ in range(4)]
        for thread in threads: thread.start()
        for thread in threads: thread.join()
    """
    assert_exact(python, tmp_path, source, 12 * 1500 * 4, env=env)


def test_classes_and_code_that_several_threads_count(python, version, tmp_path):
    source = """
    import threading, time
    def define():
        space = {}
        exec("class Made:\\n    def method(self): return lambda: self\\ndef free(): pass", space)
        return space["Made"]
    classes, kept, used = [define() for _ in range(40)], [], threading.Barrier(5)
    def use(index):
        for number, cls in enumerate(classes):
            closure = cls().method()
            if number % 8 == index: kept.append(closure)
        del cls, closure
        used.wait()
        threading.Event().wait()
    for index in range(4): threading.Thread(target=use, args=[index], daemon=True).start()
    used.wait(); time.sleep(0.2)
    classes.clear()
    del kept[:2]  # which this thread counts down, and another has counted up
    """
    # 3.13 makes them all immortal once a thread has started.
    assert_exact(python, tmp_path, source, 100 if minor_of(version) >= 14 else 0)


def test_a_function_that_only_a_frame_has(python, tmp_path):
    source = """
    def take():
        return eval("lambda: 0", {})
    def waiting(function):
        yield
    def main():
        held, suspended = take(), waiting(take())
        next(suspended)
        for _ in range(20): take()
        finish(truth)
    main()
    """
    assert_exact(python, tmp_path, source, 20)


def test_atomic_containers_are_untracked_first(python, tmp_path):
    source = """
    def grown(*items):
        table = {"key": []}
        table["key"] = items
        return table
    shared = [tuple([n, str(n)]) for n in range(300)]
    for n in range(300):
        ring = [tuple([n]), tuple([shared[n]]), tuple([[]]), grown(n), tuple([tuple([n, n])])]
        ring.append(ring)
    del ring
    """
    assert_exact(python, tmp_path, source, 900)


def test_frozen_garbage_is_left_alone(python, tmp_path):
    source = """
    def litter():
        for _ in range(100):
            ring = []
            ring.append(ring)
    litter(); gc.freeze(); litter()
    """
    assert_exact(python, tmp_path, source, 100)
    assert "gc.freeze() hides 100 more" in gcdump(tmp_path / "heap.gcdump").stdout


def test_objects_that_wait_for_their_thread_are_garbage(python, tmp_path):
    assert_exact(python, tmp_path, HANDED_OVER.format("[[n]]", 500), 1000)


@pytest.mark.parametrize("item", ["bytes(10_000)", "[bytes(10_000)]"])
def test_much_memory_that_waits_for_its_thread_is_a_cause(python, tmp_path, item):
    source = HANDED_OVER.format(item, 3000) + "    time.sleep(0.5); finish()"
    dump_of(python, tmp_path, source)
    cause = report("analyze", tmp_path / "heap.gcdump")["causes"][0]
    assert cause["remedy"] == "wake-thread" and cause["bytes"] == pytest.approx(30e6, rel=0.02)
    assert dump_of(python, tmp_path, source, env={"MENDED": "1"}).ledger["objects"] < 8 * MIB


def test_the_account_has_the_pages_of_living_and_ended_threads(python, tmp_path):
    source = """
    import threading
    def fill(): kept.extend([str(n) * 9, bytearray(900)] for n in range(40_000))
    kept = []
    ended = threading.Thread(target=fill); ended.start(); ended.join()
    fill()
    del kept[::2]
    finish(sum(sys.getsizeof(part) for item in kept for part in [item, *item]))
    """
    dump = dump_of(python, tmp_path, source)
    ledger = dump.ledger
    assert dump.caveats == [] and ledger["unknown"] + ledger["native_other"] < 2 * MIB
    assert dump.facts < ledger["objects"] < 1.2 * dump.facts + 4 * MIB
    assert ledger["malloc_free"] == pytest.approx(ledger["objects"], rel=0.2)
    cause = next(
        cause
        for cause in report("analyze", tmp_path / "heap.gcdump")["causes"]
        if cause["kind"] == "fragmentation"
    )
    assert cause["remedy"] == "copy-survivors" and "__main__.kept" in cause["text"]


def test_a_buffer_that_waits_for_other_threads_is_free(python, tmp_path):
    source = """
    import threading
    table = [None] * 30_000
    reader = threading.Thread(target=lambda: table[0]); reader.start(); reader.join()
    table.append(table[0])  # which leaves the old buffer for any reader to finish with
    finish()
    """
    dump_of(python, tmp_path, source)
    (mimalloc,) = report("analyze", tmp_path / "heap.gcdump")["allocators"]["others"]
    assert 240_000 <= mimalloc["delayed"] <= mimalloc["free"]


def test_the_pages_of_leaked_threads_are_part_of_that_cause(python, tmp_path):
    source = """
        import threading, time, gcdump
        never = threading.Event()
        for name in ("before", "after"):
            for _ in range(200): threading.Thread(target=never.wait, daemon=True).start()
            time.sleep(0.3)
            gcdump.dump(name + ".gcdump")
    """
    run_script(python, tmp_path, source)
    (cause,) = report("diff", tmp_path / "before.gcdump", tmp_path / "after.gcdump")["causes"]
    assert cause["title"].startswith("200 more threads") and cause["share"] > 2 / 3


def test_each_thread_has_its_line(python, tmp_path):
    """From 3.14 each runs a copy of the bytecode."""
    source = """
        import sys, threading, time, gcdump
        def wait(number):
            if number:
                time.sleep(60)
            time.sleep(60)
        for number in range(2): threading.Thread(target=wait, args=[number], daemon=True).start()
        time.sleep(0.2)
        gcdump.dump("heap.gcdump")
    """
    run_script(python, tmp_path, source)
    stacks = report("threads", tmp_path / "heap.gcdump")["stacks"]
    tops = [stack["frames"][0] for stack in stacks]
    assert sorted(top["line"] for top in tops if top["function"] == "wait") == [5, 6]


def test_dumps_while_threads_change_shared_containers(python, tmp_path):
    source = """
        import gc, threading, gcdump
        table, rows, stop = {}, [], False
        def work(index):
            while not stop:
                for number in range(300):
                    table[number] = [index, {"row": (number, [])}]
                    rows.append(table.get(number + 1))
                del rows[:]
        def dump(index):
            for number in range(3): gcdump.dump(f"{index}-{number}.gcdump")
        gc.collect(); gc.disable()
        workers = [threading.Thread(target=work, args=[index]) for index in range(8)]
        dumpers = [threading.Thread(target=dump, args=[index]) for index in range(2)]
        for thread in workers + dumpers: thread.start()
        for thread in dumpers: thread.join()
        stop = True
    """
    run_script(python, tmp_path, source)
    found = [report("analyze", heap) for heap in tmp_path.glob("*.gcdump")]
    assert [(each["findings"], each["partial"]) for each in found] == [([], False)] * 6


def test_a_run_blames_the_program_and_not_its_imports(python, tmp_path):
    (tmp_path / "untidy.py").write_text(
        "mess = {}; mess[0] = mess; del mess\ndef make(): type('Made', (), {})"
    )
    source = """
import gc
def knot(): loop = []; loop.append(loop)
knot()
import untidy
knot(); untidy.make()
"""
    found = json.loads(
        gcdump("run", "--format", "json", "--", python, "-c", source, cwd=tmp_path).stdout
    )
    made, knots = found["findings"]
    assert "untidy.Made" in made["title"]
    assert (knots["types"], knots["instances"]) == ({"list": 2}, 2)
    assert {"dict": 1} in [each["types"] for each in found["startup"]]
    assert not any("gcdump." in each["title"] for each in found["startup"])


def test_the_pytest_plugin(python, version, tmp_path):
    (tmp_path / "pytest.ini").write_text("[pytest]")
    (tmp_path / "test_it.py").write_text(
        """
import pytest, sys
KEPT = []
def knot():
    loop = [bytes(5 << 20)]
    loop.append(loop)
@pytest.fixture
def untidy(): knot()
def test_fixture(untidy): import xml.dom.minidom
def test_cycle(): knot()
@pytest.mark.parametrize("_", range(30))
def test_growth(_): KEPT.append(bytes(1 << 20))
def test_gil(): assert not sys._is_gil_enabled()
"""
    )
    command = [python, "-m", "pytest", "--gcdump-leaks"]
    output = call(*command, cwd=tmp_path, status=1, env=environment_with("pytest", version)).stdout
    assert re.findall(r"^FAILED test_it.py::(\w+)", output, re.M) == ["test_cycle"]
    assert "The run failed: test_it.KEPT grew" in output


def test_the_portable_dumper_says_what_it_cannot_do(python, tmp_path):
    source = """
        import gc, gcdump
        gc.collect()
        ring = [bytes(100_000)]
        ring.append(ring)
        del ring
        gcdump.dump("heap.gcdump")
    """
    run_script(python, tmp_path, source, env={"GCDUMP_PORTABLE": "1"})
    text = gcdump(tmp_path / "heap.gcdump").stdout
    assert re.search("^partial: this interpreter is free-threaded", text, re.M)
    assert report("analyze", tmp_path / "heap.gcdump")["findings"][0]["bytes"] > 100_000
