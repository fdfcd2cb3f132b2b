"""What the dump says that each line of code does with a name."""

import pytest
from dumped import dump_of

from support import minor_of

WORK = """
        import heapq
        def work(self, key, item):
            global LAST
            SEEN.append(item)
            self.table[f"{key!r:>4}", len(item)] = item
            self.groups.setdefault(key, []).append(item)
            BY_DAY[key][key if item else 0].add(item)
            heapq.heappush(self.queue, (1, item))
            alias = self.cache; alias[key] = lambda: item
            self.parent = LAST = item
            print(SEEN[0], OTHER.get(key))
"""
EXPECTED = [
    ["+SEEN"],
    ["+.table"],
    ["+.groups"],
    ["+BY_DAY"],
    ["+.queue"],
    ["+$alias", "+.cache", "=$alias"],
    ["=.parent", "=LAST"],
    [],
]


def stores_by_line(dump, first_line):
    lines = [set() for _ in EXPECTED]
    for use in dump.uses[dump.facts["code"]]:
        rest = use.lstrip("0123456789")
        if rest[0] in "+=":
            lines[int(use.removesuffix(rest)) - first_line].add(rest)
    return [sorted(line) for line in lines]


WARM_UP = """
        import collections, types
        SEEN, OTHER, print = [], {}, lambda *_: None
        BY_DAY = collections.defaultdict(lambda: collections.defaultdict(set))
        me = types.SimpleNamespace(table={}, groups={}, queue=[], cache={})
        for number in range(%d): work(me, number, "item")
        del print
        finish(ids(code=work.__code__))
"""
MONITOR = """
        monitoring = sys.monitoring
        def monitor(tool, *names, answer=None):
            monitoring.use_tool_id(tool, "test")
            events = [getattr(monitoring.events, name) for name in names]
            for event in events: monitoring.register_callback(tool, event, lambda *_: answer)
            monitoring.set_local_events(tool, work.__code__, sum(events))
"""
TRACE = """
        def trace(frame, event, argument):
            frame.f_trace_opcodes = %s
            return trace if frame.f_code is work.__code__ else None
        sys._getframe().f_trace_opcodes = True
        sys.settrace(trace)
"""
INSTRUMENTS = {
    "settrace": TRACE % False,
    "opcodes": TRACE % True,
    "setprofile": "        sys.setprofile(lambda *_: None)",
    "lines": MONITOR + "        monitor(1, 'LINE')",
    "disabled": MONITOR + "        monitor(1, 'LINE', 'BRANCH', answer=monitoring.DISABLE)",
    "everything": MONITOR
    + "        monitor(1, 'LINE', 'CALL', 'JUMP', 'BRANCH', 'PY_START', 'PY_RETURN')\n"
    + "        monitor(2, 'LINE', 'INSTRUCTION')",
}


def test_stores_are_found_before_and_after_specialisation(python, tmp_path):
    for calls in (0, 200):
        dump = dump_of(python, tmp_path, WORK + WARM_UP % calls)
        assert stores_by_line(dump, dump["code"]["line"] + 2) == EXPECTED


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_stores_are_found_in_instrumented_code(python, version, instrument, tmp_path):
    if minor_of(version) < 12:
        pytest.skip("bytecode is instrumented only from 3.12")
    dump = dump_of(python, tmp_path, WORK + INSTRUMENTS[instrument] + WARM_UP % 200)
    assert stores_by_line(dump, dump["code"]["line"] + 2) == EXPECTED
