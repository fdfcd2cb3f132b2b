"""The lines that keep and allocate a cause's memory, and their text."""

import platform
import sys
import textwrap

import pytest
from growing import grow, sites_of
from remedy_cases import CASES, PRELUDE

from capture.postmortem.subjects import finish, gcore, running
from packages import environment_with
from support import call, gcdump, report

STORES = """
import collections, functools, heapq, json
ROWS, HEAP, BY_KEY = [], [], collections.defaultdict(list)
class Cache:
    def __init__(self):
        self.entries = {}
    def size(self):
        return len(self.entries)
    def remember(self, key, value):
        self.entries[key] = value
CACHE = Cache()
def make(size):
    return json.loads('"%s"' % ("x" * size))
def step():
    ROWS.append(make(500_000))
    CACHE.remember(CACHE.size(), make(400_000))
    heapq.heappush(HEAP, make(300_000))
    BY_KEY[0].append(make(200_000))
    render(len(ROWS) if ROWS else 0)
render = functools.cache(lambda number: make(100_000))
"""
KEEPING_LINES = [
    ("step", "ROWS.append(make(500_000))"),
    ("Cache.remember", "self.entries[key] = value"),
    ("step", "heapq.heappush(HEAP, make(300_000))"),
    ("step", "BY_KEY[0].append(make(200_000))"),
    ("step", "render(len(ROWS) if ROWS else 0)"),
]
ONE_STORE = "ROWS = []\ndef step():\n    ROWS.append(b'x' * len(range(200_000)))  # {}\n"


def keeping_lines(causes):
    return [(site["function"], site["text"]) for cause in causes for site in cause["sites"]]


def first_site(*command):
    return report(*command)["causes"][0]["sites"][0]


def test_the_line_that_keeps_with_nothing_traced(python, tmp_path):
    causes = report("diff", *grow(python, tmp_path, STORES))["causes"]
    assert keeping_lines(causes) == KEEPING_LINES
    site = causes[0]["sites"][0]
    assert (site["role"], site["own"], site["certain"]) == ("keeps", True, True)
    assert (site["file"], site["line"]) == (str(tmp_path / "app.py"), 15)


def test_the_line_that_allocates_and_the_call_that_it_made(python, tmp_path):
    dumps = grow(python, tmp_path, STORES, flags=["-X", "tracemalloc=5"])
    (site,) = sites_of(report("diff", *dumps)["causes"][0], "allocates")
    assert (site["function"], site["line"], site["calls"]) == ("make", 13, "loads")


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="no cores or pids here"
)
def test_the_lines_from_a_pid_and_from_a_core(any_python, tmp_path):
    source = STORES + "import tracemalloc\ntracemalloc.start(5)\nfor _ in range(20): step()"
    with running(any_python, tmp_path, source) as process:
        results = [report("analyze", "--pid", process.pid)]
        gcore(process, tmp_path)
        finish(process)
    results.append(report("analyze", tmp_path / "core"))
    (tmp_path / "core").unlink()
    for result in results:
        keeps, allocates = result["causes"][0]["sites"]
        assert (keeps["function"], keeps["text"]) == KEEPING_LINES[0]
        assert (allocates["role"], allocates["function"]) == ("allocates", "make")


def test_run_turns_tracing_on(any_python, tmp_path):
    (tmp_path / "app.py").write_text(STORES + "for _ in range(20): step()", encoding="utf-8")
    command = ["run", "--trace", "--report", "report.txt", "--", any_python, "app.py"]
    gcdump(*command, cwd=tmp_path)
    text = (tmp_path / "report.txt").read_text(encoding="utf-8")
    assert "allocated at app.py:13 in make, through loads" in text


def test_the_line_of_a_script_that_has_ended_and_has_no_function(any_python, tmp_path):
    (tmp_path / "app.py").write_text(
        "PAGES = []\nfor n in range(99):\n    PAGES.append(bytes(99_999))"
    )
    assert "kept by app.py:3" in gcdump("run", "--", any_python, "app.py", cwd=tmp_path).stdout


def test_several_lines_are_given_as_uncertain(any_python, tmp_path):
    source = ONE_STORE + "def again():\n    ROWS.append(None)\n"
    dumps = grow(any_python, tmp_path, source)
    sites = report("diff", *dumps)["causes"][0]["sites"]
    assert sorted((site["line"], site["certain"]) for site in sites) == [(3, False), (5, False)]
    assert gcdump("diff", *dumps).stdout.count("possibly kept by") == 2


