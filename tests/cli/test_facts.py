"""Decisions rest on what things are and not on their names, and a report says how it knows."""

import textwrap

import pytest
from growing import grow
from remedy_cases import PRELUDE

from support import gcdump, report, run_script


@pytest.fixture
def dumps_of(any_python, tmp_path):
    """`library` becomes the module `shelf` of an installed package, shelf 2.5."""

    def run(source, library=None):
        source = textwrap.dedent(source)
        if library:
            (tmp_path / "site-packages/shelf-2.5.dist-info").mkdir(parents=True)
            (tmp_path / "site-packages/shelf.py").write_text(textwrap.dedent(library))
            source = 'sys.path.append(sys.path[0] + "/site-packages")\nimport shelf' + source
        return grow(any_python, tmp_path, PRELUDE + source)

    return run


@pytest.fixture
def causes_of(dumps_of):
    return lambda *sources: report("diff", *dumps_of(*sources))["causes"]


NAMED = """
    class {holder}(list):
        pass
    class {entry}:
        def __init__(self):
            self.{attribute}, self.{flag} = payload(), True
    class {owner}:
        pass
    OWNER = {owner}()
    OWNER.{place} = {holder}()
    def step():
        OWNER.{place}.append({entry}())
"""
PLAIN = {
    "holder": "Rows",
    "entry": "Row",
    "attribute": "data",
    "flag": "is_open",
    "owner": "Table",
    "place": "rows",
}


@pytest.mark.parametrize(
    "names",
    [
        {},
        {"holder": "District"},
        {"holder": "WorkQueue"},
        {"entry": "TimerHandle"},
        {"entry": "CleanupTask", "attribute": "_result"},
        {"entry": "ndarray", "attribute": "base"},
        {"entry": "_Call", "attribute": "tb_frame"},
        {"owner": "Manager", "place": "handlers"},
        {"owner": "WeakKeyDictionary", "place": "loggerDict"},
        {"place": "my_defaults__"},
    ],
    ids=lambda names: "-".join(names.values()) or "plain",
)
def test_names_do_not_choose_the_remedy(names, causes_of):
    (cause,) = causes_of(NAMED.format_map(PLAIN | names))
    assert cause["remedy"] == "only-appended"


def test_a_subclass_gets_the_remedy_of_its_base(causes_of):
    source = """
        import queue
        class Inbox(queue.Queue):
            pass
        INBOX = Inbox()
        def step():
            INBOX.put(payload())
    """
    assert causes_of(source)[0]["remedy"] == "bound-queue"


@pytest.mark.parametrize("flag", ["can_be_cancelled", "cancelled", "_cancelled"])
def test_an_attribute_of_the_users_does_not_excuse_growth(flag, dumps_of):
    source = f"""
        class Order:
            def __init__(self):
                self.{flag}, self.body = True, bytearray(600)
        def step():
            KEPT.extend(Order() for _ in range(20))
    """
    gcdump("diff", *dumps_of(source), "--fail-on", "growth", status=1)


def test_the_line_is_found_among_hundreds_of_namesakes(causes_of):
    others = "".join(
        f"class Other{n}:\n    def add(self, x):\n        self.items.append(x)\n"
        for n in range(250)
    )
    source = """
        class Store:
            def __init__(self):
                self.items = []
            def keep(self, item):
                self.items.append(item)
        STORE = Store()
        def step():
            STORE.keep(payload())
    """
    (site,) = causes_of(others + textwrap.dedent(source))[0]["sites"]
    assert (site["function"], site["certain"], site["basis"]) == ("Store.keep", True, "guessed")


def test_no_line_is_given_where_many_fit_equally(causes_of):
    adders = "".join(f"def add{n}():\n    KEPT.append(payload())\n" for n in range(5))
    assert causes_of(adders + "step = add3")[0]["sites"] == []


def test_a_line_that_only_reads_is_not_blamed(any_python, tmp_path):
    source = """
        import gcdump
        def other():
            events = None
        def main():
            events = [{"key": str(n)} for n in range(100_000)]
            gcdump.dump("heap.gcdump")
            print(len(events))
        main()
    """
    run_script(any_python, tmp_path, source)
    (cause,) = report("analyze", tmp_path / "heap.gcdump")["causes"]
    assert [site["text"][:10] for site in cause["sites"]] == ["events = ["]
    assert "possibly created at" in cause["text"] and "(a guess)" in cause["text"]


def test_lookups_that_fill_a_defaultdict_are_blamed_instead_of_its_stores(causes_of):
    source = """
        import collections
        JAR = collections.defaultdict(list)
        def store(path):
            JAR[path].append(1)
        def step():
            for number in itertools.islice(NUMBERS, 1000):
                len(JAR[number])
    """
    (cause,) = causes_of(source)
    assert [site["text"] for site in cause["sites"]] == ["len(JAR[number])"]
    assert cause["note_bases"] == ["guessed"] and "missing keys" in cause["notes"][0]


