"""Growth that ends by itself passes a gate, and growth that only looks like it does not."""

import re
import sys

import pytest

from support import gcdump, report, run_script

SCHEDULER = """
class Timer:
    def __init__(self, cancelled, load=None):
        self.cancelled, self.load = cancelled, load
"""
PROGRAM = """
    import collections, functools, gc, heapq, itertools, queue, sqlite3, sys, weakref
    sys.path.append("site-packages")
    import gcdump
    from scheduler import Timer

    class Thing: pass
    class Order:
        def __init__(self):
            self.cancelled = True
    class Invoice:
        @functools.lru_cache(maxsize=500)
        def bad_method(self): pass
    @functools.lru_cache(maxsize=500)
    def good_cache(number): return [number]
    @functools.lru_cache(maxsize=None)
    def bad_cache(number): return [number]

    KEPT = [Thing() for _ in range(200)]
    good_db = sqlite3.connect(":memory:")
    good_references, good_timers = [], []
    bad_live, bad_mixed, bad_timers, bad_heavy = [], [], [], []
    good_by_id, bad_orders = {}, []
    good_ring = collections.deque(maxlen=1000)
    bad_ring = collections.deque()
    bad_vast_ring = collections.deque(maxlen=10**9)
    bad_unpruned = []
    bad_behind_the_dead = [weakref.ref(Thing()) for _ in range(500)]
    good_counts = [Timer(False, 200) for _ in range(20)]
    good_totals, bad_numbers = dict.fromkeys(range(20), 200), []
    bad_queue = queue.SimpleQueue()
    numbers = itertools.count(1000)

    def work():
        number = next(numbers)
        good_db.cursor()
        bad_numbers.append(number * 2)
        bad_queue.put(number * 3)
        for place, counter in enumerate(good_counts):
            counter.load += 1
            good_totals[place] += 1
        good_references.append(weakref.ref(Thing()))
        good_by_id[number] = weakref.ref(Thing())
        heapq.heappush(good_timers, (number + 0.5, Timer(True)))
        good_ring.append({"number": [number]})
        good_cache(number)
        bad_live.append(weakref.ref(KEPT[number % 200], print))
        bad_behind_the_dead.append(weakref.ref(KEPT[number % 200], print))
        bad_mixed.append(Timer(number % 4 > 0))
        bad_orders.append(Order())
        bad_timers.append(Timer(False))
        bad_heavy.append(Timer(True, bytes(10_000)))
        bad_ring.append([number])
        bad_vast_ring.append([number])
        bad_unpruned.extend(weakref.ref(Thing()) for _ in range(100))
        bad_cache(number)
        Invoice().bad_method()

    for name in ("before", "after"):
        for _ in range(40):
            work()
        gc.collect()
        gcdump.dump(name)
"""


@pytest.mark.parametrize("portable", ["0", "1"], ids=["native", "portable"])
def test_each_holder_is_judged_by_its_new_entries(python, portable, version, tmp_path):
    if portable == "1" and version not in ("3.9", "3.13"):
        pytest.skip("two versions will do")
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages/scheduler.py").write_text(SCHEDULER)
    run_script(python, tmp_path, PROGRAM, env={"GCDUMP_PORTABLE": portable})
    found = report("diff", "before", "after", "--fail-on", "growth", cwd=tmp_path, status=1)
    verdicts = {}
    for finding in found["findings"]:
        for name in re.findall(r"(?:good|bad)_\w+", finding.get("holder", "")):
            verdicts[name] = verdicts.get(name, False) or finding["at_fault"]
    names = set(re.findall(r"(?:good|bad)_\w+", PROGRAM))
    # A later sqlite3 lists no cursors, and 3.15 shares more numbers.
    absent = {"good_db", *(("good_counts", "good_totals") if version == "3.15" else ())}
    assert names - verdicts.keys() <= absent
    assert verdicts == {name: name.startswith("bad") for name in verdicts}


def test_it_is_listed_as_harmless(tmp_path):
    source = """
        import collections, gcdump
        RECENT = collections.deque([[]], maxlen=1000)
        gcdump.dump("before")
        RECENT.extend([number] for number in range(50))
        gcdump.dump("after")
        gcdump.no_growth(lambda: RECENT.append([]))
    """
    run_script(sys.executable, tmp_path, source)
    text = gcdump("diff", "before", "after", "--fail-on", "growth", cwd=tmp_path).stdout
    assert "harmless growth: __main__.RECENT" in text and "stops at 1,000 entries" in text
