"""Which object is charged for native memory."""

import pytest
from dumped import dump_of, run

from support import gcdump, is_free_threaded, report, rows

MIB = 1 << 20


def mebibytes(dump, name):
    return round(dump.native_of(name) / MIB)


def test_each_way_of_owning(python, tmp_path):
    source = """
        import ctypes, mmap, owners, zlib
        libc = ctypes.CDLL(None); libc.malloc.restype = ctypes.c_void_p
        with open("data", "wb") as file: file.write(b"x" * (6 << 20))
        file = open("data", "rb")
        items = dict(
            chain=owners.chain(1 << 20), middle=owners.middle(2 << 20),
            pooled=owners.pooled(3 << 20), shared_map=mmap.mmap(-1, 40 << 20),
            private_map=mmap.mmap(-1, 50 << 20, mmap.MAP_PRIVATE),
            file_map=mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ),
            address=ctypes.memset(libc.malloc(8 << 20), 1, 8 << 20),
            untouched=owners.untouched(90 << 20),
        )
        items["shared_map"].write(b"x" * (4 << 20)); items["private_map"].write(b"x" * (5 << 20))
        zlib.crc32(items["file_map"])
        finish(ids(**items))
    """
    dump = dump_of(python, tmp_path, source)
    assert [mebibytes(dump, name) for name in dump.facts] == [1, 2, 3, 4, 5, 6, 8, 0]
    assert dump.ledger["native_owned"] == sum(dump.native.values())


# The map is put at a multiple of 4 GiB, or across one. Padding that has kept the upper half of an
# old pointer then points into it.
AT_A_BOUNDARY = """
    import ctypes, owners, re
    libc = ctypes.CDLL(None)
    libc.mmap.restype = ctypes.c_void_p
    libc.mmap.argtypes = [ctypes.c_size_t] * 6
    boundary = (id(re) >> 32 << 32) - (8 << 32)
    def fields(item):
        return (ctypes.c_size_t * 2).from_address(id(item) + object.__basicsize__)
    def owner_with(*words):
        owner = owners.untouched(0)
        fields(owner)[:] = words
        return owner
    def map_at(address, size):
        assert libc.mmap(address, size, 3, 0x100022, 0, 0) == address  # private, and only there
        return ctypes.memset(address, 1, size)
"""


@pytest.mark.parametrize("offset", [0, 1 << 20], ids=["at", "across"])
def test_half_of_a_stale_pointer_takes_nothing_from_the_owner(python, tmp_path, offset):
    source = f"""{AT_A_BOUNDARY}
    stale = [owner_with(boundary + number, 0) for number in (0, 1, 32, -1)]
    {"stale.append(owner_with(boundary, 1 << 20))" if offset else ""}
    real = owner_with(map_at(boundary - {offset}, 5 << 20), 5 << 20)
    stale += [owner_with(boundary + number, 0) for number in (0, 1, 32, -1)]
    finish(ids(real=real))
    """
    assert dump_of(python, tmp_path, source).native_of("real") == 5 << 20


def test_half_of_a_stale_pointer_does_not_own_a_block_that_has_no_owner(any_python, tmp_path):
    source = f"""{AT_A_BOUNDARY}
    start = map_at(boundary - (1 << 20), 5 << 20)
    (ctypes.c_size_t * 2).from_address(start)[:] = 0, 5 << 20 | 2  # a mapped chunk of malloc's
    stale = owner_with(boundary + 32, 0)
    del start, boundary
    finish(ids(stale=stale))
    """
    dump = dump_of(any_python, tmp_path, source)
    assert dump.native_of("stale") == 0
    assert [row["bytes"] for row in dump.unowned if row.get("size") == 5 << 20] == [5 << 20]


def test_numbers_that_look_like_low_addresses_take_nothing_from_a_library(any_python, tmp_path):
    """Debian's Python has malloc's heap there."""
    source = f"""{AT_A_BOUNDARY}
    start = map_at((1 << 30) + (255 << 20), 5 << 20)
    (ctypes.c_size_t * 2).from_address(start)[:] = 0, 5 << 20 | 2  # a mapped chunk of malloc's
    ctypes.c_void_p.in_dll(ctypes.CDLL(owners.__file__), "global_buffer").value = start + 16
    constant, size = start + (1 << 20), start + 1_000_000
    flags, counter = owner_with(constant, 0), owner_with(size, 0)
    del start
    finish()
    """
    large = [
        row for row in dump_of(any_python, tmp_path, source).unowned if row["bytes"] >= 5 << 20
    ]
    assert [row.get("library") for row in large] == ["owners.abi3.so"]


def test_an_address_in_an_int_or_without_a_length_yields_to_the_owner(any_python, tmp_path):
    source = """
        import ctypes, owners
        first, second = owners.pooled(3 << 20), owners.untouched(4 << 20)
        addresses = [ctypes.c_size_t.from_address(id(each) + 16).value for each in (first, second)]
        ctypes.memset(addresses[1], 1, 4 << 20)
        pointer = owners.twin(first)
        finish(ids(first=first, second=second))
    """
    dump = dump_of(any_python, tmp_path, source)
    assert [mebibytes(dump, name) for name in dump.facts] == [3, 4]