def test_data_that_the_program_reads_gets_no_advice_to_drop_it(dumps_of):
    source = """
        BY_ID = {}
        def step():
            KEPT.append(payload())
            BY_ID[next(NUMBERS)] = payload()
        def summary():
            return sum(map(len, KEPT)), BY_ID[0]
    """
    before, after = dumps_of(source)
    causes = report("diff", before, after)["causes"] + report("analyze", after)["causes"]
    assert [cause["help"] for cause in causes] == [""] * 4


def test_the_tables_of_a_librarys_object_are_one_cause_that_names_the_package(dumps_of):
    library = """
        class Vocabulary:
            def __init__(self):
                self._words, self._shapes, self._ranks = [], [], []
            def learn(self, make):
                self._words.append(make())
                self._shapes.append(make())
                self._ranks.append(make())
    """
    source = """
        WORDS = shelf.Vocabulary()
        def step():
            WORDS.learn(payload)
    """
    dumps = dumps_of(source, library)
    result = report("diff", *dumps, "--fail-on", "growth", status=1)
    (cause,) = result["causes"]
    assert cause["library"] == "shelf 2.5" and "(inside shelf 2.5)" in cause["title"]
    assert "newer release" in cause["help"] and "remedy" not in cause
    assert [part["part_of"]["relation"] for part in cause["parts"]] == ["same-library"] * 2
    assert cause["bytes"] == sum(finding["bytes"] for finding in result["findings"])
    assert [finding["at_fault"] for finding in result["findings"]] == [True] * 3
    assert gcdump("diff", *dumps).stdout.count("growth:") == 1


def test_what_a_thread_costs_elsewhere_is_part_of_the_threads(causes_of):
    library = """
        import threading, time
        def _listen(stop):
            stop.wait()
        def connect():
            stop = threading.Event()
            threading.Thread(target=_listen, args=[stop]).start()
            while not stop._cond._waiters:
                time.sleep(0.0005)
    """
    (cause,) = causes_of("\ndef step():\n    for _ in range(20): shelf.connect()", library)
    assert "600 more threads wait in _listen() (inside shelf 2.5)" in cause["title"]
    assert "per-thread" in [part["part_of"]["relation"] for part in cause["parts"]]
    assert "join()" not in cause["help"] and "newer release" in cause["help"]


def test_fragmentation_behind_a_cycle_is_its_part_and_can_still_fail_a_gate(any_python, tmp_path):
    source = """
        import gc, gcdump
        gc.disable()
        scratch = []
        for number in range(600):
            knot = [b"x" * (50_000 + number)]
            knot.append(knot)
            scratch.append(b"y" * (50_000 + number))
        del knot, scratch
        gcdump.dump("heap")
    """
    run_script(any_python, tmp_path, source)
    (cause,) = report("analyze", tmp_path / "heap")["causes"]
    (part,) = cause["parts"]
    assert (cause["kind"], part["kind"]) == ("cycle", "fragmentation")
    assert part["part_of"]["basis"] == "guessed"
    gate = ["analyze", "heap", "--fail-on", "fragmentation"]
    assert "fragmentation: " in gcdump(*gate, cwd=tmp_path, status=1).stdout
    gcdump(*gate, "--write-baseline", "known", cwd=tmp_path)
    gcdump(*gate, "--baseline", "known", cwd=tmp_path)


def test_a_large_finding_is_named_when_a_smaller_one_is_shown(dumps_of):
    library = """
        _BIG = []
        def remember(item):
            _BIG.append(item)
    """
    source = """
        def step():
            KEPT.append(payload())
            shelf.remember(payload() * 3)
    """
    gate = ["--leaks", "--leak-growth", "1MiB", "--limit", "1"]
    text = gcdump("diff", *dumps_of(source, library), *gate, status=1).stdout
    assert text.index("growth: app.KEPT") < text.index("Also large:\n  growth: shelf._BIG")


def test_the_figures_of_workers_add_up(any_python, tmp_path):
    source = """
        import multiprocessing, threading, time
        def idle(event):
            page = bytearray(b"x" * (4 << 20))
            event.wait()
        def work():
            for event in [threading.Event() for _ in range(5)]:
                threading.Thread(target=idle, args=[event], daemon=True).start()
                while not event._cond._waiters:
                    time.sleep(0.001)
        for _ in range(3):
            multiprocessing.get_context("fork").Process(target=work).start()
    """
    (tmp_path / "app.py").write_text(textwrap.dedent(source))
    text = gcdump("run", "--workers", "--", any_python, "app.py", cwd=tmp_path).stdout
    assert "15 threads wait in idle()" in text and "in 3 of 4 processes" in text
    assert "page (60.0 MiB)" in text
