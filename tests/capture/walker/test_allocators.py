"""jemalloc, tcmalloc and mimalloc, against what they say about themselves."""

from pathlib import Path

import pytest
from dumped import dump_of

from allocators import LIBRARIES, OTHER_RELEASES, preloading
from support import find_interpreter, gcdump, minor_of, report

MIB = 1 << 20

LIBC = """
        import ctypes, threading
        from ctypes import byref, c_size_t, c_void_p
        libc = ctypes.CDLL(None)
        libc.malloc.restype = c_void_p
        libc.free.argtypes = libc.malloc_usable_size.argtypes = [c_void_p]
        def filled(size):
            block = libc.malloc(size)
            return ctypes.memset(block, 1, libc.malloc_usable_size(block))
        def resident(): return int(open("/proc/self/statm").read().split()[1]) * 4096
"""

# Each defines in_use(), and release(), which returns free pages to the system.
STATISTICS = {
    "jemalloc": """
        def control(name, *new):
            value, size = c_size_t(), c_size_t(8)
            old = (byref(value), byref(size)) if name.startswith(b"stats") else (None, None)
            assert libc.mallctl(name, *old, *(new or (None, c_size_t(0)))) == 0
            return value.value
        def in_use():
            control(b"thread.tcache.flush"); control(b"epoch", byref(c_size_t(1)), c_size_t(8))
            return control(b"stats.allocated")
        def release(): control(b"arena.4096.purge")
    """,
    "tcmalloc": """
        def in_use():
            value = c_size_t()
            name = b"generic.current_allocated_bytes"
            libc.MallocExtension_GetNumericProperty(name, byref(value))
            return value.value
        release = libc.MallocExtension_ReleaseFreeMemory
    """,
    "mimalloc": """
        def in_use():
            sizes = []
            @ctypes.CFUNCTYPE(ctypes.c_bool, c_void_p, ctypes.POINTER(c_size_t), *[c_void_p] * 3)
            def visit(heap, area, *rest):
                sizes.append(area[3] * area[4])  # the blocks in use, and their size
                return True
            libc.mi_heap_get_default.restype = c_void_p
            libc.mi_heap_visit_blocks(c_void_p(libc.mi_heap_get_default()), False, visit, None)
            return sum(sizes)
        release = None
    """,
}
# So that they keep what is free until they are told to release it.
PATIENT = {
    "MALLOC_CONF": "dirty_decay_ms:-1,oversize_threshold:0",
    "TCMALLOC_RELEASE_RATE": "0",
    "MIMALLOC_DECOMMIT_DELAY": "1000000",
    "MIMALLOC_PURGE_DELAY": "1000000",
}


@pytest.fixture(params=[*LIBRARIES, *OTHER_RELEASES])
def allocator(request, any_python):
    """Its name, an interpreter that can load it, and the environment that does."""
    if request.param in LIBRARIES:
        return request.param, any_python, preloading(request.param)
    (name,) = (name for name in LIBRARIES if name in Path(request.param).name)
    # This one has the newest C library.
    python = find_interpreter("3.14") or pytest.skip("CPython 3.14 is not installed")
    return name, python, {"LD_PRELOAD": request.param}


def test_the_figures_are_the_allocators_own(allocator, tmp_path):
    name, python, environment = allocator
    source = f"""{LIBC}{STATISTICS[name].rstrip()}
        sizes = [8, 24, 100, 700, 3000, 20_000, 70_000] * 400 + [3 << 20, 40 << 20]
        kept = [filled(size) for size in sizes]
        for block in [filled(200_000) for _ in range(100)] + [filled(48) for _ in range(999)]:
            libc.free(block)
        def figures():
            used, before = in_use(), resident()
            if release is None: return used, None
            release()
            released = before - resident()
            _native.dump("released.gcdump")
            return used, released
        finish(figures)
    """
    # mimalloc 3 otherwise takes full pages out of the heap, where its own visit misses them.
    settings = {**environment, **PATIENT, "MIMALLOC_PAGE_FULL_RETAIN": "-1"}
    dump = dump_of(python, tmp_path, source, env=settings)
    (found,) = dump.allocators
    in_use, released = dump.facts
    assert found["malloc"] == name and name in found["library"]
    assert dump.caveats == [] and dump.ledger["unknown"] < MIB
    assert found["in_use"] == pytest.approx(in_use, rel=0.015)
    assert found["free"] > 100 * 200_000 * 0.9
    if released is not None:
        (later,) = report("top", tmp_path / "released.gcdump")["allocators"]["others"]
        assert found["free"] - later["free"] == pytest.approx(released, rel=0.05)
    assert found["free"] == pytest.approx(dump.ledger["malloc_free"], abs=MIB / 4)


