"""`show`, against what the interpreter says of the same objects."""

import json
import re
import shlex

import pytest

from programs import SAMPLE
from support import GCDUMP, call, gcdump, report, run_script

# It prints the id of what each expression gives in Python, or else of the second of the pair.
SHAPES = r"""
import collections, contextvars, functools, json, sys, threading, types, gcdump
Point = collections.namedtuple("Point", "x y")
class Base:
    shared = [1.5]
class Store(Base):
    def __init__(self):
        self.items = {"a": [[1.5], [2.5]], "it's": [], 'a"]b': [], "é\n": [], "long" * 30: []}
class Slotted:
    __slots__ = ("only",)
def counter():
    seen, other = [3.5], []
    return lambda: seen or other
def generate():
    batch = [4.5]
    yield batch
store, slotted, count, lazy = Store(), Slotted(), counter(), generate()
slotted.only = [5.5]
batch = next(lazy)
KEYED = {7: [], -1: [], (1, "b"): [], b"raw": [], None: [], 2.5: [], 0: []}
POINT = Point([], [])
QUEUE = collections.deque([[], [], []])
VARIABLE = contextvars.ContextVar("variable")
VARIABLE.set([6.5])
LOCAL = threading.local()
LOCAL.value = [8.5]
CONTEXT = contextvars.copy_context()
package = sys.modules["package"] = types.ModuleType("package")
package.inner = sys.modules["package.inner"] = types.ModuleType("package.inner")
package.inner.TABLE = []
def main():
    rows = [[7.5]]
    same = [
        "store.items", "store.items['a'][1]", 'store.items["a"][-1]', "store.items[ 'a' ] [0]",
        'store.items["it\'s"]', "store.items['a\"]b']", "store.items['é\\n']",
        "store.items['" + "long" * 30 + "']", "store.shared", "Store.shared", "slotted.only",
        "KEYED[7]", "KEYED[-1]", "KEYED[0]", "KEYED[(1, 'b')]", 'KEYED[1,"b"]', "KEYED[b'raw']",
        "KEYED[None]", "KEYED[2.5]", "POINT.y", "POINT[0]", "QUEUE[2]", "CONTEXT[VARIABLE]",
        "package.inner.TABLE", "sys.modules['json']", "json.decoder.JSONDecoder", "rows[0]",
        "LOCAL.value", "store.__class__", "count.__closure__[0].cell_contents",
    ]
    ids = {text: id(eval(text, globals(), {"rows": rows})) for text in same}
    for text, value in {
        "__main__.store": store, "TABLE": package.inner.TABLE, "inner.TABLE": package.inner.TABLE,
        "count → closure seen": count(), "count -> closure seen[0]": count()[0],
        "lazy → local batch": batch, "count → global store": store,
        "local rows[0] in main()": rows[0], "rows in main()": rows, "KEYED[#1]": KEYED[-1],
        "local batch in generate()": batch, "batch[0] in generate()": batch[0],
        "module json": json, str(id(store)): store, hex(id(store)) + ".items": store.items,
    }.items():
        ids[text] = id(value)
    print(json.dumps(ids))
    gcdump.dump("heap.gcdump", previews=True)
main()
"""


def error_of(*arguments):
    done = gcdump("show", *arguments, status=2)
    assert done.stdout == "" and len(done.stderr.splitlines()) == 1
    return done.stderr


def test_an_expression_names_the_object_that_python_would(python, tmp_path):
    ids = json.loads(run_script(python, tmp_path, SHAPES).stdout)
    found = {text: report("show", tmp_path / "heap.gcdump", text)["object"]["id"] for text in ids}
    assert found == ids


def test_the_largest_entries_come_first(tenants):
    shown = report("show", tenants, "CACHE", "--limit", 5)
    seventh, third = shown["entries"][:2]
    assert (seventh["name"], seventh["length"], seventh["held_elsewhere"]) == (
        "['tenant-7']",
        30_000,
        False,
    )
    assert (third["name"], third["length"], third["held_elsewhere"]) == (
        "['tenant-3']",
        10_000,
        True,
    )
    assert shown["other_entries"]["count"] == 195
    cache = shown["object"]
    assert cache["shared"] == pytest.approx(third["retained"], rel=0.001)
    listed = sum(entry["retained"] for entry in shown["entries"] if not entry["held_elsewhere"])
    parts = cache["bytes"] + listed + shown["other_entries"]["bytes"] + shown["keys"]["bytes"]
    assert parts == pytest.approx(cache["retained"], rel=0.001)


