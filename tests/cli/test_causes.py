"""What the first screen says of a process that is large, or grows."""

import re
import sys
import textwrap

import pytest
from growing import grow, sites_of
from remedy_cases import CASES, PRELUDE

from programs import edges
from support import gcdump, report, run_script


def with_prelude(source):
    return PRELUDE + textwrap.dedent(source)


@pytest.fixture
def causes_of(any_python, tmp_path):
    """Those of `diff`, and those of `analyze` on the later dump."""

    def both(source, python=any_python):
        before, after = grow(python, tmp_path, with_prelude(source))
        return report("diff", before, after)["causes"], report("analyze", after)["causes"]

    return both


def test_one_dump_gives_the_holders_by_size(any_python, tmp_path):
    source = """
        import gcdump
        class Store:
            pass
        STORE = Store()
        STORE.rows = {number: b"%10000d" % number for number in range(2000)}
        NAMES = ["%1000d" % number for number in range(5000)]
        gcdump.dump("heap.gcdump")
    """
    run_script(any_python, tmp_path, source)
    result = report("analyze", tmp_path / "heap.gcdump", "--fail-on", "any")
    rows, names = result["causes"]
    assert re.fullmatch(
        r"__main__.STORE.rows keeps 19.\d MiB in 2,000 bytes objects", rows["title"]
    )
    assert names["title"].startswith("__main__.NAMES keeps 5.")
    assert (rows["kind"], result["findings"]) == ("holder", [])
    assert rows["share"] == pytest.approx(rows["bytes"] / result["memory"]["rss"], abs=0.01)
    assert "remedy" not in rows, "nothing shows that it is added to"


def test_a_small_healthy_program_gets_one_calm_line(python, tmp_path):
    run_script(python, tmp_path, "import gcdump, json, gc; gc.collect(); gcdump.dump('h.gcdump')")
    lines = gcdump("analyze", tmp_path / "h.gcdump").stdout.splitlines()
    assert lines[-1] == "No garbage. Nothing keeps an unusual share of the memory."
    assert len(lines) <= 4


def test_the_path_goes_on_to_the_weight(causes_of):
    for (cause,) in causes_of(CASES["timer-context"]):
        assert "app.LOOP._scheduled" in cause["title"]
        assert edges(cause["weight"]["path"])[-3:] == ["._context", "[app.REQUEST]", ".data"]
        assert cause["weight"]["target"]["type"] == "bytes"
        assert cause["weight"]["bytes"] > 0.9 * cause["bytes"]
        assert cause["target"]["type"] == "asyncio.events.TimerHandle"
        timer, variable = (site["text"] for site in cause["sites"] if site["own"])
        assert timer.startswith("LOOP.call_later(") and variable == "REQUEST.set(Owner())"


def test_why_sorts_by_bytes(any_python, tmp_path):
    source = """
        FEW, MANY = [bytearray(1 << 20)], [bytearray(1) for _ in range(100)]
        def step():
            pass
    """
    _, after = grow(any_python, tmp_path, source)
    text = gcdump("why", after, "bytearray").stdout
    assert text.index("app.FEW") < text.index("app.MANY")


@pytest.mark.parametrize(
    ("remedy", "title", "line"),
    [
        ("end-thread", "threads wait in work(), on Queue.get()", "while jobs.get():"),
        ("cancel-task", "tasks wait in until_closed(), on Event.wait()", "await CLOSED.wait()"),
        ("kill-greenlet", "greenlets wait in consume()", "me.parent.switch()"),
    ],
)
def test_things_that_wait(remedy, title, line, causes_of, any_python):
    python = any_python
    if remedy == "kill-greenlet":
        pytest.importorskip("greenlet")
        python = sys.executable
    # One cause each: the lists of all threads and all tasks are folded into it.
    for (cause,) in causes_of(CASES[remedy], python):
        assert title in cause["title"] and cause["kind"] != "unowned"
        assert [site["text"] for site in sites_of(cause, "waits")] == [line]
        assert any(
            note.startswith("The memory is in their variables: data (") for note in cause["notes"]
        )


def test_tasks_of_another_event_loop(causes_of):
    source = """
        import types
        @types.coroutine
        def park():
            yield
        async def handle(data):
            await park()
        WAITING = []
        def step():
            KEPT.append(handle(payload() * 2))
            WAITING.append(handle(payload()))
            WAITING[-1].send(None)
    """
    for unstarted, waiting in causes_of(source):
        assert "tasks wait in park()" in waiting["title"]
        assert "wait" not in unstarted["title"]


def test_bookkeeping_is_folded_into_the_cause(any_python, tmp_path):
    source = """
        class Small:
            pass
        ALL = weakref.WeakSet()
        def step():
            for _ in range(100):
                small = Small()
                small.text = "%300d" % next(NUMBERS)
                KEPT.append(small)
                ALL.add(small)
    """
    dumps = grow(any_python, tmp_path, with_prelude(source))
    result = report("diff", *dumps)
    (cause,) = result["causes"]
    kept, mirror = result["findings"]
    assert mirror["mirror_of"] == kept["fingerprint"] == cause["fingerprint"]
    assert cause["bytes"] == kept["bytes"] + mirror["bytes"]
    text = gcdump("diff", *dumps).stdout
    assert text.count("growth:") == 1 and "in app.ALL.data, which only lists these objects" in text


