"""What `analyze` says of real mistakes."""

import json
import textwrap

import pytest

from programs import PAYLOAD_BYTES, PROGRAMS, dumps_of, edges
from support import (
    GCDUMP,
    VERSIONS,
    call,
    find_interpreter,
    gcdump,
    is_free_threaded,
    report,
    skip_if_free_threaded,
)

# mistake: kind, the cut, words of the help
EXPECTED = {
    "parent_and_child": ("cycle", ".trunk", "A parent and its child"),
    "self_reference": ("cycle", ".me", "refers to itself"),
    "bound_method": ("cycle", ".on_click", "bound method"),
    "stored_lambda": ("cycle", ".tick", "lambda"),
    "exception_in_frame": ("cycle", "local saved", "A frame holds an exception"),
    "stored_exception": ("cycle", ".failure", "stored exception"),
    "recursive_closure": ("cycle", "closure descend", "nested function"),
    "suspended_generator": ("resurrection", ".lines", "suspended generator"),
    "runtime_class": ("cycle", None, "A class is always a cycle"),
    "runtime_module": ("cycle", "global hook", "module"),
    "lost_task": ("resurrection", None, "asyncio task"),
    "resurrection": ("resurrection", ".itself", "refers to itself"),
    "legacy_finalizer": ("uncollectable", ".parts", "tp_del"),
    "constant_in_code": ("hidden-cycle", ".recipe", "Py_TPFLAGS_HAVE_GC"),
}
EVERY_MISTAKE = "".join(f"{name}()\n" for name in EXPECTED)


def test_each_mistake_gets_its_cut_and_its_help(python, tmp_path):
    heaps = dumps_of(
        python, tmp_path, "".join(f"{name}(); dump(); gc.collect()\n" for name in EXPECTED)
    )
    heaps.sort(key=lambda path: int(path.stem))
    assert len(heaps) == len(EXPECTED)
    for heap, (name, (kind, cut, words)) in zip(heaps, EXPECTED.items()):
        if name == "constant_in_code" and is_free_threaded(python):  # which tracks code objects
            kind, words = "cycle", ""
        finding = next(item for item in report("analyze", heap)["findings"] if item["kind"] == kind)
        assert words in finding["help"], name
        assert cut is None or edges(finding["cut"]) == [cut], name
        assert PAYLOAD_BYTES < finding["frees"] <= finding["bytes"], name
        assert finding["bystanders"][0]["type"] == "mistakes.Payload", name
        plumbing = {".__dict__", ".__closure__", ".cell_contents", ".gi_frame"}
        assert not plumbing & set(edges(finding["path"])), name


@pytest.mark.parametrize(
    "mistake",
    [
        name
        for name, (kind, cut, _) in EXPECTED.items()
        if cut and name not in ("runtime_module", "resurrection", "legacy_finalizer")
    ],
)
def test_the_cut_frees_the_cycle_in_a_live_interpreter(python, tmp_path, mistake):
    if mistake == "constant_in_code":
        skip_if_free_threaded(python, "frees code only in a collection")
    done = call(python, PROGRAMS / "apply_cut.py", GCDUMP, mistake, cwd=tmp_path)
    assert done.stdout.split() == ["1", "0"]


def test_copies_of_any_size_are_one_finding(any_python, tmp_path):
    source = """
        import mistakes; mistakes.PAYLOAD_BYTES = 0
        for number in range(20_000):
            parent_and_child(1 + number % 9)
            type(f"Made{number % 500}", (), {}) if number < 1000 else None
        dump()
    """
    findings = report("analyze", *dumps_of(any_python, tmp_path, source))["findings"]
    assert [finding["instances"] for finding in findings] == [20_000, 1000]


def test_a_huge_tangle_is_one_cycle_apart_from_those_it_holds(any_python, tmp_path):
    source = """
        import random
        class Knot: __slots__ = ("next", "other", "held")
        random.seed(1)
        knots = random.sample([Knot() for _ in range(400_000)], 400_000)
        for at, knot in enumerate(knots):
            knot.next, knot.other = knots[at - 1], random.choice(knots)
        for knot in knots[:300]:
            knot.held = Branch(); knot.held.me = knot.held
        del knots, knot
        dump()
    """
    tangle, held = report("analyze", *dumps_of(any_python, tmp_path, source))["findings"]
    assert (tangle["instances"], tangle["objects"], held["instances"]) == (1, 400_000, 300)
    cuts = {cut["edge"]: cut["references"] for cut in tangle["cut"]}
    assert cuts == {".next": 1, ".other": 400_000}