def test_a_long_list_is_sorted_throughout(any_python, tmp_path):
    source = """
        import gcdump
        ITEMS = [bytes(number * 7919 % 9001 + 2) for number in range(9001)]
        gcdump.dump("heap.gcdump")
    """
    run_script(any_python, tmp_path, source)
    entries = report("show", tmp_path / "heap.gcdump", "ITEMS", "--limit", 0)["entries"]
    expected = sorted(range(9001), key=lambda number: -(number * 7919 % 9001))
    assert [entry["name"] for entry in entries] == [f"[{number}]" for number in expected]


def test_the_retained_size_is_what_deleting_it_frees(python, tmp_path):
    source = """
        import tracemalloc, gcdump
        tracemalloc.start()
        KEPT = [bytes(5000) for _ in range(100)]
        TABLE = {n: [bytes(9000), KEPT[n]] for n in range(100)}
        gcdump.dump("heap.gcdump")
        before = tracemalloc.get_traced_memory()[0]
        del TABLE
        print(before - tracemalloc.get_traced_memory()[0])
    """
    freed = int(run_script(python, tmp_path, source).stdout)
    shown = report("show", tmp_path / "heap.gcdump", "TABLE")["object"]
    assert shown["retained"] == pytest.approx(freed, rel=0.02)


def test_every_referrer_is_listed(python, tmp_path):
    source = """
        import sys, weakref, gcdump
        class Thing:
            pass
        def closing(value):
            return lambda: value
        def main():
            target = Thing()
            global OWNER, PAIR, MANY, CALL, WEAK
            OWNER, PAIR, MANY = Thing(), (1, target), [[target] for _ in range(500)]
            OWNER.field, CALL, WEAK = target, closing(target), weakref.ref(target)
            alone = Thing()
            print(sys.getrefcount(target) - sys.getrefcount(alone) + 1)
            gcdump.dump("heap.gcdump")
        main()
    """
    refcount = int(run_script(python, tmp_path, source).stdout)
    shown = report("show", tmp_path / "heap.gcdump", "OWNER.field")
    assert {row["expression"]: row["count"] for row in shown["referrers"][:4]} == {
        "local target in main()": 1,
        "__main__.OWNER.field": 1,
        "__main__.PAIR[1]": 1,
        "__main__.CALL → closure value": 1,
    }
    assert [row["count"] for row in shown["referrers"][4:]] == [500]
    assert shown["references"] + shown["unexplained_references"] == refcount
    assert shown["weak_references"] == 1
    assert (
        len(report("show", tmp_path / "heap.gcdump", "OWNER.field", "--limit", 2)["referrers"]) == 2
    )
    each = report("show", tmp_path / "heap.gcdump", "OWNER.field", "--limit", 0)["referrers"]
    assert {f"__main__.MANY[{n}][0]" for n in range(500)} < {row["expression"] for row in each}


def test_fields_come_before_the_class_and_the_parent(python, tmp_path):
    source = """
        import gcdump
        class Node:
            def __init__(self, parent):
                self.parent, self.small, self.large = parent, bytes(100), bytes(2000)
        ROOT = Node(None)
        ROOT.children = [Node(ROOT) for _ in range(100)]
        gcdump.dump("heap.gcdump")
    """
    run_script(python, tmp_path, source)
    names = [
        entry["name"]
        for entry in report("show", tmp_path / "heap.gcdump", "ROOT.children[5]")["entries"]
    ]
    assert names[:2] == [".large", ".small"] and sorted(names[2:]) == [".__class__", ".parent"]


def test_without_previews_it_works_by_position_and_id(tenants_without_keys):
    heap = tenants_without_keys
    text = gcdump("show", heap, "CACHE").stdout
    assert 0 < text.index("[#7] → list of 30,000") < text.index("[#3]") and "--previews" in text
    seventh = report("show", heap, "CACHE[#7]")["object"]
    assert seventh["length"] == 30_000
    assert report("show", heap, hex(seventh["id"]))["object"] == seventh
    assert report("show", heap, "CACHE[7]")["object"] == seventh
    assert "taken as a position" in gcdump("show", heap, "CACHE[7]").stdout
    assert re.search(r"\[#0\] to \[#199\].*--previews", error_of(heap, "CACHE['tenant-7']"))


