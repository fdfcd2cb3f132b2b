"""A damaged heap gives what can be proved, marked as partial."""

import json

import pytest
from subjects import assert_exact, caveats_of, core_of, garbage_of

from support import gcdump


def assert_partial(core):
    assert any(caveats_of(core).values())
    gcdump("analyze", core, "--fail-on", "uncollectable", status=1)


@pytest.mark.parametrize(
    "habit", ["fault", "loop", "flood", "recurse", "abort", "exit", "print", "create"]
)
def test_a_bad_traverse_costs_its_object_alone(any_python, folder, rogue, habit):
    source = f"""
        import rogue
        gc.collect()
        litter(); rogue.Box(); rogue.Box({habit!r}); rogue.Box(); litter()
        abort()
    """
    dump = folder / "heap.gcdump"
    gcdump("capture", "--core", core_of(any_python, folder, source), "-o", dump)
    types = [item["type"] for item in garbage_of(dump)]
    assert (types.count("__main__.Node"), types.count("rogue.Box")) == (200, 2)
    assert any("rogue.Box" in text for text in caveats_of(dump))
    assert_partial(dump)
    assert not (folder / "created").exists()


def test_thread_local_storage_is_the_process_own(subject, folder, rogue):
    core = core_of(subject, folder, "import rogue; litter(); rogue.Box('thread-local')")
    assert_exact(core, folder)


@pytest.mark.parametrize("link", ["8", "0", "id(kept) - 16"])
def test_a_broken_list(any_python, folder, link):
    source = f"""
        litter()
        kept = Node()
        litter()
        with open("kept.json", "w") as file:
            json.dump(id(kept), file)
        ctypes.c_size_t.from_address(id(kept) - 16).value = {link}
        abort()
    """
    core = core_of(any_python, folder, source)
    garbage = garbage_of(core)
    assert sum(item["type"] == "__main__.Node" for item in garbage) >= 100
    assert json.loads((folder / "kept.json").read_text()) not in {item["id"] for item in garbage}
    assert_partial(core)


@pytest.mark.parametrize(
    "culprit",
    ["box = rogue.Box('fault')", "Node.__del__ = lambda self: abort()"],
    ids=["in tp_traverse", "in a finalizer"],
)
def test_a_crash_during_a_collection(subject, folder, rogue, culprit):
    source = f"""
        import rogue
        resource.setrlimit(resource.RLIMIT_CORE, (resource.getrlimit(resource.RLIMIT_CORE)[1],) * 2)
        gc.collect()
        litter()
        {culprit}
        gc.collect()
    """
    core = core_of(subject, folder, source)
    litter = {"__main__.Node", "list", "dict"}
    assert {item["type"] for item in garbage_of(core)} <= litter
    assert any("collection" in text for text in caveats_of(core))
    assert_partial(core)