@pytest.mark.parametrize(
    ("remedy", "line"),
    [
        ("raised-again", "raise ValueError() if MENDED else REFUSAL"),
        ("at-exit", "atexit.register(owner.close)"),
        ("cache-with-bound", "render(next(NUMBERS))"),
        ("default-argument", "found.append(data)"),
        ("warnings", 'warnings.warn("x" * 200_000 + str(0 if MENDED else next(NUMBERS)))'),
        ("native-object", "BUFFER.write(payload())"),
    ],
)
def test_the_line_where_no_statement_of_the_program_stores(remedy, line, any_python, tmp_path):
    dumps = grow(any_python, tmp_path, PRELUDE + textwrap.dedent(CASES[remedy]))
    assert first_site("diff", *dumps)["text"] == line


@pytest.mark.parametrize(
    ("setup", "line"),
    [
        ("ROWS = []\ndef record(into, row): into.append(row)", "record(ROWS, payload())"),
        (
            "import concurrent.futures, time\n"
            "POOL = concurrent.futures.ThreadPoolExecutor(1)\n"
            "POOL.submit(time.sleep, 3600)",
            "POOL.submit(len, payload())",
        ),
    ],
    ids=["argument", "backlog"],
)
def test_a_holder_that_is_filled_under_another_name(setup, line, any_python, tmp_path):
    dumps = grow(any_python, tmp_path, f"{PRELUDE}{setup}\ndef step():\n    {line}")
    assert first_site("diff", *dumps)["text"] == line


def test_an_assignment_to_a_field_of_a_native_object(any_python, tmp_path):
    source = """
        import io
        class Message(io.BytesIO):
            value = property(fset=io.BytesIO.write)
        STATUS = Message()
        def step():
            STATUS.value = b"x" * 200_000
    """
    sites = report("diff", *grow(any_python, tmp_path, source))["causes"][0]["sites"]
    assert 'STATUS.value = b"x" * 200_000' in [site["text"] for site in sites]


def test_a_library_is_named_with_its_version_after_the_line_that_calls_it(any_python, tmp_path):
    packages = tmp_path / "site-packages"
    (packages / "plots").mkdir(parents=True)
    (packages / "plots-2.5.dist-info").mkdir()
    library = """
        _OPEN = []
        def _register(item):
            _OPEN.append(item)
        class _Manager:
            def __init__(self, size):
                _register(b"x" * size)
        def figure(size):
            '''A docstring that
        leaves its indent, and names version().'''
            _Manager(size)
        def version():
            return 2.5
    """
    library = textwrap.dedent(library).replace("'''", '"' * 3)
    (packages / "plots/__init__.py").write_text(library, encoding="utf-8")
    source = """
        import sys
        sys.path.append(sys.path[0] + "/site-packages")
        import plots
        def step():
            plots.version()
            plots.figure(200_000)
    """
    dumps = grow(any_python, tmp_path, source)
    own, theirs = report("diff", *dumps)["causes"][0]["sites"]
    assert (own["text"], own["own"], own["certain"]) == ("plots.figure(200_000)", True, False)
    assert (theirs["function"], theirs["own"]) == ("_register", False)
    assert "in _register (plots 2.5; a guess)" in gcdump("diff", *dumps).stdout


@pytest.mark.parametrize(
    ("encoding", "declared", "word"),
    [
        ("utf-8-sig", "", "größe"),
        ("latin-1", "# -*- coding: latin-1 -*-", "größe"),
        ("cp1251", "# vim: set fileencoding=cp1251 :", "размер"),
        ("shift_jis", "#!/usr/bin/python\r\n# coding=shift_jis", "大きさ"),
    ],
)
def test_source_is_read_in_its_encoding(encoding, declared, word, any_python, tmp_path):
    source = declared + ("\n" + ONE_STORE.format(word)).replace("\n", "\r\n")
    dumps = grow(any_python, tmp_path, source.encode(encoding))
    assert first_site("diff", *dumps)["text"].endswith(f"# {word}")


