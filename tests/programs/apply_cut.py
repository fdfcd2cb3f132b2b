"""Make a mistake, remove the references that gcdump names, and print how many payloads are left.

usage: apply_cut.py GCDUMP MISTAKE
"""

import ctypes
import gc
import json
import subprocess
import sys
import types

import mistakes

import gcdump


def remove(cut, item):
    kind = type(item)
    how, _, name = cut["edge"].partition(" ")
    if how == "local" and kind is types.FrameType:
        if item.f_code.co_name == cut["label"].split(".")[-1]:
            item.f_locals[name] = None
            if sys.version_info < (3, 13):
                ctypes.pythonapi.PyFrame_LocalsToFast(ctypes.py_object(item), 0)
            elif sys.version_info >= (3, 14):  # which keeps what is overwritten from outside
                item.clear()
    elif how == "closure" and kind is types.FunctionType:
        if item.__qualname__ == cut["label"]:
            item.__closure__[item.__code__.co_freevars.index(name)].cell_contents = None
    elif f"{kind.__module__}.{kind.__qualname__}" == cut["type"]:
        setattr(item, how[1:], None)


def main(command, mistake):
    gc.collect()
    gc.disable()
    getattr(mistakes, mistake)()
    gcdump.dump("heap.gcdump")
    report = subprocess.check_output([command, "analyze", "heap.gcdump", "--format", "json"])
    before = len(mistakes.payloads)
    for cut in json.loads(report)["findings"][0]["cut"]:
        for item in gc.get_objects():
            remove(cut, item)
    del item
    print(before, len(mistakes.payloads))


main(*sys.argv[1:])
