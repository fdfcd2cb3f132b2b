"""The ledger of resident memory, against what the kernel and the allocators say themselves."""

import re
import xml.etree.ElementTree as ElementTree

import pytest
from dumped import dump_of

from support import report, skip_if_free_threaded

MIB = 1 << 20
PARTS = [
    "objects",
    "native_owned",
    "native_other",
    "pymalloc_free",
    "malloc_free",
    "files",
    "stacks",
    "unknown",
]

LIBC = """
        import ctypes, threading
        libc = ctypes.CDLL(None)
        libc.malloc.restype = libc.fopen.restype = ctypes.c_void_p
        libc.free.argtypes = libc.fclose.argtypes = [ctypes.c_void_p]
        def filled(size): return ctypes.memset(libc.malloc(size), 1, size)
"""

# Leaves holes in pymalloc's arenas, in the main heap and in those of three threads.
SCATTERED = f"""{LIBC}
        def scatter():
            blocks = [filled(20_000) for _ in range(400)]
            for index, block in enumerate(blocks):
                if index % 20 != 19: libc.free(block)
            small = [filled(48) for _ in range(20_000)]
            for block in small: libc.free(block)
            ready.wait(); done.wait()
        ready, done = threading.Barrier(4), threading.Event()
        for _ in range(3): threading.Thread(target=scatter, daemon=True).start()
        ready.wait()
        rows = [str(number) * 9 for number in range(200_000)][::50]
        large, untouched = b"x" * 20_000_000, bytes(50_000_000)
        untouched.count(1)  # which maps the page of zeros
"""


def free_bytes(malloc_info):
    totals = malloc_info.findall("total")
    return sum(int(total.get("size")) for total in totals if total.get("type") != "mmap")


def test_the_parts_are_what_the_kernel_and_the_allocators_say(python, tmp_path):
    skip_if_free_threaded(python, "has no pymalloc; see test_free_threaded.py")
    source = f"""{SCATTERED}
        stream = libc.fopen(b"malloc.xml", b"w")
        libc.malloc_info(0, ctypes.c_void_p(stream)); libc.fclose(stream)
        os.dup2(os.open("pymalloc.txt", os.O_WRONLY | os.O_CREAT), 2); sys._debugmallocstats()
        finish(open("/proc/self/smaps").read())
    """
    dump = dump_of(python, tmp_path, source)
    ledger = dump.ledger
    assert sum(ledger[part] for part in PARTS) == ledger["ledger"]
    assert ledger["unknown"] < MIB
    assert dump.caveats == []

    mappings = re.findall(r"^\w+-\w+ \S+ \w+ \S+ (\d+).*?^Rss: +(\d+)", dump.facts, re.M | re.S)
    assert ledger["ledger"] == pytest.approx(sum(int(kib) for _, kib in mappings) << 10, abs=MIB)
    in_files = sum(int(kib) for inode, kib in mappings if inode != "0") << 10
    assert ledger["files"] == pytest.approx(in_files, abs=MIB)
    assert 0 < ledger["stacks"] < MIB

    malloc = ElementTree.parse(tmp_path / "malloc.xml").getroot()
    assert ledger["malloc_arenas"] == len(malloc.findall("heap")) == 4
    free = free_bytes(malloc)
    assert free > 20 * MIB
    assert ledger["malloc_free"] == pytest.approx(free, abs=1.5 * MIB)

    text = (tmp_path / "pymalloc.txt").read_text().replace(",", "")
    stats = {name: int(number) for name, number in re.findall(r"^(.*?) +=\s+(\d+)$", text, re.M)}
    assert ledger["pymalloc_arenas"] == stats["# arenas allocated current"]
    unused = (
        int(re.search(r"bytes/arena +=\s+(\d+)", text)[1]) - stats["# bytes in allocated blocks"]
    )
    assert unused > 10 * MIB
    assert ledger["pymalloc_free"] == pytest.approx(unused, abs=1.5 * MIB)
    assert ledger["objects"] - stats["# bytes in allocated blocks"] == pytest.approx(
        21 * MIB, abs=3 * MIB
    )


def test_trimmable_is_what_malloc_trim_gives_back(any_python, tmp_path):
    source = f"""{SCATTERED}
        def resident(): return int(open("/proc/self/statm").read().split()[1]) * 4096
        def trimmed():
            before = resident(); libc.malloc_trim(0)
            return before - resident()
        finish(trimmed)
    """
    dump = dump_of(any_python, tmp_path, source)
    assert dump.facts > 15 * MIB
    assert dump.ledger["trimmable"] == pytest.approx(dump.facts, rel=0.1)


