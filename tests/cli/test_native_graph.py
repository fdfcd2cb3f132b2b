"""Paths through the memory of a C++ library, and what reports say about that memory."""

import re
import textwrap

import pytest
from growing import grow

from extension.compiler import install_extension
from support import ROOT, gcdump, report, rows

PRELUDE = """
import ctypes, sys
sys.path.insert(0, "site-packages")
import engine
KEPT = []
class Frame:
    def __init__(self):
        self.data = b"x" * 200_000
"""


@pytest.fixture
def grown(any_python, tmp_path):
    """Runs a program with the library installed as a package, and gives its two dumps."""

    def run(source, python=any_python):
        packages = tmp_path / "site-packages"
        (packages / "engine-1.2.dist-info").mkdir(parents=True, exist_ok=True)
        install_extension(python, packages, "engine")
        install_extension(python, tmp_path, "owners")
        return grow(python, tmp_path, PRELUDE + textwrap.dedent(source))

    return run


def only_cause(dumps):
    (cause,) = report("diff", *dumps)["causes"]
    return cause


def test_an_object_that_cpp_holds_has_a_path(grown, python):
    source = """
        SESSION = engine.open_session()
        def step():
            SESSION.keep(Frame())
    """
    dumps = grown(source, python)
    cause = only_cause(dumps)
    assert (cause["kind"], cause["holder"], cause["instances"]) == ("growth", "app.SESSION", 30)
    hop = cause["path"][-1]
    assert hop["guessed"] and hop["native"]["classes"] == ["engine::Catalog", "engine::Entry"]
    assert "engine::Catalog → engine::Entry" in cause["text"] and "Py_DECREF" not in cause["text"]

    assert report("analyze", dumps[1])["causes"][0]["holder"] == "app.SESSION"
    (owner,) = report("top", dumps[1], "--limit", 1)["owners"]
    assert (owner["expression"], round(owner["retained"] / 200_000)) == ("app.SESSION", 33)
    assert "engine::Entry" in gcdump("why", dumps[1], "app.Frame").stdout


def test_what_a_librarys_variables_hold_is_named_after_it(grown):
    cause = only_cause(grown("def step(): engine.keep_globally(Frame())"))
    assert (cause["kind"], cause["instances"]) == ("growth", 30)
    assert cause["title"].startswith("native memory of engine gained 30 app.Frame objects")


def test_a_cycle_through_cpp_is_a_hidden_cycle(grown):
    source = """
        def step():
            frame = Frame()
            frame.session = engine.open_session()
            frame.session.keep(frame)
    """
    (cycle,) = report("analyze", grown(source)[1])["findings"]
    assert (cycle["kind"], cycle["instances"]) == ("hidden-cycle", 33)
    assert cycle["culprit"] == "engine.Session" and cycle["cut"][0]["edge"] == ".session"
    assert "<native structure>" not in cycle["text"] + str(cycle["types"])


def test_a_registry_of_instances_does_not_hide_a_missing_decref(grown):
    source = "def step(): ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine.open_session()))"
    finding = report("diff", *grown(source))["findings"][0]
    assert (finding["kind"], finding["instances"]) == ("unowned", 30)


def test_wrappers_belong_to_what_holds_their_cpp_objects(grown, python):
    """The intermediate tensors of an autograd graph are held like this."""
    source = """
        TOTAL = engine.array(8)
        def step():
            hidden, loss = engine.array(300_000), engine.array(8)
            loss.depend_on(hidden)
            TOTAL.depend_on(loss)
    """
    dumps = grown(source, python)
    cause = only_cause(dumps)
    assert cause["holder"] == "app.TOTAL" and "in an existing engine.Array" in cause["title"]
    assert cause["bytes"] == pytest.approx(30 * 300_000, rel=0.03)
    assert cause["native"]["classes"] == ["engine::ArrayData", "engine::Storage"]
    assert cause["native"]["package"] == "engine 1.2"
    assert cause["native"]["largest_block"] == pytest.approx(300_000, rel=0.02)
    assert "engine.abi3.so in engine 1.2" in cause["text"]
    assert report("analyze", dumps[1])["findings"] == []


def test_a_stale_pointer_from_another_package_takes_nothing(grown):
    """It is a shorter way to the entries than their owner has."""
    source = """
        import owners
        SESSION, OTHER = engine.open_session(), owners.untouched(64)
        def step():
            SESSION.keep(Frame())
            block = ctypes.c_size_t.from_address(id(OTHER) + 16).value
            ctypes.c_size_t.from_address(block).value = ~SESSION.address_of_entries()
    """
    cause = only_cause(grown(source))
    assert (cause["holder"], cause["instances"]) == ("app.SESSION", 30)


