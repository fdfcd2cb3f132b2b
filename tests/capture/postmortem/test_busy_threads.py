"""What a thread has in hand is no finding."""

import os

import pytest
from subjects import capture, rows_with, running

from extension.compiler import install_mistakes
from support import call, report

BUSY = """
    import collections, functools, pickle, threading
    class Request:
        def __init__(self, body):
            self.body, self.reply = body, functools.partial(len, body)
    def serve():
        recent = collections.deque(maxlen=5)
        while True:
            recent.append(Request({"items": [[n, {n}] for n in range(300)]}))
            pickle.loads(pickle.dumps(recent[-1].body)), collections.deque(map(Request, range(300)))
    for _ in range(2):
        threading.Thread(target=serve, daemon=True).start()
"""


def accusations(*command):
    return [f["title"] for f in report(*command)["findings"] if f["kind"] != "growth"]


def test_a_tight_loop_is_not_accused(python, folder):
    with running(python, folder, BUSY) as process:
        first = capture(process, folder).rename(folder / "first.gcdump")
        for _ in range(4):
            dump = capture(process, folder)
            assert accusations("analyze", dump) + accusations("diff", first, dump) == []


def test_real_mistakes_are_still_found_in_a_busy_process(python, folder):
    install_mistakes(python, folder)
    # A stale word on a busy thread's stack hides the object that has since got that address. These
    # objects are older than those threads, and the one thread that uses them ends.
    objects = """
    import mistakes
    SPARE = [([None], mistakes.NoTraverse(), [None]) for _ in range(40)]
    """
    mistakes = """
    def make_mistakes():
        while SPARE:
            result, holder, items = SPARE.pop()
            result[0], items[0] = bytearray(5000), holder
            mistakes.call_and_leak(lambda: result)
            holder.hold(items, None)
    ready()
    os.read(0, 1)
    maker = threading.Thread(target=make_mistakes)
    maker.start(), maker.join()
    while len(os.listdir("/proc/self/task")) > 3: pass
    """
    with running(python, folder, objects + BUSY + mistakes) as process:
        first = capture(process, folder).rename(folder / "first.gcdump")
        os.write(process.stdin.fileno(), b"\n")
        process.stdout.readline()
        dump = capture(process, folder)
    (hidden,) = [f for f in report("analyze", dump)["findings"] if f["kind"] == "hidden-cycle"]
    assert hidden["instances"] == 40
    (leaked,) = [f for f in report("diff", first, dump)["findings"] if f["kind"] == "unowned"]
    assert (leaked["target"]["type"], leaked["types"]["bytearray"]) == ("list", 40)
    # The threads have hundreds of lists in hand, and only a difference under ten is counted.
    assert abs(leaked["instances"] - 40) < 10


def test_a_stale_word_that_points_at_a_freed_tuple_hides_no_leak(python, folder):
    source = """
        import gcdump, threading
        def leak():
            rows = [(None, [bytes(5000)], *[None] * 9) for _ in range(40)]
            for row in rows:
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(row[1]))
            STALE.extend(map(id, rows))
        STALE = []
        # The arguments of a call through ctypes lie on the C stack.
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_size_t] * 40)
        dump = prototype(lambda *_: gcdump.dump("after.gcdump"))
        gcdump.dump("before.gcdump")
        thread = threading.Thread(target=leak)
        thread.start(), thread.join()
        dump(*STALE)
    """
    with running(python, folder, source):
        found = report("diff", folder / "before.gcdump", folder / "after.gcdump")["findings"]
    (leaked,) = [f for f in found if f["kind"] == "unowned"]
    assert leaked["instances"] == 40


def test_a_leak_is_found_while_there_are_fewer_of_its_type(any_python, folder):
    source = """
        import gcdump
        passing = [[] for _ in range(5000)]
        gcdump.dump("before.gcdump")
        del passing
        for _ in range(40):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object([bytes(5000)]))
        gcdump.dump("after.gcdump")
    """
    with running(any_python, folder, source):
        found = report("diff", folder / "before.gcdump", folder / "after.gcdump")["findings"]
    assert [(f["kind"], f["target"]["type"], f["instances"]) for f in found] == [
        ("unowned", "list", 40)
    ]


def test_a_leak_is_found_beside_what_is_in_hand_both_times(any_python, folder):
    source = """
        import gcdump
        def dump_twice(_):
            gcdump.dump("before.gcdump")
            for _ in range(40):
                ctypes.pythonapi.Py_IncRef(ctypes.py_object([bytes(5000)]))
            gcdump.dump("after.gcdump")
        class Last:
            __del__ = dump_twice
        items = [[] for _ in range(500)] + [Last()]
        del items
    """
    with running(any_python, folder, source):
        found = report("diff", folder / "before.gcdump", folder / "after.gcdump")["findings"]
    assert [(f["target"]["type"], f["instances"]) for f in found if f["kind"] == "unowned"] == [
        ("list", 40)
    ]


