"""`export --to pprof`, read by Go's pprof."""

import os
import re
import shutil

import pytest

from support import ROOT, call, gcdump, report

GO = shutil.which("go")
pytestmark = pytest.mark.skipif(GO is None, reason="Go is not installed")


def rows_of(profile, *flags):
    """The own and the cumulative figure of each frame, and the total."""
    options = ["-top", "-nodefraction=0", "-unit=bytes", *flags]
    done = call(
        GO, "tool", "pprof", *options, profile, env={"PPROF_TMPDIR": os.fspath(profile.parent)}
    )
    assert done.stderr == ""
    frames = re.findall(r"^ *(\d+)\w* +\S+% +\S+% +(\d+)\w* +\S+%  (.*)$", done.stdout, re.M)
    total = int(re.search(r"of (\d+)\w* total", done.stdout)[1])
    return {name: (int(own), int(whole)) for own, whole, name in frames}, total


def test_a_profile_agrees_with_the_report(any_python, tmp_path):
    heap, profile = tmp_path / "heap.gcdump", tmp_path / "heap.pb.gz"
    gcdump("run", "--previews", "-o", heap, "--", any_python, ROOT / "examples/tenants.py")
    gcdump("export", heap, "--to", "pprof", "-o", profile)
    result = report("analyze", heap)
    frames, total = rows_of(profile)
    assert total == result["summary"]["bytes"]
    assert frames["__main__.CACHE: dict"][1] == result["causes"][0]["bytes"]
    counts, objects = rows_of(profile, "-sample_index=inuse_objects", "-unit=count")
    assert objects == result["summary"]["objects"]
    assert counts["__main__.CACHE[*][*].body: bytearray"] == (49_900, 49_900)
    assert profile.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("name", ["rows-v1.jsonl", "native-v1.gcdump"])
def test_garbage_and_native_memory_are_counted_once(tmp_path, name):
    heap = ROOT / "testdata" / name
    gcdump("export", heap, "--to", "pprof", "-o", tmp_path / "heap.pb.gz")
    assert rows_of(tmp_path / "heap.pb.gz")[1] == report("analyze", heap)["summary"]["bytes"]
