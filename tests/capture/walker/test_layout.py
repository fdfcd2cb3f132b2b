"""The version tables, against each interpreter's headers."""

import collections
import json
import re
from pathlib import Path

import pytest

from extension.compiler import compile_c
from support import ROOT, VERSIONS, call, find_interpreter, minor_of, run_script

TABLE = (ROOT / "capture/walker/interpreter/layout.h").read_text()

# What only a C file declares, and until when. The other tests read these through the walker.
PRIVATE = {
    9: r"kModuleDict|module_",
    10: r"keys_|values_|kKeys|kManagedDict",
    11: r"pool_|arena_|kPool|kArena|kStaticBuiltin|kManagedWeakref",
    12: r"kValues|kInlineValues",
}
ONLY_FREE_THREADED = r"k(Object(Gc|Local|Shared)|Shared|\w+Bit$|(Gc)?Heap|Slice|Page|Segment|Aband)"

TABLES = """
    import array, json, sys
    from gcdump import _walker
    layout, rows = _walker.tables(sys.version_info[:3])
    rows = [row.split() for row in rows.decode().splitlines()]
    print(json.dumps([list(array.array("i", layout)), rows]))
"""


def layout_of(python, folder):
    """Every number that the walker uses on this very build."""
    numbers, _ = json.loads(run_script(python, folder, TABLES).stdout)
    table = dict(zip(re.findall(r"^  int (\w+) =", TABLE, re.M), numbers))
    table.update(re.findall(r"constexpr int (k\w+) = (-?\d+);", TABLE))
    growth = 16 * table["free_threaded"]
    fields = re.findall(r"constexpr FieldOffset (k\w+)\{(\d+)\};", TABLE)
    table.update((name, int(offset) + growth) for name, offset in fields)
    flags = re.findall(r"constexpr uint64_t (k\w+) = 1U << (\d+);", TABLE)
    table.update((name, 1 << int(bit)) for name, bit in flags)
    for name in ["kOldestMinor", "kNewestMinor", "kNewestFreeThreadedMinor", "minor"]:
        del table[name]
    return {name: int(value) for name, value in table.items() if int(value) != -1}


def test_table_matches_headers(python, version, tmp_path):
    compile_c(python, Path(__file__).with_name("layout_probe.c"), tmp_path / "probe")
    lines = call(tmp_path / "probe").stdout.splitlines()
    headers = {name: int(value) for name, value in map(str.split, lines)}
    table = layout_of(python, tmp_path)
    # A patch release may append to the interpreter's state, which is only searched.
    assert table.pop("interpreter_size") == pytest.approx(headers.pop("interpreter_size"), rel=0.2)
    assert {name: table.get(name) for name in headers} == headers

    private = [names for until, names in PRIVATE.items() if minor_of(version) <= until]
    private += [] if table["free_threaded"] else [ONLY_FREE_THREADED]
    unchecked = table.keys() - headers.keys()
    assert [name for name in unchecked if not any(re.match(p, name) for p in private)] == []


def test_opcode_table_is_the_interpreters_own(python, version):
    header = (ROOT / "capture/walker/bytecode/opcode_tables.h").read_text()
    tables = ["".join(re.findall(r'"([^"\n]*)"', f'{part}"')) for part in header.split('",\n')]
    own = call(python, ROOT / "scripts/opcode_tables.py").stdout.strip()
    assert tables[minor_of(version) - 9] == own


def test_every_known_type_has_a_row_of_its_size(tmp_path):
    """A row of the wrong size is passed over in silence, and a misspelt one is never used."""
    source = """
        import array, asyncio, contextvars, ctypes, functools, io, json, socket, threading
        types, name = [object], object.__basicsize__ + 8
        for each in types:
            types += type.__subclasses__(each)
        print(json.dumps([
            (ctypes.c_char_p.from_address(id(each) + name).value.decode(), each.__basicsize__)
            for each in types if each.__module__ != 'enum'
        ]))
    """
    pythons = [find_interpreter(version) for version in VERSIONS]
    unused = None
    for python in filter(None, pythons):
        allowed = collections.defaultdict(set)
        for name, size in json.loads(run_script(python, tmp_path, TABLES).stdout)[1]:
            allowed[name].add(int(size))
        real = json.loads(run_script(python, tmp_path, source).stdout)
        wrong = {
            (name, size) for name, size in real if allowed.get(name, {0}).isdisjoint({0, size})
        }
        assert wrong == set(), python
        unused = set(allowed if unused is None else unused) - {name for name, _ in real}
    if None in pythons:
        pytest.skip("some interpreters are not installed, so their rows were not tested")
    assert unused == {"numpy.ndarray", "greenlet.greenlet"}


def test_self_check_passes_only_the_right_table(python, version, tmp_path):
    source = """
        from gcdump import _walker
        from gcdump._capture import native as _native
        assert _native.unavailable_reason() is None
        print(*[minor for minor in range(6, 20) if not _walker.check((3, minor, 0))])
    """
    assert run_script(python, tmp_path, source).stdout.split() == [str(minor_of(version))]


@pytest.mark.parametrize(
    "disguise, reason",
    [
        ("sys.version_info = (3, 16, 0)", "does not know Python 3.16"),
        ("sys.abiflags, sys.version_info = 't', (3, 15, 0)", "free-threaded Python 3.15"),
        ("sys.gettotalrefcount = int", "debug build"),
        ("sys.platform = 'darwin'", "Linux"),
        ("sys.modules['gcdump._walker'] = None", "cannot be loaded"),
        ("sys.version_info = (3, 9 + (sys.version_info[1] == 9), 0)", "is not that of Python"),
    ],
)
def test_unknown_interpreter_is_refused(any_python, tmp_path, disguise, reason):
    source = f"""
        import importlib, sys
        import gcdump
        del gcdump._walker
        {disguise}
        _native = importlib.reload(gcdump._capture.native)
        print(_native.unavailable_reason())
        try:
            _native.dump("heap.gcdump")
        except _native.CaptureError as error:
            assert str(error) == _native.unavailable_reason()
    """
    assert reason in run_script(any_python, tmp_path, source).stdout
    assert not (tmp_path / "heap.gcdump").exists()