def test_a_variable_that_takes_a_shared_value_is_no_rise(any_python, folder):
    source = """
        import gcdump
        class Box:
            pass
        box, leaked = Box(), Box()
        for _ in range(100):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(leaked))
        box.item, box.number = Box(), int("100000")
        gcdump.dump("before.gcdump")
        box.item, box.number = leaked, int("251")
        del leaked
        gcdump.dump("after.gcdump")
    """
    with running(any_python, folder, source):
        assert accusations("diff", folder / "before.gcdump", folder / "after.gcdump") == []


def test_every_arena_is_searched(python, folder):
    source = """
        for number in range(10_000):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(bytes(399)))
    """
    with running(python, folder, source) as process:
        strays = rows_with('"stray":true', capture(process, folder))
    size = int(call(python, "-c", "print(bytes(399).__sizeof__())").stdout)
    assert sum(row["size"] == size for row in strays) == 10_000


# Each stops for good at a known point inside C code.
HALF_WAY = {
    "freeing a list": "items = [[] for _ in range(500)] + [Stop()]; del items",
    "freeing a deque": "items = deque([Stop(), *([] for _ in range(500))]); del items",
    # Nothing is left alive in the block that the thread points at.
    "freeing a deque, at the end of a block": (
        "items = deque(Box(n == 126 and Stop()) for n in range(700)); del items"
    ),
    "freeing a cache": (
        "cache = lru_cache(900)(lambda n: Box(n == 9 and Stop())); deque(map(cache, range(700)), 0)"
        "; del cache"
    ),
    "freeing a dict": "items = dict(enumerate([Stop(), *([] for _ in range(500))])); del items",
    "freeing shared values": "items = [*['[', 7, None, int] * 500, Stop()]; del items",
    "sorting": "[[] for _ in range(500)].sort(key=lambda _: Stop() and 0)",
    "building": "[bytes(1000) for n in range(500) if n < 499 or not Stop()]",
}


@pytest.mark.parametrize("work", HALF_WAY)
def test_a_thread_that_waits_inside_c_code(python, folder, work):
    source = f"""
        import gcdump, threading, time
        from collections import deque
        from functools import lru_cache
        go, stopped = threading.Event(), threading.Lock()
        stopped.acquire()
        class Stop:
            def __del__(self):  # makes no object, which might take a freed one's place
                stopped.release()
                while True: time.sleep(60)
        class Box:
            def __init__(self, item):
                self.item = item
        def work():
            go.wait()
            {HALF_WAY[work]}
        threading.Thread(target=work, daemon=True).start()
        gcdump.dump("before.gcdump")
        go.set(); stopped.acquire()
        gcdump.dump("after.gcdump")
    """
    with running(python, folder, source) as process:
        outside = capture(process, folder)
    for after in (folder / "after.gcdump", outside):
        found = report("diff", folder / "before.gcdump", after)["findings"]
        assert [
            f["title"]
            for f in found
            if (f["kind"] == "unowned" or "<held by C code>" in f["path"][0]["edge"])
            and f["instances"] >= 400
        ] == []


# Each spins for good below C code, which leads to its objects only through blocks of its own.
SPINNING = {
    "freeing a tree": """
        from xml.etree.ElementTree import Element
        class Last(Element):
            __del__ = spin
        def work():
            root = Element("root")
            root.extend(Last("last") if n == 9 else Element("child") for n in range(700))
            del root
    """,
    "compiling": """
        import warnings
        warnings.showwarning = spin
        def work():
            compile("".join(f"name{n} = 0\\n" for n in range(700)) + "name0 is 1", "text", "exec")
    """,
}


@pytest.mark.parametrize("work", SPINNING)
def test_a_thread_that_runs_below_c_code(python, folder, work):
    start = """
        def spin(*_):
            ready()
            while True: pass
    """
    ending = """
        ready()
        os.read(0, 1)
        work()
    """
    with running(python, folder, start + SPINNING[work] + ending) as process:
        first = capture(process, folder).rename(folder / "first.gcdump")
        os.write(process.stdin.fileno(), b"\n")
        process.stdout.readline()
        dump = capture(process, folder)
    assert accusations("analyze", dump) + accusations("diff", first, dump) == []