def test_blocks_in_the_caches_of_threads_are_free(allocator, tmp_path):
    _, python, environment = allocator
    source = f"""{LIBC}
        def fill_cache():
            for size in [600, 1000, 2000, 4000, 8000, 14_000, 30_000] * 3:
                for block in [filled(size) for _ in range(16)]: libc.free(block)
            ready.wait(); threading.Event().wait()
        ready = threading.Barrier(9)
        _native.dump("before.gcdump")
        for _ in range(8): threading.Thread(target=fill_cache, daemon=True).start()
        ready.wait()
        finish()
    """
    (found,) = dump_of(python, tmp_path, source, env={**environment, **PATIENT}).allocators
    (before,) = report("top", tmp_path / "before.gcdump")["allocators"]["others"]
    assert found["free"] > before["free"] + 2 * MIB
    assert found["in_use"] < before["in_use"] + MIB / 2


def test_owners_lost_blocks_and_leaked_objects_are_found(allocator, tmp_path):
    _, python, environment = allocator
    source = f"""{LIBC}
        import zlib
        _native.dump("before.gcdump")
        STREAMS = [zlib.compressobj() for _ in range(200)]
        for stream in STREAMS: stream.compress(bytes(range(256)) * 400)
        for _ in range(1000): filled(16_384)
        for _ in range(100): ctypes.pythonapi.Py_IncRef(ctypes.py_object(b"x" * (50_000 + _)))
        finish()
    """
    dump_of(python, tmp_path, source, env=environment)
    causes = report("diff", tmp_path / "before.gcdump", tmp_path / "heap.gcdump")["causes"]
    assert [cause["kind"] for cause in causes[:3]] == ["growth", "native", "unowned"]
    streams, lost, leaked = causes[:3]
    assert streams["holder"] == "__main__.STREAMS" and streams["native_bytes"] > 25 * MIB
    assert "blocks of 16,384 B" in lost["title"] and lost["native_bytes"] > 15 * MIB
    assert leaked["instances"] == pytest.approx(100, abs=2)


def test_the_interpreters_own_mimalloc(python, version, tmp_path):
    if minor_of(version) < 13:
        pytest.skip("CPython has mimalloc from 3.13")
    source = "ROWS = [str(number) * 20 for number in range(100_000, 200_000)]; finish()"
    plain = dump_of(python, tmp_path, source).ledger
    dump = dump_of(python, tmp_path, source, env={"PYTHONMALLOC": "mimalloc"})
    assert [found["malloc"] for found in dump.allocators] == ["mimalloc"]
    assert dump.caveats == [] and dump.ledger["unknown"] + dump.ledger["native_other"] < 2 * MIB
    assert dump.ledger["objects"] == pytest.approx(plain["objects"], rel=0.15)


def test_a_second_allocator_in_a_library_is_read_beside_glibcs(any_python, tmp_path):
    source = f"""
        import ctypes
        library = ctypes.CDLL({preloading("mimalloc")["LD_PRELOAD"]!r})
        library.mi_malloc.restype = ctypes.c_void_p
        blocks = [ctypes.memset(library.mi_malloc(1 << 16), 1, 1 << 16) for _ in range(500)]
        for block in blocks[100:]: library.mi_free(ctypes.c_void_p(block))
        del blocks[100:]
        finish()
    """
    dump = dump_of(any_python, tmp_path, source, env=PATIENT)
    assert dump.ledger["native_owned"] // MIB == 6 and dump.ledger["malloc_arenas"] == 1
    cause = report("analyze", tmp_path / "heap.gcdump")["causes"][0]
    assert cause["kind"] == "fragmentation" and "mimalloc" in cause["title"]
    assert cause["bytes"] == pytest.approx(400 << 16, rel=0.1)


def test_an_unknown_version_is_not_misread(any_python, tmp_path):
    """A segment that has the header of mimalloc's, and records of another size."""
    source = """
        import ctypes, mmap, owners
        memory = mmap.mmap(-1, 64 << 20, mmap.MAP_PRIVATE)
        start = (ctypes.addressof(ctypes.c_char.from_buffer(memory)) | (32 << 20) - 1) + 1
        ctypes.memset(start + 65536, 1, 20 << 20)
        words = (ctypes.c_uint64 * 8192).from_address(start)
        key = 0x1234_5678_9ABC_DEF0
        ctypes.c_uint64.in_dll(ctypes.CDLL(owners.__file__), "global_buffer").value = key
        words[30:33] = start ^ key, 512, 1
        for record in range(512): words[36 + 14 * record] = 1
        finish()
    """
    dump = dump_of(any_python, tmp_path, source)
    assert dump.allocators == [] and dump.ledger["allocator"] == "mimalloc"
    assert dump.ledger["malloc_free"] < 2 * MIB
    screen = gcdump("analyze", tmp_path / "heap.gcdump").stdout
    assert "owners.abi3.so allocates with a version or a build of mimalloc" in screen
