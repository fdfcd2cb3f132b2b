"""The hook that marks imports hangs on a private part of importlib, so each version is tried."""

import textwrap

import pytest

from support import call, gcdump, report, run_script, skip_if_free_threaded

UNTIDY = "loop = []; loop.append(loop); del loop\n"
PRELUDE = """
import importlib, sys, threading
from gcdump._capture.import_marks import marks

def marked(action):
    '''The marks that action() leaves, as brackets.'''
    marks.start()
    try:
        action()
    except (ImportError, ZeroDivisionError):
        pass
    found = "".join("(" if "Begin" in type(mark).__name__ else ")" for mark in marks.kept)
    marks.stop()
    return found
"""
# An importlib whose imports no longer look up the function that the hook replaces.
REWRITTEN_IMPORTLIB = """
import sys
importer = sys.modules["_frozen_importlib"]
old = importer._find_and_load
importer._find_and_load = type(old)(old.__code__, dict(vars(importer)))
importer._find_and_load.__kwdefaults__ = old.__kwdefaults__
"""


@pytest.fixture
def check(tmp_path):
    def run(python, source, **modules):
        for name, text in modules.items():
            (tmp_path / f"{name}.py").write_text(textwrap.dedent(text))
        assert run_script(python, tmp_path, PRELUDE + textwrap.dedent(source)).stderr == ""

    return run


def test_each_way_to_load_a_module_leaves_one_pair(python, check, tmp_path):
    (tmp_path / "package").mkdir()
    for name in ("__init__", "child"):
        (tmp_path / "package" / f"{name}.py").touch()
    source = """
        assert marked(lambda: exec("import outer")) == "()"
        assert marked(lambda: importlib.import_module("package")) == "()"
        assert marked(lambda: exec("from package import child")) == "()"
        assert marked(lambda: __import__("_symtable")) == "()"
        assert marked(lambda: __import__("missing")) == "()"
        assert marked(lambda: __import__("broken")) == "()"
        assert marked(lambda: importlib.import_module("outer")) == ""
    """
    check(python, source, outer="import inner", inner="", broken="1 / 0")


def test_an_import_ends_though_its_error_and_frames_are_kept(python, check):
    source = """
        kept = []
        def action():
            sys.setprofile(lambda frame, event, argument: kept.append(frame))
            try:
                import broken
            except ZeroDivisionError as error:
                kept.append(error)
            sys.setprofile(None)
        assert marked(action) == "()"
    """
    check(python, source, broken="1 / 0")


def test_imports_that_overlap_in_threads_leave_one_pair(python, check):
    source = """
        both = threading.Barrier(2, timeout=60)
        began = threading.Event()
        def action():
            thread = threading.Thread(target=__import__, args=["first"])
            thread.start()
            began.wait(60)
            import second
            thread.join()
        assert marked(action) == "()"
    """
    waits = "import __main__; __main__.began.set(); __main__.both.wait()"
    check(python, source, first=waits, second=waits)


def test_a_module_sees_no_frame_of_the_hook(python, check):
    source = """
        import traceback
        stacks = []
        def action():
            sys.modules.pop("looks", None)
            stacks.append(importlib.import_module("looks").stack)
        action()
        assert marked(action) == "()"
        assert stacks[0] == stacks[1]
    """
    looks = """
        import traceback
        names = [frame.name for frame in traceback.extract_stack()]
        stack = names[names.index("action") :]
    """
    check(python, source, looks=looks)


def test_another_tools_wrapper_is_left_in_place(python, check):
    source = """
        importer = sys.modules["_frozen_importlib"]
        marks.start()
        inner = importer._find_and_load_unlocked
        theirs = importer._find_and_load_unlocked = lambda *args, **kw: inner(*args, **kw)
        marks.stop()
        import first
        assert not marks.kept
        assert marked(lambda: __import__("second")) == "()"
        assert importer._find_and_load_unlocked is theirs
    """
    check(python, source, first="", second="")


def test_a_lazy_import_is_marked_where_it_is_used(python, check):
    if call(python, "-c", "lazy import json", status=None).returncode != 0:
        pytest.skip("lazy imports came with Python 3.15")
    source = """
        import gcdump
        lazy import first
        lazy from second import value
        lazy import third
        assert not {"first", "second", "third"} & sys.modules.keys()
        assert marked(lambda: first.__name__) == marked(lambda: value) == "()"
        with gcdump.no_cycles():
            third.__name__
    """
    check(python, source, first="", second="value = 1", third=UNTIDY)


def test_a_hook_that_no_longer_fires_is_said_once(python, tmp_path):
    source = "import gcdump\nfor _ in range(2):\n    with gcdump.no_cycles(): pass"
    [line] = run_script(python, tmp_path, REWRITTEN_IMPORTLIB + source).stderr.splitlines()
    assert "imports cannot be followed" in line


def test_without_the_hook_a_run_infers_the_imports(python, tmp_path):
    skip_if_free_threaded(python, "keeps no order to infer from")
    (tmp_path / "untidy.py").write_text(UNTIDY + "def last(): pass")
    source = """
        import gc, gcdump
        from gcdump._capture.import_marks import marks
        gc.disable()
        gc.collect()
        marks.start()
        marks.end_start_up()
        import untidy
        gcdump.dump("heap.gcdump")
    """
    run_script(python, tmp_path, REWRITTEN_IMPORTLIB + textwrap.dedent(source))
    found = report("analyze", tmp_path / "heap.gcdump")
    assert found["startup"] and not found["findings"]


def test_a_run_keeps_an_imports_garbage_apart(python, tmp_path):
    (tmp_path / "untidy.py").write_text(UNTIDY)
    done = gcdump("run", "--fail-on", "any", "--", python, "-c", "import untidy", cwd=tmp_path)
    assert "cannot be followed" not in done.stderr