def test_keys_that_the_dump_has_only_in_part(any_python, tmp_path):
    source = """
        import gcdump
        PAGES = {"/api/" + "v1/" * 20 + "a": [1, 2], frozenset(): []}
        gcdump.dump("heap.gcdump", previews=True)
    """
    run_script(any_python, tmp_path, source)
    heap = tmp_path / "heap.gcdump"
    assert "[#0] ['/api/v1/v1/" in gcdump("show", heap, "PAGES").stdout
    other = "PAGES['/api/" + "v1/" * 20 + "b']"
    assert "may be the entry of another key" in gcdump("show", heap, other).stdout
    assert report("show", heap, other)["basis"] == "guessed"
    assert "only simple keys" in error_of(heap, "PAGES[frozenset()]")


def test_of_many_matches_it_shows_the_largest(tenants):
    shown = report("show", tenants, "CACHE[*]")
    assert (shown["matches"], shown["object"]["expression"]) == (200, "__main__.CACHE['tenant-7']")
    assert "matches 49,900 objects" in gcdump("show", tenants, "CACHE[*][*].body").stdout


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("CACH", "no module, class or variable is named CACH; did you mean __main__.CACHE?"),
        ("__main__.CACEH['x']", "__main__ (module __main__) has no .CACEH; did you mean .CACHE"),
        (
            "CACHE['tenant_199'][0]",
            "CACHE (dict) has no ['tenant_199']; did you mean ['tenant-199']",
        ),
        ("CACHE[7]", "CACHE (dict) has no [7]; it has ['tenant-0'], "),
        ("HOT.now", "HOT (dict) has no .now; did you mean ['now']?"),
        ("HOT['now'][10000]", "has no [10000]; its items go from [0] to [9999]"),
        ("HOT['now'][0].bdy", "HOT['now'][0] (__main__.Order) has no .bdy; did you mean .body?"),
        ("HOT['now'][0].customer", "it has .number, .body"),
        ("HOT['now", '"[\'now" cannot follow HOT'),
        ("len(HOT)", '"(HOT)" cannot follow len'),
        ("path", "os.path, sys.path"),
        ("0x10", "no object has the address 0x10"),
        ("x in main()", "no call of main() has x"),
        ("", "names no object"),
        ("\x1b[2J", r"\x1b[2J"),
    ],
)
def test_a_wrong_expression_says_which_step_failed(tenants, expression, words):
    error = error_of(tenants, expression)
    assert str(tenants) in error and words in error


def test_the_suggested_commands_lead_to_the_largest_object(any_python, tmp_path):
    source = """
        import gcdump
        CACHE = {"a b": {"it's $HOME \\"`x`!": [bytes(9_000_000)]}, "c": {}}
        gcdump.dump("my heap.gcdump", previews=True)
    """
    run_script(any_python, tmp_path, source)
    text = gcdump("my heap.gcdump", cwd=tmp_path).stdout
    steps = 0
    while found := re.search(r"run `gcdump (show .*?)`( or `gcdump explore .*`)?\.$", text, re.M):
        text = call("sh", "-c", f"{shlex.quote(str(GCDUMP))} {found[1]}", cwd=tmp_path).stdout
        steps += 1
    assert steps > 0 and "[0] → bytes" in text


def test_a_very_long_path_is_named_by_address(any_python, tmp_path):
    source = """
        import gcdump
        HEAD = last = [bytes(100)]
        for _ in range(200_000):
            HEAD = [HEAD]
        print(id(last[0]))
        del last
        gcdump.dump("heap.gcdump")
    """
    address = int(run_script(any_python, tmp_path, source).stdout)
    shown = report("show", tmp_path / "heap.gcdump", address)
    assert shown["object"]["expression"] == hex(address)
    assert re.fullmatch(r"0x\w+\[0\]", shown["referrers"][0]["expression"])


def test_garbage_is_shown_with_its_verdict():
    first = report("analyze", SAMPLE, "--objects")["garbage"][0]
    assert f"It is garbage, and {first['verdict']}." in gcdump("show", SAMPLE, first["id"]).stdout


def test_users_text_cannot_steer_the_terminal(any_python, tmp_path):
    source = """
        import gcdump
        class Odd:
            pass
        Odd.__qualname__ = "\\x1b[31m\\u202e"
        THING = Odd()
        setattr(THING, "\\x1b]0;title\\a", {"\\x1b[2J": "\\x9b"})
        gcdump.dump("heap.gcdump", previews=True)
    """
    run_script(any_python, tmp_path, source)
    text = gcdump("show", tmp_path / "heap.gcdump", "THING").stdout
    assert "title" in text and not re.search("[\x1b\a\x9b\u202e]", text)
