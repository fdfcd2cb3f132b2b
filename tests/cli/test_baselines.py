"""What a baseline knows of a finding: its size, its mistakes, and its former names."""

import json
import sys

import pytest

from programs import SAMPLE
from support import ROOT, call, find_interpreter, gcdump, report

KNOT = """
import sys
class Knot:
    def __init__(self, size, mistakes):
        self.itself, self.load = self, bytes(size)
        if mistakes > 1:
            self.twin = self
Knot(*map(int, sys.argv[1:]))
"""


def fingerprint(text):
    value = 0xCBF29CE484222325
    for byte in text.encode():
        value = (value ^ byte) * 0x100000001B3 % 2**64
    return f"{value:016x}"


def released_baseline(path, *identities):
    lines = (f"{fingerprint('cycle ' + identity)} cycle {identity}\n" for identity in identities)
    path.write_text("gcdump baseline 1\n" + "".join(lines))


@pytest.fixture
def run(tmp_path):
    def run(flags, *arguments, status=0):
        command = ["run", *flags.split(), "--", sys.executable, "app.py", *arguments]
        return gcdump(*command, cwd=tmp_path, status=status).stdout

    return run


def test_a_known_finding_fails_once_it_is_much_larger(run, tmp_path):
    (tmp_path / "app.py").write_text(KNOT)
    run("--write-baseline small", 1000, 1)
    run("--baseline small", 900_000, 1)
    assert "has become much larger" in run("--baseline small", 2 << 20, 1, status=1)
    run("--baseline small --swell-bytes 100KiB", 900_000, 1, status=1)
    run("--write-baseline large", 4 << 20, 1)
    run("--baseline large", 7 << 20, 1)
    run("--baseline large --swell-factor 1.5", 7 << 20, 1, status=1)


def test_a_second_mistake_is_new_and_fixing_one_is_not(run, tmp_path):
    (tmp_path / "app.py").write_text(KNOT)
    run("--write-baseline one", 0, 1)
    assert "this part of it is new: __main__.Knot .twin" in run("--baseline one", 0, 2, status=1)
    run("--write-baseline two", 0, 2)
    assert "no longer found" not in run("--baseline two", 0, 2)
    (tmp_path / "app.py").write_text(KNOT.replace("self.itself, self.load = self,", "self.load ="))
    assert "Knot .itself" in run("--baseline two", 0, 2).partition("no longer found")[2]


def test_a_released_baseline_passes_at_any_size_whatever_joins(run, tmp_path):
    (tmp_path / "app.py").write_text(KNOT)
    released_baseline(tmp_path / "old", "__main__.Knot .itself")
    assert "1 known finding" in run("--baseline old", 10 << 20, 2)


def test_a_site_tells_plain_cycles_apart(run, tmp_path):
    first = "for _ in range(9):\n    ring = []\n    ring.append(ring)\n"
    (tmp_path / "app.py").write_text(first)
    run("--write-baseline untraced")
    run("--trace --write-baseline traced")
    (tmp_path / "app.py").write_text("import os\n" + first)
    run("--trace --baseline traced")
    (tmp_path / "app.py").write_text(first + first.replace("ring", "loop"))
    assert "made in app.py: loop = []" in run("--trace --baseline traced", status=1)
    run("--trace --baseline untraced")


def test_the_stored_files_of_version_2_open():
    found = report("analyze", SAMPLE, "--config", ROOT / "testdata/settings-v2.toml")
    assert [item["status"] for item in found["findings"]] == ["known", "known"]
    settings = gcdump("settings", "--config", ROOT / "testdata/settings-v2.toml").stdout
    wanted = {"own-only": True, "leak-growth": 4 << 20, "swell-factor": 1.5, "swell-bytes": 1 << 19}
    assert wanted.items() <= json.loads(settings).items()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cycle app.Node .me", '"app.Node" is not a size'),
        ("cycle 1,500 app.Node .me", '"1,500" is not a size'),
        ("cycle 10 MiB app.Node .me", "as 10MiB"),
        ("", '"" is not a size'),
    ],
)
def test_a_bad_size_is_named(tmp_path, line, message):
    (tmp_path / "b").write_text(f"gcdump baseline 2\n0123456789abcdef {line}\n")
    complaint = gcdump("analyze", SAMPLE, "--baseline", tmp_path / "b", status=3).stderr
    assert "b: line 2" in complaint and message in complaint


MISTAKES = """
import concurrent.futures, os, uuid
class Shape:
    def __init__(self):
        self.itself = self
    def retry(self):
        try:
            raise ValueError
        except ValueError as error:
            last = error
class Square(Shape): pass
class Job:
    def __init__(self):
        self.future = concurrent.futures.Future()
        self.future.set_exception(ValueError(self))
KEPT = Shape()
def make():
    Square(), KEPT.retry(), Job()
    type(f"Model_{uuid.uuid4().hex}", (), {})
    name = uuid.uuid4().hex
    exec(compile(f"def block_{name[:4]}(): pass", f"{name[:4]}.html", "exec"), {})
    exec(compile("def root(): pass", f"<made {os.getpid()} at {hex(id(name))}>", "exec"), {})
"""


@pytest.mark.parametrize(("version", "portable"), [("3.9", "0"), ("3.13", "0"), ("3.11", "1")])
def test_a_block_and_run_agree_on_every_fingerprint(tmp_path, version, portable):
    python = find_interpreter(version) or pytest.skip(f"CPython {version} is not installed")
    (tmp_path / "shapes.py").write_text(MISTAKES)
    options = {"cwd": tmp_path, "env": {"GCDUMP_PORTABLE": portable}}
    program = [python, "-c", "import shapes; shapes.make()"]
    gcdump("run", "--write-baseline", "known", "--", *program, **options)
    assert len((tmp_path / "known").read_text().splitlines()) == 2 + 6
    block = "import gc, gcdump, shapes\ngc.collect()\nwith gcdump.no_cycles(baseline='known'): "
    call(python, "-c", block + "shapes.make()", **options)


def test_fingerprints_of_earlier_releases_stay_valid(run, tmp_path):
    (tmp_path / "app.py").write_text(
        MISTAKES + "Square(); Job(); exec(compile('def root(): pass', 'index.html', 'exec'), {})"
    )
    former = [
        "__main__.Square .itself",
        "concurrent.futures._base.Future ._exception",
        "module index.html",
    ]
    released_baseline(tmp_path / "old", *former)
    text = run("--baseline old")
    assert "3 known findings" in text and "no longer found" not in text
    run(f"--fail-on any --ignore-fingerprint {','.join(fingerprint('cycle ' + f) for f in former)}")
