"""A damaged heap gives what can be proved, marked as partial."""

import json
import struct

import pytest
from subjects import assert_exact, caveats_of, core_of, garbage_of, nodes_in, program_headers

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


def test_a_damaged_thread_record_does_not_stop_recovery(any_python, folder, rogue):
    core = core_of(any_python, folder, "import rogue; litter(); rogue.Box('fault'); abort()")
    data = bytearray(core.read_bytes())
    NT_PRSTATUS_FS_BASE = 300  # from the start of the first note
    headers = program_headers(data)
    (thread,) = struct.unpack_from("<Q", data, headers[0][2] + NT_PRSTATUS_FS_BASE)
    (at,) = [h[2] + thread - h[3] for h in headers if 0 <= thread - h[3] < h[5] and h[0] == 1]
    assert struct.unpack_from("<Q", data, at) == (thread,)
    data[at + 64 : at + 1024] = b"\xdb" * 960
    core.write_bytes(data)
    assert nodes_in(core) == 100


def test_a_damaged_length_is_not_taken_for_a_size(any_python, folder):
    source = """
        litter()
        kept = os.urandom(100)
        ctypes.c_size_t.from_address(id(kept) + 16).value = 1 << 60
    """
    core = core_of(any_python, folder, source)
    assert_exact(core, folder)
    assert any("bytes" in text for text in caveats_of(core))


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