def test_open_files_and_sockets_are_named(python, tmp_path):
    [heap] = dumps_of(python, tmp_path, "open_files(); dump()")
    finding = report("analyze", heap)["findings"][0]
    assert {item["type"] for item in finding["open_files"]} == {"socket.socket", "_io.FileIO"}
    assert "open files: " in gcdump("analyze", heap).stdout


def test_fingerprints_outlast_versions_counts_lines_and_folders(tmp_path):
    pythons = [find_interpreter(version) for version in VERSIONS]
    if not all(pythons):
        pytest.skip("needs every supported CPython")
    seen = {}
    for number, python in enumerate(pythons):
        folder = tmp_path / f"checkout{number}"
        folder.mkdir()
        (folder / "mistakes.py").write_text("\n" * number + (PROGRAMS / "mistakes.py").read_text())
        (folder / "app.py").write_text("from mistakes import *\n" + EVERY_MISTAKE * (number + 1))
        done = gcdump("run", "--format", "json", "--", python, "app.py", cwd=folder)
        findings = json.loads(done.stdout)["findings"]
        own = {item["fingerprint"] for item in findings if "held_by" not in item}
        seen.setdefault(is_free_threaded(python), set()).add(frozenset(own))
    (with_gil,), (without,) = seen[False], seen[True]
    assert len(with_gil) == len(without) == len(EXPECTED)
    assert len(with_gil - without) == 1  # the cycle through a code object is not hidden there


def test_a_healthy_process_has_no_finding(python, tmp_path):
    source = """
        import argparse, asyncio, concurrent.futures, csv, ctypes, dataclasses, datetime, decimal
        import email.parser, http.server, json, logging, multiprocessing, pickle, random, re
        import statistics, subprocess, tarfile, typing, unittest.mock, xml.etree.ElementTree
        gc.collect(); gc.collect(); dump()
        for _ in range(50):
            json.loads(json.dumps({"a": [1.5, None]})); re.match("a+", "aa"); decimal.Decimal(1) / 3
        gc.collect(); dump()
    """
    before, after = dumps_of(python, tmp_path, source)
    found = report("analyze", after)
    assert found["findings"] == found["warnings"] == []
    assert report("diff", before, after)["findings"] == []


def identities(python, folder, statements):
    [heap] = dumps_of(python, folder, f"{textwrap.dedent(statements)}\ndump()")
    gcdump("analyze", heap, "--write-baseline", heap.with_suffix(".txt"))
    return [
        line.split(None, 3)[3] for line in heap.with_suffix(".txt").read_text().splitlines()[2:]
    ]


def test_a_base_classes_mistake_is_one_finding_for_all_its_subclasses(python, tmp_path):
    source = """
        class Link:
            def __init__(self): self.me = self
        class Http(Link): pass
        class Ftp(Link): pass
        Http(); Ftp()
    """
    assert identities(python, tmp_path, source) == ["__main__.Link .me"]


def test_like_names_do_not_hide_one_mistake_behind_another(python, tmp_path):
    method = """
            def run(self):
                try: 1 / 0
                except Exception as error: kept = error
    """
    source = f"""
        class A:{method}
        class B:{method}
        A().run(); B().run()
        alone = {{}}; alone[0] = alone; pair = {{}}; pair[0] = [pair]; del alone, pair
    """
    assert identities(python, tmp_path, source) == [
        "dict [*]",
        "dict [*] among dict, list",
        "frame A.run (<string>) local kept",
        "frame B.run (<string>) local kept",
    ]


def test_a_class_that_its_decorator_replaced_is_not_the_programs_garbage(any_python, tmp_path):
    source = """
        def rebuilt(old): return type(old.__name__, (), {})
        @rebuilt
        class Point: pass
    """
    assert identities(any_python, tmp_path, source) == []


def test_numpy_has_no_finding_but_a_cycle_through_its_array(numpy_python, tmp_path):
    source = """
        import numpy
        gc.collect()
        owner = Branch(); owner.cells = numpy.array([None, owner], dtype=object); del owner
        dump()
    """
    found = report("analyze", *dumps_of(numpy_python, tmp_path, source))
    [finding] = found["findings"]
    assert (finding["kind"], finding["culprit"]) == ("hidden-cycle", "numpy.ndarray")
    assert edges(finding["cut"]) == [".cells"] and not found["warnings"]
