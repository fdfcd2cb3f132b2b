"""Dump a heap, then record what the interpreter's own collector does with it.

usage: oracle.py FOLDER GENERATION WORKLOAD...

A workload is a function of mistakes.py, a module of CPython's test suite, or `age`, which moves
all that exists to the next generation without freeing the garbage.
"""

import gc
import importlib
import io
import json
import os
import sys
import unittest

import mistakes

import gcdump


def age():
    everything = gc.get_objects()
    gc.collect(1 if gc.get_objects(1) else 0)
    del everything


def run(workload):
    if workload.startswith("test."):
        suite = unittest.defaultTestLoader.loadTestsFromModule(importlib.import_module(workload))
        unittest.TextTestRunner(stream=io.StringIO()).run(suite)
    else:
        (age if workload == "age" else getattr(mistakes, workload))()
    gc.disable()


def main(folder, generation, *workloads):
    gc.collect()
    gc.disable()
    for workload in workloads:
        run(workload)
    earlier = len(gc.garbage)
    gcdump.dump(f"{folder}/heap.gcdump")
    gc.set_debug(gc.DEBUG_SAVEALL)
    gc.collect(int(generation))
    with open(f"{folder}/truth.json", "w") as file:
        json.dump([id(item) for item in gc.garbage[earlier:]], file)
    os._exit(0)


main(*sys.argv[1:])
