"""What the dump says that each line of code does with a name."""

from dumped import dump_of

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


def test_stores_are_found_before_and_after_specialisation(python, tmp_path):
    warm_up = """
        import collections, types
        SEEN, OTHER, print = [], {}, lambda *_: None
        BY_DAY = collections.defaultdict(lambda: collections.defaultdict(set))
        me = types.SimpleNamespace(table={}, groups={}, queue=[], cache={})
        for number in range(%d): work(me, number, "item")
        del print
        finish(ids(code=work.__code__))
    """
    for calls in (0, 200):
        dump = dump_of(python, tmp_path, WORK + warm_up % calls)
        assert stores_by_line(dump, dump["code"]["line"] + 2) == EXPECTED