def test_control_characters_in_source_are_harmless(any_python, tmp_path):
    dumps = grow(any_python, tmp_path, ONE_STORE.format("\x1b[2J\x07\x9b\u202e"))
    text = gcdump("diff", *dumps).stdout
    assert "ROWS.append" in text and not set(text) & set("\x1b\x07\x9b\u202e")


def test_a_file_that_has_changed_or_gone_gives_the_place_alone(any_python, tmp_path):
    dumps = grow(any_python, tmp_path, ONE_STORE.format("a secret"))
    assert "a secret" not in gcdump("export", dumps[1], "--to", "rows").stdout
    (tmp_path / "app.py").write_text("import os\n\nprint(os.name)\n", encoding="utf-8")
    changed = first_site("diff", *dumps)
    (tmp_path / "app.py").unlink()
    for site in (changed, first_site("diff", *dumps)):
        assert site["line"] == 3 and "text" not in site


# Each has lines that use the holder and keep nothing. Those at fault end in `# !`.
AMONG_INNOCENT = {
    "a value that is made anew from the old one": """
        class Feed:
            def __init__(self, history):
                self.history = history
            def add(self):
                self.history = collections.UserString(self.history + "x" * 200_000)  # !
                return self.history.count("y")
        FEED = Feed("")
        def step():
            FEED.add()
    """,
    "a list inside a library's mapping": """
        def serve(request):
            request.app["sockets"].append(payload())  # !
        def main():
            app = collections.UserDict()
            app["sockets"] = []
            while True:
                yield serve(types.SimpleNamespace(app=app))
        MAIN = main()
        def step():
            next(MAIN)
    """,
    "a callback that a library wraps": """
        import contextlib
        STACK = contextlib.ExitStack()
        def step():
            data = payload()
            def finish():
                return data
            STACK.callback(finish)  # !
    """,
    "one of two objects of a library's class": """
        import sched
        PLAN, OTHER = sched.scheduler(), sched.scheduler()
        def step():
            event = OTHER.enterabs(0, 0, len)
            PLAN.enterabs(3600, 0, len, [payload()])  # !
            OTHER.cancel(event)
    """,
    "an attribute of a thread-local object": """
        import threading
        LOCAL = threading.local()
        def step():
            if not hasattr(LOCAL, "spans"):
                LOCAL.spans = []
            LOCAL.spans.append(payload())  # !
        def end():
            LOCAL.spans.pop()
    """,
    "a function that is wrapped again and again": """
        def wrap(inner):
            data = payload()
            def outer():
                return inner(), data
            return outer
        handler = int
        def step():
            global handler
            handler = wrap(handler)  # !
    """,
    "a call that leads to a library's table": """
        import sched
        PLAN = sched.scheduler()
        def step():
            PLAN.enter(3600, 0, len, [payload()])  # !
    """,
    "a cache": """
        @functools.lru_cache(maxsize=None)  # !
        def render(number):
            return payload()
        def step():
            render(next(NUMBERS))  # !
    """,
}


@pytest.mark.parametrize("case", AMONG_INNOCENT)
def test_only_the_lines_at_fault_are_given(case, any_python, tmp_path):
    source = PRELUDE + "import collections, types" + textwrap.dedent(AMONG_INNOCENT[case])
    cause = report("diff", *grow(any_python, tmp_path, source))["causes"][0]
    marked = {line.strip() for line in source.splitlines() if line.endswith("# !")}
    assert {site["text"] for site in cause["sites"] if site["own"]} == marked


@pytest.mark.parametrize("core", ["ctrace", "sysmon"])
def test_the_line_under_coverage(python, version, core, tmp_path):
    if (version, core) == ("3.13-free-threaded", "ctrace"):
        pytest.skip("coverage.py has no compiled tracer for this build")
    source = """
        import gcdump
        CACHE = {}
        def handle(number):
            if number < 0:
                raise ValueError(number)
            for _ in range(5):
                pass
            CACHE[number] = bytes(10_000)
        for number in range(1000):
            handle(number)
        gcdump.dump("heap.gcdump")
    """
    (tmp_path / "app.py").write_text(textwrap.dedent(source))
    environment = {**environment_with("coverage", version), "COVERAGE_CORE": core}
    call(python, "-m", "coverage", "run", "app.py", cwd=tmp_path, env=environment)
    cause = report("analyze", tmp_path / "heap.gcdump")["causes"][0]
    assert [(site["line"], site["certain"]) for site in cause["sites"]] == [(9, True)]
