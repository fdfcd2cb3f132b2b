"""Names, places, sizes and roots in a portable dump, on every interpreter."""

import json
from types import SimpleNamespace

import pytest
from runtimes import HERE, RUNTIMES, run

from support import report, rows, run_script


@pytest.fixture(scope="module", params=RUNTIMES)
def heap(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    run(request.param, folder, HERE / "named_things.py")
    records = rows(folder / "plain.gcdump")
    return SimpleNamespace(
        folder=folder,
        records=records,
        objects={row["id"]: row for row in records if "id" in row},
        **json.loads((folder / "expected.json").read_text()),
    )


def references(row):
    yield from zip(row.get("names", []), row.get("refs", []))
    yield from zip(row.get("unseen_names", []), row.get("unseen", []))


def as_python_spells_them(heap, row):
    for name, target in references(row):
        yield name, target
        if name == ".__dict__" and target in heap.objects:
            for key, value in references(heap.objects[target]):
                yield f".{key[2:-2]}", value


def test_each_kind_of_reference_has_its_name(heap):
    anywhere = {edge for row in heap.objects.values() for edge in references(row)}
    for holder, name, target in heap.edges:
        found = as_python_spells_them(heap, heap.objects[holder]) if holder else anywhere
        assert (name, target) in found, heap.objects.get(holder)


def test_sizes_are_those_of_getsizeof(heap):
    assert [[address, heap.objects[address]["size"]] for address, _ in heap.sizes] == heap.sizes


def test_functions_frames_and_generators_have_a_place(heap):
    for address, label, line in heap.places:
        row = heap.objects[address]
        assert (row["label"], row["line"]) == (label, line)
        assert row["file"].endswith("app.py")


def test_running_frames_are_roots(heap):
    roots = [
        [row["root"], row["object"]]
        for row in heap.records
        if row.get("label") == "running" and "root" in row
    ]
    assert roots == heap.roots
    assert heap.objects[roots[1][1]]["size"] > 12345
    assert heap.objects[roots[1][1]]["refcount"] == 1


def test_open_files_and_weak_references_are_recorded(heap):
    address, label = heap.file
    assert (heap.objects[address]["label"], heap.objects[address]["open"]) == (label, True)
    assert heap.weakref in heap.records


def test_contents_are_recorded_only_on_request(heap):
    assert heap.secret not in json.dumps(heap.records)
    records = rows(heap.folder / "previews.gcdump")
    names = {name for row in records if "id" in row for name, _ in references(row)}
    assert {f"[{heap.secret!r}]", "[(1, 2)]"} <= names
    assert any(row.get("preview") == repr(heap.secret) for row in records)


def test_a_cycle_through_a_numpy_array_is_a_hidden_one(numpy_python, tmp_path):
    source = """
        import numpy
        from gcdump import portable
        class Hall:
            pass
        hall = Hall()
        hall.seats = numpy.array([None, hall], dtype=object)[:1]
        del hall
        portable.dump("heap.gcdump")
    """
    run_script(numpy_python, tmp_path, source)
    findings = report("analyze", tmp_path / "heap.gcdump")["findings"]
    paths = [{hop["edge"] for hop in f["path"]} for f in findings if f["kind"] == "hidden-cycle"]
    assert paths == [{".seats", ".base", "[1]"}]