def test_a_second_holder_is_named(causes_of):
    source = """
        BY_ID = {}
        def step():
            owner = Owner()
            KEPT.append(owner)
            BY_ID[id(owner)] = owner
    """
    (cause,), _ = causes_of(source)
    assert cause["notes"] == [
        "app.BY_ID holds these objects too, so they have to be removed from both."
    ]


def test_threads_that_wait_in_a_library_are_named_for_their_job(causes_of):
    source = """
        import threading, time
        def step():
            timer = threading.Timer(3600, Owner().close)
            timer.start()
            while not timer.finished._cond._waiters:
                time.sleep(0.001)
    """
    for (cause,) in causes_of(source):
        assert "threads wait in Timer.run(), on Event.wait()" in cause["title"]
        assert cause["sites"][0]["text"] == "timer = threading.Timer(3600, Owner().close)"


def test_small_changes_become_one_line(any_python, tmp_path):
    source = """
        COUNTS = []
        def step():
            KEPT.append(payload())
            COUNTS.append([])
    """
    dumps = grow(any_python, tmp_path, with_prelude(source))
    text = gcdump("diff", *dumps).stdout
    assert "COUNTS" not in text and "1 more finding (" in text
    assert not re.search(r"^ .* [-+]\d+ B ", text, re.MULTILINE)
    assert "COUNTS" in gcdump("diff", *dumps, "--limit", "0").stdout


def test_numbered_variables_are_one_cause(causes_of):
    source = """
        def step():
            globals()[f"batch_{next(NUMBERS)}"] = Owner()
    """
    (grown,), (held,) = causes_of(source)
    assert "and 29 holders with similar names" in grown["title"]
    assert min(grown["bytes"], held["bytes"]) > 30 * 200_000


def test_the_results_of_ipython_are_one_cause(causes_of):
    for (cause,) in causes_of(CASES["ipython-out"]):
        assert cause["title"].startswith("IPython's Out ") and cause["bytes"] > 29 * 200_000


def test_a_table_in_the_state_of_a_module_has_its_name(python, version, causes_of):
    if not version.startswith("3.13"):
        pytest.skip("only 3.13 keeps ctypes' cache there")
    source = CASES["classes-at-run-time"].replace("range(10)", "range(30)")
    for cause, *_ in causes_of(source, python):
        assert cause["title"].startswith("_ctypes._pointer_type_cache")
        assert "ctypes.POINTER(" in cause["sites"][0]["text"]


def test_the_cache_of_an_abstract_class_has_a_name(causes_of):
    for cause, *_ in causes_of(CASES["abc-cache"]):
        assert "<ABC negative cache>" in edges(cause["weight"]["path"])
        assert any("issubclass(" in site["text"] for site in cause["sites"])


def test_a_singleton_is_not_named_after_a_holder(any_python, tmp_path):
    source = """
        import ctypes
        def step():
            for value in [None, 0] * 100:
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(value))
    """
    findings = report("diff", *grow(any_python, tmp_path, source))["findings"]
    titles = " ".join(finding["title"] for finding in findings)
    assert "None" in titles and not re.search(r"\b(sys|posix|builtins)\.", titles)


def test_a_lambda_that_holds_self_is_not_told_to_clear_it(any_python, tmp_path):
    source = """
        import gc, gcdump
        class Button:
            def __init__(self):
                self.on_click = lambda: self
        gc.collect()
        gc.disable()
        for _ in range(20):
            Button()
        gcdump.dump("heap.gcdump")
    """
    run_script(any_python, tmp_path, source)
    (cause,) = report("analyze", tmp_path / "heap.gcdump")["causes"]
    assert cause["help"] and not re.search(r"self`? (=|to) None", cause["help"])
    assert cause["sites"][0]["text"] == "self.on_click = lambda: self"


def test_no_garbage_never_stands_above_a_hidden_cycle(numpy_python, tmp_path):
    source = """
        import numpy
        def step():
            owner = Owner()
            owner.cells = numpy.array([owner])
    """
    before, after = grow(numpy_python, tmp_path, with_prelude(source))
    for command in (["analyze", after], ["diff", before, after]):
        text = gcdump(*command).stdout
        assert "hidden-cycle" in text and "No garbage" not in text


def test_diff_shows_previews_or_says_that_there_are_none(any_python, tmp_path):
    source = with_prelude("def step():\n    KEPT.append('a token %50000d' % next(NUMBERS))")
    with_them = gcdump("diff", *grow(any_python, tmp_path, source, "previews"), "--previews").stdout
    assert "'a token" in with_them and "no previews" not in with_them
    dumps = grow(any_python, tmp_path, source)
    without = gcdump("diff", *dumps, "--previews").stdout
    assert "a token'" not in without and "note: this dump has no previews" in without
    assert "no previews" not in gcdump("diff", *dumps).stdout


