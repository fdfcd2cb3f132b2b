"""The offline collector against the interpreter's own."""

import json

import pytest

from programs import PROGRAMS, dumps_of
from support import call, in_collectors_order, report, run_script

CERTAIN = [
    "parent_and_child",
    "exception_in_frame",
    "runtime_class",
    "legacy_finalizer",
    "runtime_module",
]
WITH_FINALIZERS = [
    "already_finalized",
    "resurrection",
    "suspended_generator",
    "lost_task",
    "open_files",
]


def compare(python, folder, generation, *workloads):
    call(python, PROGRAMS / "oracle.py", folder, generation, *workloads, cwd=folder)
    garbage = report("analyze", folder / "heap.gcdump", "--objects", "--generation", generation)[
        "garbage"
    ]
    return garbage, json.loads((folder / "truth.json").read_text())


@pytest.mark.parametrize("generation", [0, 1, 2])
def test_garbage_and_its_order_are_the_interpreters(python, version, tmp_path, generation):
    if (version, generation) == ("3.14-incremental", 1):
        pytest.skip("this is one increment, whose extent a dump does not record")
    garbage, truth = compare(
        python, tmp_path, generation, *CERTAIN, "age", "age", *CERTAIN, "age", *CERTAIN
    )
    assert {item["verdict"] for item in garbage} == {"collectable", "uncollectable"}
    ids = [item["id"] for item in garbage]
    assert in_collectors_order(python, ids) == in_collectors_order(python, truth)


@pytest.mark.parametrize("workloads", [WITH_FINALIZERS + CERTAIN, ["test.test_contextlib_async"]])
def test_only_resurrectable_objects_may_be_missing_from_gc_garbage(python, tmp_path, workloads):
    if (
        workloads[0].startswith("test.")
        and call(python, "-c", f"import {workloads[0]}", status=None).returncode
    ):
        pytest.skip(f"{python} has no test package")
    garbage, truth = compare(python, tmp_path, 2, *workloads)
    certain = [item["id"] for item in garbage if item["verdict"] != "resurrectable"]
    assert certain
    assert set(truth) <= {item["id"] for item in garbage}
    listed = [address for address in truth if address in set(certain)]
    assert in_collectors_order(python, listed) == in_collectors_order(python, certain)


def test_finalizers_and_callbacks_run_as_foretold(python, tmp_path):
    source = """
        import gc, json, weakref, gcdump
        ran, fired, kept = [], [], []
        class Part:
            def __del__(self):
                ran.append(id(self))
        def make():
            parts = [Part() for _ in range(4)]
            for part, other in zip(parts, reversed(parts)):
                part.other = other
                part.watch = weakref.ref(other, lambda ref: fired.append(id(ref)))
                kept.extend(weakref.ref(part, lambda ref: fired.append(id(ref))) for _ in range(3))
        gc.collect(); gc.disable()
        make()
        gcdump.dump("heap.gcdump")
        gc.collect()
        print(json.dumps([ran, fired]))
    """
    ran, fired = json.loads(run_script(python, tmp_path, source).stdout)
    found = report("analyze", tmp_path / "heap.gcdump", "--objects")
    assert (len(ran), len(fired)) == (4, 12)
    assert [item["id"] for item in found["garbage"] if item["finalizer"]] == ran
    callbacks = [ref for item in found["garbage"] for ref in item.get("callbacks", [])]
    assert in_collectors_order(python, callbacks) == in_collectors_order(python, fired)
    assert found["finalizers"]["pending"] == [{"type": "__main__.Part", "count": 4}]


def test_a_finalizer_that_has_run_is_not_pending(python, tmp_path):
    [heap] = dumps_of(python, tmp_path, "already_finalized(); dump()")
    found = report("analyze", heap)
    assert found["summary"]["resurrectable"] == 0
    assert [item["type"] for item in found["finalizers"]["finished"]] == ["mistakes.Phoenix"]


def test_what_freeze_hides_is_what_unfreeze_shows(python, tmp_path):
    source = """
        import gc, gcdump
        gc.collect(); gc.disable()
        for _ in range(7):
            loop = []; loop.append(loop)
        del loop
        gc.freeze()
        gcdump.dump("heap.gcdump")
        hidden = gc.collect()
        gc.unfreeze()
        print(hidden, gc.collect())
    """
    assert run_script(python, tmp_path, source).stdout.split() == ["0", "7"]
    summary = report("analyze", tmp_path / "heap.gcdump")["summary"]
    assert (summary["unreachable"], summary["frozen_garbage"]) == (0, 7)
