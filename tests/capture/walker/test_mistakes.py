"""Each mistake of an extension is seen in the dump and found, and its correct twin is not."""

import platform
from collections import Counter

import pytest
from dumped import Dump, dump_of, run

from support import is_free_threaded, report

OF_EXTENSIONS = {"hidden-cycle", "protocol"}

CYCLES = """
    import mistakes
    class Owner:
        def __init__(self, holder, link):
            setattr(self, f"{type(holder).__name__}_{link.__name__}", holder)
            self.data = bytearray(1 << 16)
            link(holder, self)
    def first(holder, owner): holder.hold(owner)
    def second(holder, owner): holder.hold(None, owner)
    def callback(holder, owner): holder.hold(lambda: owner)
    def through_dict(holder, owner): holder.hold({"owner": owner})
    def in_block(holder, owner): holder.hold_in_block(owner)
    def in_large_text(holder, owner): holder.hold(owner, "x" * int("100000"))
    def through_twin(holder, owner):
        twin = type(holder)(); twin.hold(owner); holder.hold(twin)
"""


def findings(folder, kinds=OF_EXTENSIONS):
    found = report("analyze", folder / "heap.gcdump")["findings"]
    return [finding for finding in found if finding["kind"] in kinds]


HIDDEN = [
    ("NoTraverse", "first"),
    ("NoTraverse", "callback"),
    ("NoTraverse", "through_dict"),
    ("NoTraverse", "in_block"),
    ("NoTraverse", "through_twin"),
    ("NoTraverse", "in_large_text"),
    ("PartialTraverse", "second"),
    ("NeverTracked", "first"),
]


def make_cycles(pairs):
    lines = [
        f"for _ in range(5): type('Owner{number}', (Owner,), {{}})(mistakes.{name}(), {link})"
        for number, (name, link) in enumerate(pairs)
    ]
    return CYCLES + "".join(f"    {line}\n" for line in [*lines, "gc.collect()", "finish()"])


def test_hidden_cycles(python, tmp_path):
    run(python, tmp_path, make_cycles(HIDDEN))
    found = findings(tmp_path, {"hidden-cycle"})
    for number, (name, link) in enumerate(HIDDEN):
        [finding] = [f for f in found if f"__main__.Owner{number}" in f["types"]]
        assert finding["instances"] == 5
        assert f"mistakes.{name}" in [hop["type"] for hop in finding["path"]]
        assert finding["bytes"] > 5 * ((1 << 16) + 100_000 * (link == "in_large_text"))


def test_correct_twins_of_hidden_cycles(any_python, tmp_path):
    run(any_python, tmp_path, make_cycles([("Correct", link) for _, link in HIDDEN]))
    assert findings(tmp_path) == []


def test_guess_needs_a_count_to_spare(python, tmp_path):
    source = """
        import mistakes
        borrowed, owned, visited = [], [], []
        borrower, partial = mistakes.Borrower(), mistakes.PartialTraverse()
        borrowed.append(borrower); borrower.borrow(borrowed)
        partial.hold(visited, owned)
        mistakes.call_and_leak(lambda: visited)
        finish(ids(borrower=borrower, partial=partial, owned=owned))
    """
    dump = dump_of(python, tmp_path, source)
    assert dump.edges("borrower", "unseen", "guessed") == []
    offset = 40 if is_free_threaded(python) else 24
    assert dump.edges("partial", "guessed") == [(f"<C field at +{offset}>", dump.facts["owned"])]


# What a scenario does with `cls`, the type with the mistake, and the kinds of finding it gives.
BREACHES = {
    "NoTypeVisit": ("cls = mistakes.fresh_type(name); cls.shared = cls()", "hidden-cycle"),
    "NoClear": ("holder = cls(); holder.hold(holder)", "protocol"),
    "DoubleVisit": ("kept.append(cls()); kept[0].hold([])", "protocol"),
}


@pytest.mark.parametrize("mistake", BREACHES)
def test_breach_and_its_twin(any_python, tmp_path, mistake):
    scenario, kind = BREACHES[mistake]
    for name in [mistake, "Correct"]:
        source = f"""
            import mistakes
            kept = []
            def scenario(name):
                cls = getattr(mistakes, name)
                {scenario}
            scenario({name!r})
            finish()
        """
        run(any_python, tmp_path, source)
        found = findings(tmp_path)
        if name == mistake:
            assert kind in [f["kind"] for f in found if f"mistakes.{name}" in str(f)]
        else:
            assert found == []


def test_dead_object_that_is_still_tracked(any_python, tmp_path):
    source = """
        import mistakes
        finish({"dead": mistakes.leave_dead_but_tracked(mistakes.Correct)})
    """
    assert dump_of(any_python, tmp_path, source)["dead"]["refcount"] == 0
    [finding] = findings(tmp_path)
    assert (finding["kind"], list(finding["types"])) == ("protocol", ["mistakes.Correct"])


LEAKS = """
    import mistakes
    makers = [lambda: str(n) * 9, lambda: bytes(n), lambda: n << 70, lambda: n / 7,
              lambda: (str(n),), lambda: [n], lambda: {"n": []}, mistakes.NoTraverse]
    def work():
        global n
        for n in range(100, 140):
            for make in makers: mistakes.%s(make)
        gc.collect()
    work(); _native.dump("before.gcdump"); work(); _native.dump("heap.gcdump")
"""


def unowned(folder):
    found = report("diff", folder / "before.gcdump", folder / "heap.gcdump")["findings"]
    return [finding for finding in found if finding["kind"] == "unowned"]


def count_strays(path):
    dump = Dump(path)
    return Counter(dump.type(key)["name"] for key in dump.objects if dump[key].get("stray"))


def test_leaked_objects_are_found_in_the_arenas(python, tmp_path):
    run(python, tmp_path, LEAKS % "call_and_leak")
    strays = count_strays(tmp_path / "heap.gcdump") - count_strays(tmp_path / "before.gcdump")
    untracked = ["str", "bytes", "int", "float", "tuple", "mistakes.NoTraverse"]
    assert {name: strays[name] for name in untracked} == dict.fromkeys(untracked, 40)
    leaked = {name for finding in unowned(tmp_path) for name in finding["types"]}
    assert leaked >= {*untracked, "list", "dict"}


def test_large_leaked_objects_are_found_in_any_thread(python, tmp_path):
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("only the chunks of glibc's malloc are known")
    source = """
        import mistakes, threading
        def leak(*sizes):
            for size in sizes: mistakes.call_and_leak(lambda: bytes(size))
        leak(1000, 50_000, 5_000_000)
        thread = threading.Thread(target=leak, args=[2000, 60_000]); thread.start(); thread.join()
        finish(sys.getsizeof(b""))
    """
    dump = dump_of(python, tmp_path, source)
    sizes = {row["size"] - dump.facts for row in dump.objects.values() if row.get("stray")}
    assert sizes >= {1000, 2000, 50_000, 60_000, 5_000_000}


def test_released_objects_are_not(python, tmp_path):
    run(python, tmp_path, LEAKS % "call_and_release")
    assert unowned(tmp_path) == []