def test_a_stale_pointer_to_one_lost_block_does_not_lead_to_the_others(grown):
    source = """
        import owners
        OTHER = owners.untouched(4096)
        def step():
            engine.lose_tables(10)
            # The next table takes the place of this block.
            block = ctypes.c_size_t.from_address(id(OTHER) + 16).value
            LIBC = ctypes.CDLL(None)
            LIBC.malloc.restype = ctypes.c_size_t
            if not ctypes.c_size_t.from_address(block).value:
                ctypes.c_size_t.from_address(block).value = table = LIBC.malloc(16_000)
                LIBC.free(ctypes.c_size_t(table))
    """
    cause = only_cause(grown(source))
    assert re.match(r"(29\d|300) new blocks of 16,016 B .* nothing points to", cause["title"])
    assert "ctypes" not in cause["help"]


def test_lost_cpp_objects_are_named(grown):
    cause = only_cause(grown("def step(): engine.lose_objects(20)"))
    assert "nothing points to" in cause["title"]
    assert "the class engine::Leaked, from engine.abi3.so in engine 1.2" in cause["text"]


def test_shared_memory_is_called_that_and_a_table_of_addresses_does_not_own_it(grown):
    source = """
        ADDRESSES = {}
        def step():
            KEPT.append(engine.array(1 << 18, True))
            ADDRESSES[KEPT[-1].storage_address()] = None
    """
    cause = only_cause(grown(source))
    assert cause["holder"] == "app.KEPT" and cause["native"]["shared_memory"]
    assert re.search(r"7\.\d MiB of this is shared memory", cause["text"])


@pytest.mark.parametrize("each", [1, 2], ids=["alone", "shared"])
def test_small_views_of_large_buffers(grown, each):
    source = f"""
        def step():
            whole = engine.array(1 << 18)
            KEPT.extend(whole.view(1024) for _ in range({each}))
    """
    cause = only_cause(grown(source))
    views = cause["views"]
    assert (views["type"], views["used"]) == ("engine.Array", 33 * each * 1024)
    assert views["kept"] == pytest.approx(33 << 18, rel=0.03)
    assert cause["remedy"] == "copy-part"
    assert f"use {33 * each}.0 KiB, but keep 8." in cause["text"]


def test_views_that_use_all_that_they_keep_are_not_blamed(grown):
    source = """
        def step():
            whole = engine.array(1 << 18)
            KEPT.extend([whole.view(1 << 16) for _ in range(4)])
    """
    cause = only_cause(grown(source))
    assert cause["views"]["used"] == 33 << 18
    assert "several engine.Array objects that share it" in cause["text"]
    assert "but keep" not in cause["text"] and cause.get("remedy") != "copy-part"


@pytest.mark.parametrize("part, is_wasteful", [("[:100]", True), (".reshape(2, -1)", False)])
def test_numpy_views_say_what_they_use(numpy_python, tmp_path, part, is_wasteful):
    source = f"import numpy\nKEPT = []\ndef step(): KEPT.append(numpy.ones(50_000){part})"
    cause = only_cause(grow(numpy_python, tmp_path, source))
    assert cause["views"]["used"] == 33 * 8 * (100 if is_wasteful else 50_000)
    assert (cause.get("remedy") == "copy-view") == is_wasteful


@pytest.mark.parametrize("sizes, is_harmless", [((3, 5), True), ((1, 5), False)])
def test_a_result_whose_size_varies_passes_the_gate(grown, sizes, is_harmless):
    source = f"""
        ctypes.CDLL(None).mallopt(-3, 32 << 20)  # M_MMAP_THRESHOLD
        ctypes.CDLL(None).mallopt(-1, 1 << 30)  # M_TRIM_THRESHOLD
        def step():
            global RESULT
            engine.array(30 << 20)
            KEPT.append(None)
            RESULT = engine.array({sizes}[len(KEPT) > 3] << 20)
    """
    findings = report("diff", *grown(source))["findings"]
    assert (findings[0]["holder"], "harmless" in findings[0]) == ("app.RESULT", is_harmless)


def test_no_title_has_a_c_field(any_python, tmp_path):
    source = """
        import itertools
        ITEMS = itertools.repeat([])
        def step():
            next(ITEMS).append(b"x" * 200_000 + b"%d" % len(next(ITEMS)))
    """
    cause = only_cause(grow(any_python, tmp_path, source))
    assert "<C field" in cause["text"] and cause["title"].startswith("app.ITEMS gained 30 bytes")


def test_a_stored_dump_with_native_structures_opens_whole(tmp_path):
    stored = ROOT / "testdata/native-v1.gcdump"
    found = report("analyze", stored)
    assert [cause["holder"] for cause in found["causes"]] == ["__main__.VIEWS", "__main__.SESSION"]
    assert found["causes"][0]["views"]["used"] == 40 * 1024
    assert found["causes"][1]["path"][-1]["native"]["classes"][-1] == "engine::Entry"
    assert [allocator["name"] for allocator in found["allocators"]["others"]] == ["jemalloc"]
    gcdump("export", stored, "--to", "rows", "-o", tmp_path / "rows.jsonl")
    assert rows(tmp_path / "rows.jsonl") == rows(stored)
    assert report("analyze", tmp_path / "rows.jsonl") == found
