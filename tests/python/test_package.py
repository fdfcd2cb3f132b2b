"""dump, analyze and dump_on_signal."""

import pytest

from support import call, rows, run_script

BOTH_DUMPERS = pytest.mark.parametrize(
    ("source", "env"), [("native", {}), ("portable", {"GCDUMP_PORTABLE": "1"})]
)


def test_importing_is_light(python):
    source = "import sys; old = {*sys.modules}; import gcdump; print(*{*sys.modules} - old)"
    loaded = set(call(python, "-c", source).stdout.split())
    assert "gcdump" in loaded
    assert not loaded & {"typing", "json", "re", "subprocess", "threading", "gcdump.portable"}


def test_every_public_name_is_there_and_documented(python):
    source = "import gcdump; assert all(getattr(gcdump, name).__doc__ for name in gcdump.__all__)"
    call(python, "-c", source)


@BOTH_DUMPERS
def test_dumping_leaves_no_trace(python, tmp_path, source, env):
    program = """
        import gc, pathlib, sys, gcdump
        gc.collect()
        gc.disable()
        modules = {*sys.modules}
        assert gcdump.dump("a.gcdump") is None
        pending = gcdump.dump(pathlib.Path("b.gcdump"), wait=False, previews=True)
        pending.wait()
        assert pending.done()
        del pending
        assert gc.collect() == 0 and {*sys.modules} == modules
    """
    run_script(python, tmp_path, program, env=env)
    first, second = (rows(tmp_path / name)[0] for name in ("a.gcdump", "b.gcdump"))
    assert first["source"] == second["source"] == source
    assert second["previews"] and not first.get("previews")


def test_analyze_gives_objects(any_python, tmp_path):
    program = """
        import gc, gcdump
        class Node:
            __slots__ = ["me"]
        gcdump.analyze
        gc.collect()
        node = Node()
        node.me, address = node, id(node)
        del node
        gcdump.dump("-heap")
        report = gcdump.analyze("-heap", objects=True)
        assert report.summary.unreachable == 1
        assert report.garbage == (gcdump.GarbageObject(address, "__main__.Node", "collectable"),)
        (finding,) = report.findings
        assert (finding.kind, finding.types) == ("cycle", {"__main__.Node": 1})
        assert [(hop.type, hop.edge) for hop in finding.path] == [("__main__.Node", ".me")]
        gcdump.analyze("app.py")
    """
    error = run_script(any_python, tmp_path, program, status=1).stderr
    assert "AnalysisError" in error.splitlines()[-1]
    assert "app.py" in error.splitlines()[-1]


@BOTH_DUMPERS
def test_a_signal_dumps_and_a_failure_is_only_said(python, tmp_path, source, env):
    program = """
        import os, signal, gcdump
        read, write = os.pipe()
        stderr = os.dup(2)
        def dump():
            os.dup2(write, 2)
            signal.raise_signal(signal.SIGUSR1)
            print(os.read(read, 4096).decode(), end="")
            os.dup2(stderr, 2)
        gcdump.dump_on_signal(folder="dumps")
        dump()
        dump()
        os.rename("dumps", "moved")
        dump()
    """
    lines = run_script(python, tmp_path, program, env=env).stdout.splitlines()
    assert [line.split()[1] for line in lines] == ["wrote", "wrote", "no"]
    assert [rows(path)[0]["source"] for path in (tmp_path / "moved").iterdir()] == [source] * 2
