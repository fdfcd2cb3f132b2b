"""Every holder that a report prints can be given to `show`."""

import re
import textwrap

import pytest
from growing import grow
from oversized import ON_EVERY_VERSION, ON_ONE_VERSION, rss_of
from remedy_cases import CASES, PRELUDE

from support import ROOT, gcdump, report

UNUSUAL_ROOTS = """
import atexit, ctypes, functools, gc, sys, threading
class Link:
    def __init__(self, next):
        self.next, self.data = next, bytes(30_000)
def chunks():
    return [bytes(30_000) for _ in range(100)]
CHAIN = None
for _ in range(100):
    CHAIN = Link(CHAIN)
ctypes.pythonapi.Py_IncRef(ctypes.py_object(chunks()))
atexit.register(len, chunks())
LOCAL = threading.local()
LOCAL.rows = chunks()
@functools.lru_cache(None)
def cached(number):
    return bytes(30_000)
for number in range(100):
    cached(number)
def wait(ready):
    mine = chunks()
    for _ in iter(chunks()):
        ready.set()
        threading.Event().wait()
ready = threading.Event()
threading.Thread(target=wait, args=(ready,), daemon=True).start()
ready.wait()
cycle = [chunks()]
cycle.append(cycle)
del cycle
def fail():
    last_rows = chunks()
    raise KeyboardInterrupt
fail()
"""


def holders_in(value):
    """Those of causes, savings, pauses and owners, wherever they are in a report."""
    found, left = set(), [value]
    while left:
        value = left.pop()
        if isinstance(value, dict):
            found |= {value.get(key) for key in ("holder", "expression", "container")}
            left += value.values()
        elif isinstance(value, list):
            left += [item for item in value if isinstance(item, (dict, list))]
    return {holder for holder in found if holder and isinstance(holder, str)}


def check_holders(heap, *reports):
    holders = holders_in(list(reports))
    failures = [gcdump("show", heap, holder, status=None).stderr for holder in sorted(holders)]
    assert [failure for failure in failures if failure] == []
    return holders


@pytest.mark.parametrize("previews", [[], ["--previews"]], ids=["plain", "previews"])
def test_holders_with_no_syntax_in_python(python, tmp_path, previews):
    (tmp_path / "app.py").write_text(UNUSUAL_ROOTS)
    heap = tmp_path / "heap.gcdump"
    gcdump("run", *previews, "-o", heap, "--", python, tmp_path / "app.py", status=None)
    reports = report("analyze", heap, "--size"), report("top", heap), report("why", heap, "Link")
    assert len(check_holders(heap, *reports)) >= 9


@pytest.mark.parametrize(
    "name", [name for name in CASES if not re.search("torch|pyarrow", CASES[name])]
)
def test_the_holders_of_growth(numpy_python, tmp_path, name):
    before, after = grow(numpy_python, tmp_path, PRELUDE + textwrap.dedent(CASES[name]))
    assert check_holders(after, report("diff", before, after), report("top", after, "--limit", 2))


@pytest.mark.parametrize("name", [*ON_EVERY_VERSION, *ON_ONE_VERSION])
def test_the_holders_of_savings(numpy_python, tmp_path, name):
    rss_of(
        numpy_python, tmp_path, {**ON_EVERY_VERSION, **ON_ONE_VERSION}[name].source, "heap.gcdump"
    )
    assert check_holders(tmp_path / "heap.gcdump", report("savings", tmp_path / "heap.gcdump"))


@pytest.mark.parametrize("name", ["native-v1", "savings-v1", "blocks-v1"])
def test_the_holders_of_stored_dumps(name):
    heap = ROOT / f"testdata/{name}.gcdump"
    assert check_holders(heap, report("analyze", heap, "--size"), report("top", heap))
