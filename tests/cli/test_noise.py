"""What explains nothing stays off the top of a report."""

from growing import grow

from support import gcdump, report, rows, run_script

RISING = """
    import ctypes
    class Shape: pass
    TABLE = [bytes(20 << 20)]
    KEPT = []
    def step():
        for item in Shape, TABLE[0]:
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(item))
        KEPT.append(bytes(%d))
"""


def test_a_rising_refcount_is_no_cause_and_comes_last(any_python, tmp_path):
    dumps = grow(any_python, tmp_path, RISING % 5000)
    found = report("diff", *dumps)
    assert [cause["kind"] for cause in found["causes"]] == ["growth"]
    kinds = [(finding["kind"], finding["bytes"] > 0) for finding in found["findings"]]
    assert kinds == [("growth", True), ("unowned", False), ("unowned", False)]
    text = gcdump("diff", *dumps).stdout
    assert "\nunowned" not in text
    assert text.index("app.KEPT") < text.index("2 findings that take no memory")
    assert "the refcount of app.Shape rose by 30" in text


def test_it_is_shown_in_full_if_asked_for_or_if_it_fails_the_gate(any_python, tmp_path):
    dumps = grow(any_python, tmp_path, RISING % 0)
    assert gcdump("diff", *dumps, "--limit", "0").stdout.count("unowned") == 2
    assert "Py_DECREF" in gcdump("diff", *dumps, "--fail-on", "unowned", status=1).stdout


# Raw memory that starts as a str does, and goes on with an impossible size.
LOOKALIKE = """
    import ctypes, gcdump, os, struct, sys
    allocate = ctypes.pythonapi.PyMem_Malloc
    allocate.restype = ctypes.c_void_p
    block = allocate(200)
    header = struct.pack("12xI8xQ" if "t" in sys.abiflags else "qQ", 7, id(str))
    ctypes.memmove(block, header + bytes(24) + bytes(range(64, 224)), 200)
    if "held" in sys.argv:
        HELD = [ctypes.cast(block, ctypes.py_object).value]
    gcdump.dump("heap.gcdump")
    print(block, flush=True)
    os._exit(0)
"""


def test_unreadable_fields_are_mentioned_only_for_a_real_object(python, tmp_path):
    block = int(run_script(python, tmp_path, LOOKALIKE).stdout)
    assert [
        row.get("stray") for row in rows(tmp_path / "heap.gcdump") if row.get("id") == block
    ] == [True]
    assert "cannot be read" not in gcdump("analyze", tmp_path / "heap.gcdump").stdout
    run_script(python, tmp_path, LOOKALIKE, "held")
    assert "some fields of str cannot be read" in gcdump("analyze", tmp_path / "heap.gcdump").stdout
