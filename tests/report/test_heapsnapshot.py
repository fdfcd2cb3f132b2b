"""`export --to heapsnapshot`, as memlab and Chrome's own DevTools read it."""

import json
from collections import namedtuple

import pytest
from viewing import AWKWARD, Dump, awkward_dump, node, shop_dumps

from support import gcdump, report

Node = namedtuple("Node", "name size retained edges")


def export(dump):
    path = dump.with_suffix(".heapsnapshot")
    gcdump("export", dump, "--to", "heapsnapshot", "-o", path)
    return path


@pytest.fixture(params=["memlab", "devtools"])
def read(request):
    def read(dump):
        reader = request.param
        text = node("read_snapshot.js", reader, export(dump), browser=reader == "devtools")
        listed = json.loads(text)
        nodes = {number: Node(*fields) for number, *fields in listed}
        assert len(nodes) == len(listed), "two nodes share an id"
        return nodes

    return read


def named(nodes, name):
    return [each for each in nodes.values() if each.name == name]


def edges(nodes, name):
    (source,) = named(nodes, name)
    return [(kind, edge, nodes[target].name) for kind, edge, target in source.edges]


def test_a_real_heap_has_the_sizes_of_top(read, any_python, tmp_path):
    _, dump = shop_dumps(any_python, tmp_path)
    nodes = read(dump)
    top = report("top", dump, "--limit", "0")
    assert sum(each.size for each in nodes.values()) == top["summary"]["bytes"]
    assert named(nodes, "")[0].retained == top["summary"]["bytes"]
    types = {row["type"]: row for row in top["types"]}
    for name in ("Session", "Invoice", "Connection"):
        row = types[f"__main__.{name}"]
        instances = named(nodes, row["type"])
        assert len(instances) == row["count"] == 40
        assert sum(each.size for each in instances) == row["bytes"]
        assert sum(each.retained for each in instances) == row["retained"]
    assert named(nodes, "(garbage)")[0].retained > 40 * 200_000
    assert len(named(nodes, "module __main__")) == 1
    assert len(named(nodes, "frame send_with_retry")) == 40


def test_references_keep_their_names_and_garbage_retains_nothing_alive(read, tmp_path):
    dump = Dump()
    owner = dump.local("owner", dump.add("app.Owner", 10, file="/src/app.py", line=3))
    items = dump.link(owner, ".items", dump.add("list", 20))
    text = dump.link(items, "[4]", dump.add("str", 300, preview="'hello'"))
    weak = dump.link(owner, None, dump.add("weakref.ReferenceType", 0))
    dump.others.append({"weakref": weak, "to": text})
    payload = dump.add("app.Payload", 5000)
    (frame,) = dump.ring(["frame"], "local me", label="work", size=100)
    dump.link(frame, "local payload", payload)
    dump.link(frame, "local text", text)
    nodes = read(dump.write(tmp_path / "heap.jsonl"))

    assert edges(nodes, "(roots)") == [("property", "local owner in main()", "app.Owner")]
    assert edges(nodes, "app.Owner") == [
        ("property", "items", "list"),
        ("internal", "<unnamed>", "weakref.ReferenceType"),
        ("internal", "<source>", "/src/app.py:3"),
    ]
    assert edges(nodes, "list") == [("element", "4", "str")]
    assert edges(nodes, "str") == [("internal", "<preview>", "'hello'")]
    assert edges(nodes, "weakref.ReferenceType") == [("weak", "<referent>", "str")]
    assert edges(nodes, "(garbage)") == [("element", "0", "frame work")]
    assert ("context", "local payload", "app.Payload") in edges(nodes, "frame work")
    assert named(nodes, "app.Owner")[0].retained == 330
    assert named(nodes, "frame work")[0].retained == 5100


def test_sizes_and_addresses_beyond_32_bits(read, tmp_path):
    dump = Dump()
    dump.local("big", dump.add("bytearray", 9 << 30))
    for step in range(1, 4):
        dump.add("int", id=16 + (step << 40), refcount=1)
    nodes = read(dump.write(tmp_path / "heap.jsonl"))
    assert named(nodes, "bytearray")[0].retained == 9 << 30
    assert len(named(nodes, "int")) == 3


def test_names_stay_text(read, tmp_path):
    names = {each.name for each in read(awkward_dump(tmp_path / "heap.jsonl")).values()}
    assert names >= {*AWKWARD, "escape\\x1b[31m\\u202e\\x0a"}


def test_an_object_keeps_its_id_between_dumps(tmp_path):
    def id_of_kept(others):
        dump = Dump()
        for _ in range(others):
            dump.add("int", refcount=1)
        dump.add("app.Kept", id=0x7F3A5C2E1D90, refcount=1)
        snapshot = json.loads(export(dump.write(tmp_path / "heap.jsonl")).read_text())
        fields = snapshot["snapshot"]["meta"]["node_fields"]
        names, ids = (snapshot["nodes"][fields.index(key) :: len(fields)] for key in ("name", "id"))
        return ids[names.index(snapshot["strings"].index("app.Kept"))]

    assert id_of_kept(0) == id_of_kept(5)