def test_chunks_in_a_threads_cache_are_free_and_not_lost(python, tmp_path):
    source = f"""{LIBC}
        def fill_cache():
            for size in range(520, 1032, 16):
                for block in [filled(size) for _ in range(7)]: libc.free(block)
            ready.wait(); threading.Event().wait()
        ready = threading.Barrier(9)
        for _ in range(8): threading.Thread(target=fill_cache, daemon=True).start()
        ready.wait()
        finish()
    """
    dump = dump_of(python, tmp_path, source)
    assert dump.ledger["malloc_free"] > 8 * 7 * 32 * 750
    assert dump.ledger["native_other"] < MIB


@pytest.mark.parametrize("alignment", [64, 4096, 2 << 20])
def test_an_aligned_block_in_a_mapping_starts_where_it_was_returned(python, tmp_path, alignment):
    source = f"""{LIBC}
        libc.aligned_alloc.restype = ctypes.c_void_p
        address = ctypes.memset(libc.aligned_alloc({alignment}, 40 << 20), 1, 40 << 20)
        # Nothing but the true start of a block counts in a field of the interpreter's own types.
        pointer = ctypes.c_void_p(address)
        del address
        finish(ids(pointer=pointer))
    """
    assert dump_of(python, tmp_path, source).native_of("pointer") // MIB == 40


def test_a_heap_in_pieces_under_the_hugetlb_tunable(python, tmp_path):
    skip_if_free_threaded(python, "keeps its objects out of malloc")
    source = f"""{SCATTERED}
        stream = libc.fopen(b"malloc.xml", b"w")
        libc.malloc_info(0, ctypes.c_void_p(stream)); libc.fclose(stream)
        finish()
    """
    dump = dump_of(python, tmp_path, source, env={"GLIBC_TUNABLES": "glibc.malloc.hugetlb=2"})
    assert dump.caveats == [] and dump.ledger["unknown"] + dump.ledger["native_other"] < 2 * MIB
    malloc = ElementTree.parse(tmp_path / "malloc.xml").getroot()
    assert dump.ledger["malloc_arenas"] == len(malloc.findall("heap")) == 4
    # malloc also counts the free memory that was never touched.
    assert 20 * MIB < dump.ledger["malloc_free"] < free_bytes(malloc) + MIB


def test_an_array_whose_mapping_numpy_has_split_is_whole(numpy_python, tmp_path):
    source = """
        import numpy
        arrays = [numpy.ones(5 << 20) for _ in range(2)]
        starts = [int(line.split("-")[0], 16) for line in open("/proc/self/maps")]
        finish(sum(0 < start - arrays[0].ctypes.data < 40 << 20 for start in starts))
    """
    dump = dump_of(numpy_python, tmp_path, source)
    if not dump.facts:
        pytest.skip("the kernel has no transparent huge pages")
    assert dump.ledger["objects"] > 80 * MIB
    assert dump.ledger["unknown"] + dump.ledger["native_other"] < 2 * MIB


@pytest.mark.parametrize("setting", ["malloc", "malloc_debug", "debug"])
def test_every_setting_of_pythonmalloc_works_in_full(python, tmp_path, setting):
    if setting != "debug":
        skip_if_free_threaded(python, "always uses mimalloc")
    source = """
        import ctypes
        rows = [(number, str(number)) for number in range(100_000)]
        for number in range(100): ctypes.pythonapi.Py_IncRef(ctypes.py_object("lost %d" % number))
        finish()
    """
    dump = dump_of(python, tmp_path, source, env={"PYTHONMALLOC": setting})
    assert dump.caveats == []
    assert dump.ledger["objects"] > 12 * MIB
    assert dump.ledger["unknown"] + dump.ledger["native_other"] < MIB
    assert (
        sum(
            row.get("stray", False) and dump.type(key)["name"] == "str"
            for key, row in dump.objects.items()
        )
        >= 100
    )


@pytest.mark.parametrize("size", [0, 0x41414141_41414141, 2**64 - 15, 0x21])
def test_a_broken_chunk_costs_only_itself(any_python, tmp_path, size):
    source = f"""{LIBC}
        blocks = sorted(filled(100_000) for _ in range(200))
        ctypes.c_uint64.from_address(blocks[100] - 8).value = {size}
        finish()
    """
    dump = dump_of(any_python, tmp_path, source)
    assert [
        caveat.get("partial", False)
        for caveat in dump.caveats
        if "malloc's heap" in caveat["caveat"]
    ] == [False]
    assert 90_000 < dump.ledger["unknown"] < MIB
    assert dump.ledger["native_owned"] + dump.ledger["native_other"] > 198 * 100_000


def test_a_dump_without_a_ledger_has_the_rest_as_unknown(tmp_path):
    (tmp_path / "heap.jsonl").write_text(
        '{"format":"gcdump","version":1,"rss":5000}\n{"type":1,"name":"bytes"}\n'
        '{"id":8,"type":1,"refcount":1,"size":1200}\n{"end":true,"objects":1}\n'
    )
    memory = report("top", tmp_path / "heap.jsonl")["memory"]
    assert memory == {"rss": 5000, **dict.fromkeys(PARTS, 0), "objects": 1200, "unknown": 3800}
