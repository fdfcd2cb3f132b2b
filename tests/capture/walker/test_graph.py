"""Objects, references and the accounts, against what the interpreter says of itself."""

import collections

import pytest
from dumped import dump_of

from support import is_free_threaded, minor_of, report, skip_if_free_threaded

BUSY = """
    import asyncio, collections, contextvars, ctypes, datetime, decimal, functools, io, itertools
    import logging, pickle, re, sqlite3, struct, threading, typing, unittest.mock, weakref, zlib
    from xml.etree import ElementTree
    class Item: pass
    @functools.lru_cache(4)
    def cached(x): return [x]
    def generate():
        try: raise KeyError
        except KeyError: yield [], sys._getframe()
    finished = generate(); list(finished)
    suspended = generate(); next(suspended)
    local = threading.local(); local.x = Item()
    zone = datetime.timezone(datetime.timedelta(hours=1))
    kept = [
        [cached(str(n)) for n in range(9)], collections.OrderedDict(a=[], b=[]), os.stat("."),
        sqlite3.connect(":memory:").execute("select 1"), re.match("(?P<a>x)", "x"), vars(Item()),
        ElementTree.fromstring("<a b='c'/>"), datetime.datetime.now(zone), zlib.compressobj(),
        pickle.Pickler(io.BytesIO()), io.StringIO("x"), itertools.tee([1]), struct.Struct("i"),
        ctypes.py_object([]), unittest.mock.MagicMock(), decimal.Decimal(1), range(10**30),
    ]
    async def main():
        task = asyncio.ensure_future(asyncio.sleep(9))
        await asyncio.gather(asyncio.sleep(0.001), asyncio.sleep(0.001))
        finish()
    asyncio.run(main())
"""


def test_lists_refcounts_and_visits_are_the_interpreters(python, version, tmp_path):
    source = """
        class Node:
            def __init__(self, other): self.other, self.text = other, str(id(self))
        frozen = Node(None); gc.freeze()
        old = [Node(n) for n in range(30000)]; gc.collect()
        middle = [{n: old[n]} for n in range(99)]; gc.collect(0)
        young = [(old[n], {"k": n}, {n}) for n in range(99)]
        items = [frozen, old, middle, young, *old[:99], *middle, *young, Node, Node.__init__]
        own = 2 if sys.version_info < (3, 14) else 1  # the variable, and an argument that counts
        def facts():
            lists = [list(map(id, gc.get_objects(n))) for n in range(3)]
            objects = [(id(x), sys.getrefcount(x) - own, list(map(id, gc.get_referents(x))))
                       for x in items]
            return dict(lists=lists, objects=objects, frozen=id(frozen), text=id(frozen.text))
        gc.set_threshold(123, 4, 5)
        finish(facts)
    """
    dump = dump_of(python, tmp_path, source)
    listed = dump.facts["lists"]
    young, middle, old = (
        [key for key, row in dump.objects.items() if row.get("gen") == number]
        for number in range(3)
    )
    objects = dump.facts["objects"]
    if is_free_threaded(python):
        assert young == middle == [] and {key for key, _, _ in objects[1:-2]} <= set(old)
        # sys.getrefcount() does not show the counts of a class or a method.
        assert [dump.spare_counts()[key] for key, _, _ in objects[-2:]] == [0, 0]
        objects = objects[:-2]
    elif version == "3.14-incremental":  # which gives its two old lists as one
        assert listed[2] in (middle + old, old + middle)
    else:
        assert [middle, old] == listed[1:]
    # The dump's own wrapper has come and gone since.
    assert is_free_threaded(python) or young[:200] == listed[0][:200]
    for key, refcount, referents in objects:
        assert (dump[key]["refcount"], dump[key].get("refs", [])) == (refcount, referents)
    assert dump["frozen"]["gen"] == "permanent"
    assert "gen" not in dump["text"]
    assert dump.header["gc"]["thresholds"] == [123, 4, 5]
    assert dump.header["gc"]["enabled"] is False
    assert dump.header["rss"] > 10**6


def test_accounts_balance(python, tmp_path):
    check_accounts(python, tmp_path, "default")


@pytest.mark.parametrize("allocator", ["debug", "malloc"])
def test_accounts_balance_with_other_allocators(any_python, tmp_path, allocator):
    check_accounts(any_python, tmp_path, allocator)


