"""`watch` finds the call stack that feeds a leak, and every format shows it."""

import json
import platform
import re
import sys
import textwrap
import xml.etree.ElementTree as xml
from subprocess import PIPE

import pytest
from observed_cases import ALLOCATIONS, LIBC, STARTS, STORES

from observing import has_old_samples, own_lines, serving, watch_until, write_program
from support import ROOT, VERSIONS, call, gcdump, report, rows, started, wait_until

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or platform.machine() != "x86_64", reason="pids need x86-64 Linux"
)

CASES = {**STORES, **ALLOCATIONS, **STARTS}
# What depends on the layout of a version. To save time, each version gets two of these.
BY_VERSION = ["dict", "set", "deque", "attribute", "local", "objects with a free list"]
SAVED = sorted((ROOT / "testdata").glob("observed-v1-*.gcdump"))


def check(name, python, folder):
    lines = write_program(folder, CASES[name])
    events = ["store"] if name in STORES else ["object", "block", "thread"]
    with serving(python, folder) as service:
        found = watch_until(has_old_samples(6, events), service.pid, folder)
        assert service.poll() is None
    cause = found["causes"][0]
    stack = cause["stacks"][0]
    assert own_lines(stack)[: len(lines)] == lines, cause["text"]
    assert stack["role"] == ("keeps" if name in STORES else "allocates")
    assert stack.get("starts") == (name[:-1] if name in STARTS else None)
    assert lines[0] in [site["line"] for site in cause["sites"] if site.get("observed")]
    assert "guess" not in {site["basis"][:5] for site in cause["sites"]}
    if name != "more bytes, fewer items":
        assert stack["count"] >= 0.7 * stack["total"], cause["text"]
    return cause


@pytest.mark.parametrize("name", CASES)
def test_the_line_and_its_caller(name, any_python, tmp_path):
    check(name, any_python, tmp_path)


@pytest.mark.parametrize("part", [0, 1])
def test_each_version(python, version, part, tmp_path):
    check(BY_VERSION[(2 * VERSIONS.index(version) + part) % len(BY_VERSION)], python, tmp_path)


LIBRARY = """
import table
def remember(item):
    return index(item)
def index(item):
    return store(item)
def store(item):
    table.ROWS.setdefault(id(item), item)
"""


def test_a_library_is_folded_and_named(any_python, tmp_path):
    packages = tmp_path / "site-packages"
    (packages / "shelf-1.2.dist-info").mkdir(parents=True)
    (packages / "shelf.py").write_text(LIBRARY)
    (packages / "table.py").write_text("ROWS = {}")
    source = """
        import sys; sys.path.append(os.path.abspath("site-packages"))
        import shelf
        def step():
            shelf.remember(bytearray(9000))  # blamed
    """
    (line,) = write_program(tmp_path, source)
    with serving(any_python, tmp_path) as service:
        cause = watch_until(has_old_samples(6), service.pid, tmp_path)["causes"][0]
    packages = [frame.get("package") for frame in cause["stacks"][0]["frames"]]
    assert packages == ["shelf 1.2"] * 3 + [None] * 2
    shown = re.search(r"Seen adding to it \((\d+) of \1 samples\):\n(.*)", cause["text"], re.S)[2]
    assert re.match(
        rf" +app.py:{line} in step +shelf.remember.*\n +… 1 frame in shelf 1.2\n"
        r" +→ \S*shelf.py:6 in index \(shelf 1.2\) +return store\(item\)\n"
        r" +→ \S*shelf.py:8 in store \(shelf 1.2\) +table.ROWS",
        shown,
    ), shown


def test_native_frames_name_the_library_and_the_function(any_python, tmp_path):
    (tmp_path / "lose.c").write_text(
        "#include <stdlib.h>\n#include <string.h>\n"
        "static void* make_row(void) { return memset(malloc(30000), 1, 30000); }\n"
        "int parse(void) { return make_row() != 0; }\n"
    )
    call("cc", "-O0", "-shared", "-fPIC", "lose.c", "-o", "liblose.so", cwd=tmp_path)
    write_program(tmp_path, "import ctypes\nstep = ctypes.CDLL('./liblose.so').parse\n")
    with serving(any_python, tmp_path) as service:
        cause = watch_until(has_old_samples(3, ["block"]), service.pid, tmp_path)["causes"][0]
    frames = cause["stacks"][0]["native_frames"][:2]
    assert [frame["function"] for frame in frames] == ["make_row", "parse"]
    assert "native code make_row in liblose.so" in cause["text"]


def test_a_sampled_buffer_belongs_to_its_object(any_python, tmp_path):
    source = "def step():\n    incref(ctypes.py_object([None] * 4000))\n"
    write_program(tmp_path, textwrap.dedent(LIBC) + source)
    with serving(any_python, tmp_path) as service:
        watch_until(lambda records: any("owner" in each for each in records), service.pid, tmp_path)
    records = rows(max(tmp_path.glob("dumps/*.gcdump")))
    sizes = {each["id"]: each.get("size") for each in records if "id" in each}
    assert all(sizes[each["owner"]] > 32_000 for each in records if "sampled_block" in each)


