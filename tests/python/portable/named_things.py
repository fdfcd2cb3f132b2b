"""Holds an object under each kind of name. Writes the dumps, and expected.json to check them by."""

import collections
import functools
import gc
import json
import sys
import weakref

import portable

SECRET = "hunter" + str(2 * 1111)
edges = []  # [holder's id or None for any, name, target's id]


class Plain:
    def method(self):
        pass

    @functools.cached_property
    def cached(self):
        return []


class Slotted:
    __slots__ = ("first", "second", "unset")


class Numbers(tuple):
    pass


Pair = collections.namedtuple("Pair", "left right")


def expect(holder, name, target):
    edges.append([holder and id(holder), name, id(target)])


def attribute(holder, name, target):
    setattr(holder, name, target)
    edges.append([id(holder), f".{name}", id(target)])


def suspended(argument):
    gone = []
    del gone
    later = []
    yield later


def finished(argument):
    return sys._getframe()


def enclosing(one, other):
    return lambda: (one, other)


def running(variable):
    only_here = bytes(12345)
    portable.dump("plain.gcdump")
    portable.dump("previews.gcdump", previews=True)
    return id(variable), id(only_here)


gc.disable()
instances = [Plain() for _ in range(6)]
for instance, names in zip(instances, ["abc", "abc", "cab", "b", "ac", ["method", "a"]]):
    for name in names:
        attribute(instance, name, [])
spelt_out, lazy, slotted, numbers = Plain(), Plain(), Slotted(), Numbers([[], []])
attribute(spelt_out, "b", [])
attribute(spelt_out, "a", [])
vars(spelt_out)
expect(lazy, ".cached", lazy.cached)
attribute(slotted, "second", [])
attribute(slotted, "first", [])
attribute(numbers, "extra", [])
attribute(Plain, "shared", [])
expect(sys.modules, "['portable']", portable)
expect(globals(), "['slotted']", slotted)
expect(slotted, ".__class__", Slotted)
expect(Plain, ".__mro__", Plain.__mro__)

sequences = [[[], []], ([], []), numbers, Pair([], []), collections.deque([[], []])]
for sequence in sequences:
    expect(sequence, "[0]", sequence[0])
    expect(sequence, "[1]", sequence[1])
secrets, by_object = {SECRET: []}, {slotted: [], (1, 2): []}
expect(secrets, "[*]", secrets[SECRET])
expect(secrets, "<key>", SECRET)
expect(by_object, "<key>", slotted)
expect(by_object, "[*]", by_object[slotted])

argument = []
generator, frame, closure = suspended(argument), finished([]), enclosing([], [])
expect(None, "local later", next(generator))
expect(None, "local argument", argument)
expect(closure, ".__closure__", closure.__closure__)
expect(closure.__closure__, "closure other", closure.__closure__[1])
expect(closure.__closure__[1], ".cell_contents", closure()[1])
expect(closure, ".__globals__", globals())
expect(closure.__code__, ".co_consts", closure.__code__.co_consts)
bound, weak = lazy.method, weakref.ref(lazy, closure)
expect(bound, ".__self__", lazy)
expect(weak, ".__callback__", closure)
try:
    raise OSError from KeyError()
except OSError as caught:
    error = caught
expect(error, ".__cause__", error.__cause__)
expect(error, ".__traceback__", error.__traceback__)

sized = [bytearray(1000), "é" * 100, 10**50, [1] * 9, {1: 2}, {1}, ([],), slotted, closure]
with open("app.py", "rb", buffering=0) as file:
    variable, only_here = running(sized)
    descriptor = file.fileno()
expected = {
    "edges": edges,
    "sizes": [[id(item), sys.getsizeof(item)] for item in sized],
    "places": [
        [id(finished), "finished", finished.__code__.co_firstlineno],
        [id(frame), "finished", finished.__code__.co_firstlineno + 1],
        [id(generator), "suspended", generator.gi_frame.f_lineno],
    ],
    "roots": [["local variable", variable], ["local only_here", only_here]],
    "file": [id(file), f"fd {descriptor}"],
    "weakref": {"weakref": id(weak), "to": id(lazy), "callback": True},
    "secret": SECRET,
}
with open("expected.json", "w") as out:
    json.dump(expected, out)