def check_accounts(python, tmp_path, allocator):
    """An unseen reference that held no count would make a false hidden cycle."""
    dump = dump_of(python, tmp_path, BUSY, env={"PYTHONMALLOC": allocator})
    spare = dump.spare_counts()
    assert [dump.type(key)["name"] for key, count in spare.items() if count < 0] == []
    assert dump.caveats == []
    unexplained = collections.Counter(
        dump.type(key)["name"] for key, count in spare.items() if count and "gen" in dump[key]
    )
    assert sum(unexplained.values()) < 100, unexplained
    kinds = {finding["kind"] for finding in report("analyze", tmp_path / "heap.gcdump")["findings"]}
    assert not kinds & {"hidden-cycle", "protocol"}


def test_flags_of_types_and_objects(python, version, tmp_path):
    source = """
        import asyncio
        kept = []
        class Revived(dict):
            def __del__(self): kept.append(self)
        class Task(asyncio.Task): pass
        Revived(); fresh = Revived()
        task = Task.__new__(Task)
        finish(ids(revived=kept[0], fresh=fresh, none=None, pair=Revived.__mro__, task=task))
    """
    dump = dump_of(python, tmp_path, source)
    assert dump["revived"]["finalized"] and not dump["fresh"].get("finalized")
    assert dump["none"].get("immortal", False) == (minor_of(version) >= 12)
    revived = dump.type("revived")
    assert revived["tp_finalize"] and revived["heap_type"] and not revived.get("tp_del")
    assert (revived["base"], revived["family"]) == ("dict", "dict")
    assert dump.type("task")["base"] == "_asyncio.Task"
    assert dump.type("pair")["tp_clear"] is False
    assert dump.type("none")["gc"] is False


def test_weak_references_come_in_the_order_of_their_list(python, tmp_path):
    source = """
        import weakref
        class Item: pass
        item = Item()
        kept = [weakref.ref(item, print), weakref.proxy(item), weakref.ref(item, repr)]
        kept.append(weakref.ref(item))
        dead = weakref.ref(Item())
        order = [id(reference) for reference in weakref.getweakrefs(item)]
        finish(dict(ids(item=item, dead=dead), order=order))
    """
    dump = dump_of(python, tmp_path, source)
    found = [record for record in dump.weakrefs if record["to"] == dump.facts["item"]]
    assert [record["weakref"] for record in found] == dump.facts["order"]
    assert [record.get("callback", False) for record in found] == [False, False, True, True]
    assert dump.facts["dead"] not in [record["weakref"] for record in dump.weakrefs]


def test_young_dump_stops_at_older_objects(python, tmp_path):
    skip_if_free_threaded(python, "has no generations")
    source = """
        class Old: pass
        old = [Old() for _ in range(50000)]
        table = dict.fromkeys(map(str, range(50000)))
        gc.collect()
        young = Old()
        young.me, young.old, young.table, young.module = young, old, table, json
        young.own = {"data": bytearray(5000)}
        finish(ids(young=young, old=old, table=table, cls=Old, module=json, data=young.own["data"]),
               young=True)
    """
    dump = dump_of(python, tmp_path, source)
    assert len(dump.objects) < 500
    assert dump.follow("young", [".me", ".own", "[*]"]) == {dump.facts["data"]}
    assert dump["data"]["size"] > 5000
    for name in ["old", "table", "cls", "module"]:
        assert "gen" not in dump[name]
        # A fingerprint names the base class.
        assert [edge for edge, _ in dump.edges(name)] == [".__base__"] * (name == "cls")
    assert (dump["cls"]["label"], dump["module"]["label"]) == ("__main__.Old", "json")
    assert dump.caveats == []


def test_a_library_whose_path_resembles_the_vdso(any_python, tmp_path):
    folder = tmp_path / "app [v2]"
    folder.mkdir()
    dump = dump_of(any_python, folder, "import mistakes; finish(mistakes.keep_in_c_variable([]))")
    assert [r["root"] for r in dump.roots if r["object"] == dump.facts] == [
        "C variable of mistakes"
    ]


def test_awkward_shapes(any_python, tmp_path):
    source = """
        import collections
        chain = None
        for _ in range(100_000): chain = [chain]
        same = [chain] * 100_000
        ordered = collections.OrderedDict.fromkeys(map(str, range(50_000)), chain)
        classes = [type(f"C{n}", (), {})() for n in range(3000)]
        finish(ids(same=same, ordered=ordered, last=classes[-1]))
    """
    dump = dump_of(any_python, tmp_path, source)
    assert [name for name, _ in dump.edges("same")] == [f"[{n}]" for n in range(99_999, -1, -1)]
    names = collections.Counter(name for name, _ in dump.edges("ordered"))
    assert names == {"[*]": 50_000, "<key>": 100_000}
    assert dump.type("last")["name"] == "__main__.C2999"
