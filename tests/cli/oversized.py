"""Programs that store their data wastefully, each with the change that gcdump should predict."""

import textwrap
from typing import NamedTuple

from support import report, run_script

PRELUDE = "import array, collections, ctypes, dataclasses, gcdump, json, sys, typing, weakref\n"
ENDING = """
ctypes.CDLL(None).malloc_trim(0)
print(int(open("/proc/self/statm").read().split()[1]) * 4096)
if sys.argv[1:]: gcdump.dump(sys.argv[1], previews="previews" in sys.argv)
"""


class Case(NamedTuple):
    kind: str
    holder: str
    source: str
    fix: tuple[str, str]
    says: tuple[str, ...] = ()
    line: str = ""  # a part of the line that the saving should point at


def rss_of(python, folder, source, *arguments, **options):
    whole = PRELUDE + textwrap.dedent(source) + ENDING
    # A free-threaded build would return its free pages only some time later.
    options["env"] = {"MIMALLOC_PURGE_DELAY": "0", **options.get("env", {})}
    return int(run_script(python, folder, whole, *arguments, **options).stdout)


def savings_of(python, folder, source, *arguments):
    rss_of(python, folder, source, "heap.gcdump", *arguments)
    return report("savings", folder / "heap.gcdump")["savings"]


# Their sizes depend on the version of Python.
ON_EVERY_VERSION = {
    "strings": Case(
        "duplicates",
        "VISITS[*].agent",
        """
        class Visit:
            __slots__ = ("address", "agent")
            def __init__(self, address, agent):
                self.address = address
                self.agent = agent
        VISITS = [Visit(f"host-{n}", f"Browser/{n % 40} on a desktop") for n in range(120_000)]
        """,
        ("= agent", "= sys.intern(agent)"),
        ("nearly all of the 120,000 str objects", "sys.intern"),
        "self.agent = agent",
    ),
    "instances": Case(
        "slots",
        "TOKENS[*]",
        """
        class Token:
            def __init__(self, kind, line, column):
                self.kind, self.line, self.column = kind, line, column
        TOKENS = [Token("name", n % 200, n % 80) for n in range(200_000)]
        """,
        ("Token:", "Token:\n            __slots__ = ('kind', 'line', 'column')"),
        ("`__slots__ = (", '"kind"', '"line"', '"column"', "to Token", "reject new attributes"),
        "class Token:",
    ),
    "instances whose dicts were asked for": Case(
        "slots",
        "POINTS[*]",
        """
        class Point:
            def __init__(self):
                self.a = self.b = self.c = self.d = self.e = self.f = self.g = self.h = 0
        POINTS = [Point() for n in range(100_000)]
        for point in POINTS: getattr(point, "__dict__", None)
        """,
        ("Point:", "Point:\n            __slots__ = tuple('abcdefgh')"),
    ),
    "rows": Case(
        "rows",
        "ROWS[*]",
        """
        Row = collections.namedtuple("Row", "shop aisle stock reserved")
        ROWS = [dict(shop=n % 9, aisle=n % 31, stock=n % 200, reserved=0) for n in range(80_000)]
        """,
        ("[dict(", "[Row("),
        ("the same 4 keys", "shop, aisle, stock and reserved"),
        "dict(shop=",
    ),
    "floats": Case(
        "boxed-numbers",
        "SENSORS[*].readings",
        """
        class Sensor:
            def __init__(self, offset):
                self.readings = []
                for step in range(5000): self.readings.append(offset + step / 7)
        SENSORS = [Sensor(offset) for offset in range(60)]
        """,
        ("readings = []", "readings = array.array('d')"),
        ("300,000 floats", 'array.array("d")'),
        "self.readings = []",
    ),
    "empty containers": Case(
        "empty-containers",
        "NODES[*].waiting",
        """
        class Node:
            __slots__ = ("tags", "children", "waiting")
            def __init__(self):
                self.tags, self.children, self.waiting = set(), [], collections.deque()
        NODES = [Node() for n in range(20_000)]
        for n in range(0, 20_000, 100): NODES[n].tags = {"checked"}
        """,
        ("set(), [], collections.deque()", "None, None, None"),
        (".waiting (also .tags and .children) are empty",),
        "self.tags, self.children",
    ),
    "an emptied dict": Case(
        "spare-capacity",
        "PENDING",
        """
        def index():
            pending = dict.fromkeys(range(-400_000, 0))
            for n in range(-400_000, -50): del pending[n]
            return pending
        PENDING = index()
        """,
        ("return pending", "return dict(pending.items())"),
        ("for 50 items",),
    ),
}