def test_the_readmes_example(any_python, tmp_path):
    shown = re.findall(r"examples/shop.py:\d+ in \w+", (ROOT / "README.md").read_text("utf-8"))
    with started(any_python, ROOT / "examples/shop.py") as service:
        wait_until(lambda: gcdump("top", service.pid, status=None).returncode == 0)
        frames = watch_until(has_old_samples(6), service.pid, tmp_path)["causes"][0]["stacks"][0]
    places = [f"examples/shop.py:{each['line']} in {each['function']}" for each in frames["frames"]]
    assert places[:2] == shown


def test_no_observe_only_guesses(any_python, tmp_path):
    write_program(tmp_path, "ROWS = []\ndef step():\n    ROWS.append(bytearray(9000))\n")
    with serving(any_python, tmp_path) as service:
        cause = watch_until(lambda _: True, service.pid, tmp_path, "--no-observe")["causes"][0]
        assert cause["stacks"] == [] and cause["sites"][0]["basis"] == "guessed"


def test_one_look_at_a_process_suggests_watch(any_python, tmp_path):
    write_program(tmp_path, "ROWS = [bytearray(9000) for _ in range(2000)]\nstep = int\n")
    with serving(any_python, tmp_path) as service:
        assert f"gcdump watch --pid {service.pid}" in gcdump(service.pid).stdout
        gcdump("capture", "--pid", service.pid, "-o", "heap.gcdump", cwd=tmp_path)
    assert "gcdump watch" not in gcdump("heap.gcdump", cwd=tmp_path).stdout


def test_the_name_of_a_holder_does_not_depend_on_the_last_capture(any_python, tmp_path):
    source = """
        import sys, types
        class Store:
            def __init__(self):
                self.rows = []
            def add(self):
                self.rows += [bytearray(9000) for _ in range(100)]
                if len(self.rows) == 400:
                    print(flush=True), input()
        APP = types.SimpleNamespace(service=types.SimpleNamespace(store=Store()))
        for _ in range(4):
            APP.service.store.add()
            print(flush=True), input()
    """
    write_program(tmp_path, source)
    with started(any_python, "app.py", cwd=tmp_path, stdin=PIPE, stdout=PIPE, bufsize=0) as program:
        for number in range(4):
            program.stdout.readline()
            gcdump("capture", "--pid", program.pid, "-o", tmp_path / f"{number}.gcdump")
            program.stdin.write(b"\n")
    cause = report("diff", *sorted(tmp_path.glob("*.gcdump")))["causes"][0]
    assert cause["holder"] == "__main__.APP.service.store.rows"


def test_saved_dumps_keep_their_stacks_in_every_format(tmp_path):
    stack = report("diff", *SAVED)["causes"][0]["stacks"][0]
    assert [frame["function"] for frame in stack["frames"]] == ["put", "step", "<module>"]
    heading = f"Seen adding to it ({stack['count']} of {stack['total']} samples):"
    lines = own_lines(stack)

    (result,) = json.loads(gcdump("diff", *SAVED, "--format", "sarif").stdout)["runs"][0]["results"]
    flow = result["codeFlows"][0]["threadFlows"][0]["locations"]
    for frames, wanted in ((result["stacks"][0]["frames"], lines), (flow, lines[::-1])):
        places = [frame["location"]["physicalLocation"]["region"] for frame in frames]
        assert [place["startLine"] for place in places] == wanted

    case = xml.fromstring(gcdump("diff", *SAVED, "--format", "junit").stdout).find(".//testcase")
    assert case.get("line") == str(lines[0]) and heading in "".join(case.itertext())
    assert heading in gcdump("diff", *SAVED, "--format", "html").stdout

    exported = tmp_path / "rows.jsonl"
    exported.write_text(gcdump("export", SAVED[-1], "--to", "rows").stdout)
    assert report("diff", SAVED[0], exported)["causes"][0]["stacks"][0] == stack


def test_the_text_of_a_sample_stays_text(tmp_path):
    records = rows(SAVED[-1])
    for record in records:
        for frame in record.get("frames", ()):
            frame.update(file="a\x1b[2J<b>.py", function="</script>\x07")
    (tmp_path / "odd.jsonl").write_text("".join(json.dumps(each) + "\n" for each in records))
    for form in ("text", "junit", "sarif", "html"):
        output = gcdump("diff", SAVED[0], tmp_path / "odd.jsonl", "--format", form).stdout
        assert "Seen adding" in output and not re.search("[\x1b\x07]", output)
        assert form in ("text", "sarif") or "<b>.py" not in output


def test_a_bad_sample_is_one_clear_error(tmp_path):
    dump = tmp_path / "bad.jsonl"
    dump.write_text(
        '{"format":"gcdump","version":1}\n{"sample":"of a later release"}\n'
        '{"sample":"store","frames":[7]}\n{"end":true,"objects":0}\n'
    )
    error = gcdump("analyze", dump, status=3).stderr
    assert "bad.jsonl: line 3" in error and "frames" in error