def test_a_datetime_owns_nothing_through_the_zone_that_it_lacks(python, tmp_path):
    source = """
        import ctypes, datetime
        libc = ctypes.CDLL(None); libc.malloc.restype = ctypes.c_void_p
        date = datetime.datetime(2000, 1, 1)
        # That word is in its block, and keeps whatever was there before.
        word = ctypes.c_void_p.from_address(id(date) + 40)
        word.value = ctypes.memset(ctypes.c_void_p(libc.malloc(8 << 20)), 1, 8 << 20)
        del word
        finish(ids(date=date))
    """
    assert mebibytes(dump_of(python, tmp_path, source), "date") == 0


def test_the_nearest_owner_wins_on_a_global_list(any_python, tmp_path):
    source = """
        import owners
        first, second, third = (owners.listed(size << 20) for size in (1, 1, 1))
        finish(ids(first=first, second=second, third=third))
    """
    dump = dump_of(any_python, tmp_path, source)
    assert [mebibytes(dump, name) for name in dump.facts] == [1, 1, 1]


def test_a_part_leaves_the_whole_to_what_it_holds(any_python, tmp_path):
    source = """
        import owners
        whole = owners.chain(4 << 20); part = owners.part_of(whole)
        finish(ids(whole=whole, part=part))
    """
    dump = dump_of(any_python, tmp_path, source)
    assert [mebibytes(dump, name) for name in dump.facts] == [4, 0]


def test_what_several_share_is_retained_only_by_what_holds_them_all(any_python, tmp_path):
    source = """
        import owners
        class Knot: pass
        BOTH = [owners.chain(8 << 20)]; BOTH.append(owners.twin(BOTH[0]))
        LIVE = owners.chain(4 << 20)
        knot = Knot(); knot.me, knot.twin, knot.own = knot, owners.twin(LIVE), owners.chain(2 << 20)
        del knot
        finish()
    """
    run(any_python, tmp_path, source)
    heap = tmp_path / "heap.gcdump"
    owners = report("top", heap, "--limit", 3)["owners"]
    assert [round(owner["retained_native"] / MIB) for owner in owners] == [8, 4, 2]
    assert [hop["edge"] for hop in owners[0]["path"]].count(".BOTH") == 1
    (cycle,) = report("analyze", heap)["findings"]
    assert [round(cycle[key] / MIB) for key in ("bytes", "native_bytes", "frees")] == [2, 2, 2]
    assert "seems to belong to" in gcdump("analyze", heap).stdout


def test_a_sizeof_in_c_claims_what_no_pointer_explains(python, tmp_path):
    source = "import owners; handle = owners.handle(7 << 20); finish(ids(handle=handle))"
    assert mebibytes(dump_of(python, tmp_path, source), "handle") == 7


def test_a_sizeof_in_c_cannot_run_python_code(python, tmp_path):
    source = """
        import owners
        def tell(): open("ran", "w").close(); return 1 << 30
        items = dict(asking=owners.asking(tell), handle=owners.handle(7 << 20))
        finish(ids(**items))
    """
    dump = dump_of(python, tmp_path, source)
    assert mebibytes(dump, "asking") == 0
    assert not (tmp_path / "ran").exists()


def test_what_no_object_owns_is_a_librarys_or_lost(python, tmp_path):
    source = """
        import owners
        owners.keep_in_c(4016 * 1000); owners.lose_small(5000)
        finish()
    """
    dump = dump_of(python, tmp_path, source)
    counts = {(row.get("library"), row.get("size")): row["unowned"] for row in dump.unowned}
    assert 900 < counts["owners.abi3.so", 4032] <= 1000  # a stale word may take the oldest few
    assert counts[None, 448 if is_free_threaded(python) else 400] == pytest.approx(5000, abs=250)


def test_growth_with_no_new_object(any_python, tmp_path):
    source = """
        import owners
        LOG = owners.chain(1 << 20)
        _native.dump("before.gcdump")
        for _ in range(6): owners.grow(LOG)
        finish()
    """
    run(any_python, tmp_path, source)
    dumps = tmp_path / "before.gcdump", tmp_path / "heap.gcdump"
    finding = report("diff", *dumps, "--fail-on", "growth", status=1)["findings"][0]
    assert (finding["holder"], finding["instances"]) == ("__main__.LOG", 0)
    assert round(finding["native_bytes"] / MIB) == 6


def test_a_cause_that_is_no_finding_fails_only_where_it_is_named(any_python, tmp_path):
    run(any_python, tmp_path, "import owners; owners.keep_in_c(20 << 20); finish()")
    heap = tmp_path / "heap.gcdump"
    gcdump("analyze", heap, "--fail-on", "any", "--max-bytes", "1MiB")
    assert "owners.abi3.so" in gcdump("analyze", heap, "--fail-on", "native", status=1).stdout


def test_the_row_form_keeps_all_of_it(any_python, tmp_path):
    source = """
        import owners
        PAIR = [owners.chain(4 << 20)]; PAIR.append(owners.twin(PAIR[0])); owners.keep_in_c(8 << 20)
        finish()
    """
    run(any_python, tmp_path, source)
    gcdump("export", "heap.gcdump", "--to", "rows", "-o", "rows.jsonl", cwd=tmp_path)
    assert rows(tmp_path / "rows.jsonl") == rows(tmp_path / "heap.gcdump")
    assert report("analyze", tmp_path / "rows.jsonl") == report("analyze", tmp_path / "heap.gcdump")