ON_ONE_VERSION = {
    "a dataclass": Case(
        "slots",
        "ITEMS[*]",
        """
        @dataclasses.dataclass()
        class Item:
            shelf: int
            count: int = 0
        ITEMS = [Item(n % 100) for n in range(200_000)]
        """,
        ("dataclass()", "dataclass(slots=True)"),
        ("`slots=True` to the `@dataclass` decorator of Item",),
    ),
    "a tree with a base class and weak references": Case(
        "slots",
        "ROOT.left.left.left",
        """
        class Base: NAMES = ()
        class Tree(Base):
            NAMES = ('left', 'right', '__weakref__')
            def __init__(self, depth):
                self.left = self.right = None
                if depth: self.left, self.right = Tree(depth - 1), Tree(depth - 1)
        ROOT = Tree(17)
        WEAK = weakref.ref(ROOT)
        """,
        ("NAMES", "__slots__"),
        ('"__weakref__"', "only works if Base has `__slots__` too"),
    ),
    "values in a JSON document": Case(
        "duplicates",
        "USERS[*]['address']['country']",
        """
        def page(start):
            return json.dumps([
                {"id": f"user-{n}", "address": {
                    "number": n % 90,
                    "country": "The Republic of Very Long Names, " * 5 + str(n % 30)}}
                for n in range(start, start + 500)])
        def tidy(row):
            return row
        USERS = [row for n in range(100) for row in json.loads(page(500 * n), object_hook=tidy)]
        """,
        (
            "return row",
            "return {k: sys.intern(v) if k == 'country' else v for k, v in row.items()}",
        ),
        line='"country": "The Republic',
    ),
    "JSON lines, whose rows have their own keys": Case(
        "rows",
        "EVENTS[*]",
        """
        Event = collections.namedtuple("Event", "shop kind amount note", defaults=[None])
        def read(n):
            extra = ', "note": true' * (n % 2)
            return json.loads(f'{{"shop": {n % 9}, "kind": null, "amount": {n % 200}{extra}}}')
        EVENTS = [(read(n)) for n in range(40_000)]
        """,
        ("[(read(n))", "[Event(**read(n))"),
        ("mostly the same 4 keys", "own copies of the keys"),
    ),
    "tuples with what they hold": Case(
        "duplicates",
        "TRIPS[*][1]",
        """
        SEEN = {}
        def place(n):
            value = (n % 70 + 0.5, f"stop {n % 70}")
            return value
        TRIPS = [(n, place(n)) for n in range(60_000)]
        """,
        ("return value", "return SEEN.setdefault(value, value)"),
        ("tuple objects", "setdefault"),
    ),
    "a field of a named tuple": Case(
        "duplicates",
        "SALES[*].cents",
        """
        Sale = collections.namedtuple("Sale", "shop cents")
        PRICES = list(range(1000, 1100))
        SALES = [Sale(n % 9, 1000 + n % 100) for n in range(250_000)]
        """,
        ("1000 + n % 100", "PRICES[n % 100]"),
        ("int objects",),
    ),
    "large copies": Case(
        "duplicates",
        "PAGES[*]",
        """
        def page(n):
            return b"<" * 10_000 + b"%04d" % n + b">" * 10_000
        PAGES = [page(n % 100) for n in range(500)]
        """,
        ("def page", "@__import__('functools').cache\n        def page"),
        ("about 80% of the 500 bytes objects",),
    ),
    "the same strings in two holders": Case(
        "duplicates",
        "SECOND[*]",
        """
        def load(count):
            return [(f"{n:0200}") for n in range(count)]
        FIRST, SECOND = load(41_000), load(40_000)
        """,
        ('[(f"', '[sys.intern(f"'),
        ("Do the same for __main__.FIRST[*]",),
    ),
    "ints, half of which are cached": Case(
        "boxed-numbers",
        "COUNTS",
        "COUNTS = list((n if n % 2 else 7 for n in range(600_000)))",
        ("list(", "array.array('q', "),
        ('array.array("q")',),
    ),
    "coordinates": Case(
        "boxed-numbers",
        "ROUTE",
        """
        ROUTE = []
        for n in range(80_000): ROUTE.append([n / 3, n / 7])
        """,
        (
            "[]\n        for n in range(80_000): ROUTE.append",
            "array.array('d')\n        for n in range(80_000): ROUTE.extend",
        ),
        ("160,000 floats", "two-dimensional"),
    ),
    "lists with room to spare": Case(
        "spare-capacity",
        "PAIRS[*]",
        "PAIRS = ['a b'.split() for n in range(100_000)]",
        ("split()", "split()[:]"),
    ),
    "an emptied set": Case(
        "spare-capacity",
        "SEEN",
        """
        def filled():
            seen = set(range(-300_000, 0))
            for n in range(-300_000, -9): seen.remove(n)
            return seen
        SEEN = filled()
        """,
        ("return seen", "return set(seen)"),
    ),
}
