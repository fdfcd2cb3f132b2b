"""The version tables, against each interpreter's headers."""

import re
from pathlib import Path

import pytest

from extension.compiler import compile_c
from support import ROOT, VERSIONS, call, run_script

TABLE = (ROOT / "capture/walker/interpreter/layout.h").read_text()

# What only a C file declares, and until when. The other tests read these through the walker.
PRIVATE = {
    "3.9": r"kModule(Dict|Def|State|Name)$",
    "3.10": r"keys_|values_|kKeys",
    "3.11": r"pool_|arena_|kPool|kArena|kStaticBuiltin|kManagedWeakref",
    "3.12": r"kValues|kInlineValues",
}


def table_for(version):
    column = VERSIONS.index(version)
    fixed = re.findall(r"constexpr int (k\w+) = (-?\d+);", TABLE)
    flags = re.findall(r"constexpr uint64_t (k\w+) = 1U << (\d+);", TABLE)
    rows = re.findall(r"int (\w+) = pick\((.*)\);", TABLE)
    table = {name: row.split(", ")[column] for name, row in rows}
    table.update(fixed)
    table.update((name, 1 << int(bit)) for name, bit in flags)
    for name in ["kOldestMinor", "kNewestMinor", "kNone"]:
        del table[name]
    return {name: int(value) for name, value in table.items() if value != "kNone"}


def test_table_matches_headers(python, version, tmp_path):
    compile_c(python, Path(__file__).with_name("layout_probe.c"), tmp_path / "probe")
    lines = call(tmp_path / "probe").stdout.splitlines()
    headers = {name: int(value) for name, value in map(str.split, lines)}
    table = table_for(version)
    # A patch release may append to the interpreter's state, which is only searched.
    assert table.pop("interpreter_size") == pytest.approx(headers.pop("interpreter_size"), rel=0.2)
    assert {name: table.get(name) for name in headers} == headers

    private = [PRIVATE[until] for until in VERSIONS[VERSIONS.index(version) : -1]]
    if version in ("3.9", "3.10"):
        private.append("kManagedDict")
    unchecked = table.keys() - headers.keys()
    assert [name for name in unchecked if not any(re.match(p, name) for p in private)] == []


def test_self_check_passes_only_the_right_table(python, version, tmp_path):
    source = """
        from gcdump import _native, _walker
        assert _native.unavailable_reason() is None
        print(*[f"3.{minor}" for minor in range(6, 20) if not _walker.check((3, minor, 0))])
    """
    assert run_script(python, tmp_path, source).stdout.split() == [version]


@pytest.mark.parametrize(
    "disguise, reason",
    [
        ("sys.version_info = (3, 14, 0)", "not been verified on Python 3.14"),
        ("sys.abiflags = 't'", "free-threaded"),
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
        _native = importlib.reload(gcdump._native)
        print(_native.unavailable_reason())
        try:
            _native.dump("heap.gcdump")
        except _native.CaptureError as error:
            assert str(error) == _native.unavailable_reason()
    """
    assert reason in run_script(any_python, tmp_path, source).stdout
    assert not (tmp_path / "heap.gcdump").exists()
