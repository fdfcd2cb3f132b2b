"""Sizes, against sys.getsizeof."""

import pytest
from dumped import dump_of


def test_sizes_are_those_of_getsizeof(python, tmp_path):
    source = """
        import array, collections, io
        class Plain:
            def __init__(self): self.x = self.y = 1
        class Slots: __slots__ = ("x", "y")
        def generate(x): yield x
        def frame(x=1): return sys._getframe()
        encoded = "é" * int("70"); type(encoded, (), {})  # which adds a copy in UTF-8
        shrunk = dict.fromkeys(range(99)); shrunk.pop(5)
        items = [
            0, 7, -(2**40), 10**99, True, None, 1.5, 2j, object(), range(9), "", "x" * 99, "é" * 99,
            "€" * 99, "😀" * 99, encoded, b"x" * 99, bytearray(999), (), (1, [], 3), [], [0] * 99,
            [n for n in range(99)], {}, {"a": 1}, {1: 2}, shrunk,
            dict.fromkeys(map(str, range(9999))),
            set(), set(range(99)), frozenset(range(99)), collections.deque(range(999)),
            collections.OrderedDict.fromkeys(range(99)), collections.defaultdict(int, a=1),
            array.array("d", range(99)), io.BytesIO(bytearray(9999)), open("app.py", "rb"),
            Slots(), Plain, Slots, generate, generate.__code__, frame(), sys, len,
            memoryview(b""), type("S", (str,), {})("abc"),
            type("L", (list,), {"__slots__": ()})("abc"),
            vars(Plain()), generate(1), KeyError(),
        ]
        finish(lambda: [(id(item), repr(item)[:30], sys.getsizeof(item)) for item in items])
    """
    dump = dump_of(python, tmp_path, source)
    sizes = [(text, dump[key]["size"], size) for key, text, size in dump.facts]
    assert [entry for entry in sizes if entry[1] != entry[2]] == []


def test_an_instance_counts_the_array_of_its_attributes(python, tmp_path):
    source = """
        import tracemalloc
        class Wide:
            def __init__(self): self.a = self.b = self.c = self.d = self.e = self.f = self.g = None
        warm, items = [Wide() for _ in range(100)], [None] * 1000
        tracemalloc.start()
        for index in range(1000): items[index] = Wide()
        allocated = tracemalloc.get_traced_memory()[0]
        finish(dict(ids(item=items[500]), each=allocated / 1000))
    """
    dump = dump_of(python, tmp_path, source)
    parts = [dump.facts["item"], *dump.follow("item", [".__dict__"])]
    assert sum(dump[part]["size"] for part in parts) == pytest.approx(dump.facts["each"], abs=8)


def total_of_large(dump):
    """In millions, since each buffer of these tests has a million bytes."""
    sizes = [dump[key]["size"] for key in dump.objects]
    return sum(size // 10**6 for size in sizes)


def test_buffers_count_once(python, tmp_path):
    source = """
        import ctypes, io
        buffer, stream = bytearray(10**6), io.BytesIO(bytearray(10**6))
        block = ctypes.create_string_buffer(10**6)
        shared = bytes(10**6)
        views = [memoryview(buffer), (ctypes.c_char * 10**6).from_buffer(block), io.BytesIO(shared)]
        text = io.StringIO(); text.write('x' * 250_000); text.seek(0); text.write('y')
        finish(ids(buffer=buffer, stream=stream, text=text, block=block, shared=shared))
    """
    dump = dump_of(python, tmp_path, source)
    assert [dump[name]["size"] // 10**6 for name in dump.facts] == [1] * 5
    assert total_of_large(dump) == 5


def test_numpy(numpy_python, tmp_path):
    source = """
        import numpy
        array = numpy.zeros((250, 500)); view = array[1:]
        first, second = [], []
        objects = numpy.empty(2, dtype=object); objects[1] = first
        part = objects[1:]
        records = numpy.zeros(3, dtype=[("flag", "i1"), ("item", "O")]); records["item"][2] = second
        finish(dict(ids(array=array, view=view, objects=objects, part=part, first=first,
                        records=records, second=second), size=sys.getsizeof(array)))
    """
    dump = dump_of(numpy_python, tmp_path, source)
    assert dump["array"]["size"] == dump.facts["size"]
    assert dump["view"]["size"] < 200
    assert ("[1]", dump.facts["first"]) in dump.edges("objects", "unseen")
    assert dict(dump.edges("part")).keys() == {".base", ".dtype"}
    assert ("[*]", dump.facts["second"]) in dump.edges("records", "guessed")
    spare = dump.spare_counts()
    assert [spare[dump.facts[name]] for name in ["array", "objects", "first", "second"]] == [0] * 4