@pytest.mark.parametrize("keep", ["KEPT[0] += text", "KEPT.append(text)"])
def test_large_strings_grow_while_more_small_ones_go(keep, any_python, tmp_path):
    source = f"""
        KEPT, PASSING = ["first"], [str(number) for number in range(1000, 2000)]
        def step():
            text = PASSING.pop() * 50_000
            {keep}
            del PASSING[-20:]
    """
    cause = report("diff", *grow(any_python, tmp_path, source))["causes"][0]
    assert "app.KEPT" in cause["title"] and cause["bytes"] > 29 * 200_000


def test_the_coroutines_of_another_loop_count_once(python, tmp_path):
    source = """
        import types
        WAITING = []
        @types.coroutine
        def pause():
            yield
        async def sleep(depth):
            await (sleep(depth - 1) if depth else pause())
        async def beat(data):
            await sleep(3)
        def step():
            WAITING.append(beat(b"x" * (200_000 + len(WAITING))))
            WAITING[-1].send(None)
    """
    assert (
        "30 more tasks wait in"
        in report("diff", *grow(python, tmp_path, source))["causes"][0]["title"]
    )


def test_lost_blocks_of_many_sizes_are_counted_together(any_python, tmp_path):
    source = """
        import ctypes
        def step():
            for size in range(2000, 6000, 40):
                ctypes.CDLL(None).strdup(b"x" * size)
    """
    title = report("diff", *grow(any_python, tmp_path, source))["causes"][0]["title"]
    count = re.match(r"([\d,]+) new blocks of various sizes", title)[1]
    assert int(count.replace(",", "")) == pytest.approx(3000, abs=30)


def test_a_dump_without_a_ledger_says_how_much_it_cannot_explain(any_python, tmp_path):
    source = """
        import gcdump, mmap
        MAP = mmap.mmap(-1, 150 << 20)
        MAP[:: mmap.PAGESIZE] = b"x" * (len(MAP) // mmap.PAGESIZE)
        gcdump.dump("heap")
    """
    run_script(any_python, tmp_path, source, env={"GCDUMP_PORTABLE": "1"})
    cause = report("analyze", tmp_path / "heap")["causes"][0]
    assert cause["kind"] == "native" and 150 << 20 < cause["bytes"] < 180 << 20
    assert "native: " in gcdump("analyze", tmp_path / "heap", "--format", "dot").stdout
    assert "--fail-on native" in gcdump("analyze", tmp_path / "heap", "--leaks").stdout


@pytest.mark.parametrize(
    ("step", "grows"),
    [
        ("KEPT.append(WAITING.pop()); KEPT[-1].data = large()", True),
        ("del WAITING[:10]; KEPT.append(Job(large()))", True),
        ("del WAITING[:10]; WAITING.append(Job(large()))", True),
        ("KEPT.append(FULL.pop())", False),
    ],
    ids=["moved and filled", "fewer of the class", "fewer but larger", "only moved"],
)
def test_bytes_grow_while_a_count_does_not(step, grows, any_python, tmp_path):
    source = f"""
        class Job:
            def __init__(self, data):
                self.data = data
        def large():
            return b"x" * (200_000 + len(KEPT))
        KEPT = []
        WAITING, FULL = [Job(bytes(n + 9)) for n in range(400)], [Job(large()) for _ in range(40)]
        def step():
            {step}
    """
    dumps = grow(any_python, tmp_path, source)
    found = report("diff", *dumps, "--fail-on", "growth", status=int(grows))["findings"]
    assert sum(finding["bytes"] for finding in found) == pytest.approx(grows * 6e6, rel=0.02)


def test_a_leak_beside_a_cache_that_was_cleared(any_python, tmp_path):
    source = """
        KEPT, CACHE = [], [str(number) * 500 for number in range(10_000, 20_000)]
        def step():
            KEPT.extend(str(number) * 400 for number in range(10_000, 10_300))
            if len(KEPT) == 33 * 300:
                CACHE.clear()
    """
    found = report("diff", *grow(any_python, tmp_path, source), "--leaks", status=1)["findings"]
    assert [(finding["holder"], finding["instances"]) for finding in found] == [("app.KEPT", 9000)]


def test_code_that_was_compiled_at_run_time_counts(any_python, tmp_path):
    source = """
        TEMPLATES = []
        def step():
            for number in range(20):
                TEMPLATES.append(eval(f"lambda: '{len(TEMPLATES)} {'x' * 10_000}'"))
    """
    cause = report("analyze", grow(any_python, tmp_path, source)[1])["causes"][0]
    assert cause["holder"] == "app.TEMPLATES" and cause["bytes"] > 660 * 10_000
