"""For each scenario: dump the heap, then record what the interpreter itself collects.

python garbage_makers.py MODULE[,MODULE] [SCENARIO...]

Writes SCENARIO.MODULE.gcdump with each module's dump(), and truth.json.
"""

import collections
import functools
import gc
import importlib.util
import io
import json
import sys
import weakref

kept = []


class Node:
    def __init__(self, *others):
        self.me = self
        self.others = others

    def method(self):
        pass


class Slotted:
    __slots__ = ("__weakref__", "a", "b")


class Finalized(Node):
    def __del__(self):
        pass


class Revived(Node):
    def __del__(self):
        kept.append(self)


def containers():
    for make in (list, collections.deque):
        ring = make()
        ring.append(ring)
    for make in (dict, collections.OrderedDict, collections.defaultdict):
        ring = make()
        ring["me"] = ring[Node()] = ring
    slotted = Slotted()
    slotted.a = {slotted, frozenset([slotted])}
    node = Node(io.StringIO, bytearray(100), 10**30)
    node.bound = functools.partial(node.method, node)
    vars(Node())["spelt out"] = Node()
    kept.append(Node(Node()))


def atomic_tuples():
    number = len(kept) + 1000
    inner = (number, str(number))
    Node(inner, (inner, 1.5), (Node(), number), ([],), (), {number: inner}, (number, {}))
    typed = (number, int)  # tracked at birth in every version
    Node(typed, (typed, None), (number, Node))


def frames():
    def fails():
        try:
            raise OSError
        except OSError as error:
            saved = error  # noqa: F841

    def walk(depth):
        return depth and walk(depth - 1)

    fails()
    walk(2)
    type("Made", (Node,), {"function": lambda self: self})


def borrowing(node):
    return max(node, node, (yield))


def generators():
    for _ in range(2):
        node = Node()
        node.generator = borrowing(node)
        next(node.generator)
    # If the stack's references were taken for counted ones, this node would seem to be garbage.
    node = Node()
    node.generator = borrowing(node)
    next(node.generator)
    return node


def finalizers():
    Revived()
    gc.collect()
    kept.pop()  # its finalizer has run, so now it is plain garbage
    Finalized(Node(), [])


def legacy_finalizers():
    import _testcapi

    @_testcapi.with_tp_del
    class Legacy(Node):
        def __tp_del__(self):
            pass

    Legacy([[]], Node())


def weak_references():
    node, gone = Node(), Slotted()
    node.own = weakref.ref(node, id)
    kept.extend([weakref.ref(node, id), weakref.proxy(node, id), weakref.proxy(gone)])


def generations():
    survivors = []
    for generation in (2, 1, 0, 0):
        survivors.append(Node([]))
        gc.collect(generation)
    survivors[0].young = Node([])
    Node([])


def old_lists():
    """Leaves garbage on both old lists of the incremental collector."""
    survivors = []
    for generation in (2, 0):
        survivors.append(Node([]))
        gc.collect(generation)
    Node([])


def swapped_old_lists():
    """Each full collection swaps the two."""
    gc.collect()
    old_lists()


def frozen():
    Node([])
    holder = Node()
    kept.append(holder)
    gc.freeze()
    holder.young = Node([])
    Node(holder, [])


def standard_library():
    import argparse
    import dataclasses
    from unittest import mock
    from xml.dom import minidom

    argparse.ArgumentParser().format_help()
    dataclasses.make_dataclass("Point", ["x", "y"])
    mock.MagicMock().call(1).chain()
    minidom.parseString("<a><b c='d'/>text</a>")


def mixture():
    finalizers()
    containers()
    atomic_tuples()
    frames()
    weak_references()
    if importlib.util.find_spec("_testcapi"):
        legacy_finalizers()
    return generators()


# name: (what makes the garbage, the generation to collect)
SCENARIOS = {
    "mixture": (mixture, 2),
    "young": (mixture, 0),
    "generations": (generations, 2),
    "old_lists": (old_lists, 2),
    "swapped_old_lists": (swapped_old_lists, 2),
    "collect_1": (generations, 1),
    "frozen": (frozen, 2),
    "standard_library": (standard_library, 2),
}


def record(dumpers, name):
    make, generation = SCENARIOS[name]
    gc.collect()
    gc.collect()
    del gc.garbage[:]
    held = make()
    del gc.garbage[:]
    for module, dump in dumpers:
        dump(f"{name}.{module}.gcdump", **({"young": True} if name == "young" else {}))
    gc.set_debug(gc.DEBUG_SAVEALL)
    gc.collect(generation)
    gc.set_debug(0)
    truth = list(map(id, gc.garbage))
    del gc.garbage[:], held
    gc.unfreeze()
    return truth


if __name__ == "__main__":
    gc.disable()
    dumpers = [(name, importlib.import_module(name).dump) for name in sys.argv[1].split(",")]
    garbage = {name: record(dumpers, name) for name in sys.argv[2:] or SCENARIOS}
    with open("truth.json", "w") as file:
        json.dump({"garbage": garbage, "incremental": gc.get_threshold()[2] == 0}, file)
