"""ctypes keeps a pointer type for each length of array, on CPython 3.13.

After https://github.com/pypdfium2-team/pypdfium2/issues/346
"""

import ctypes
import itertools

SIZES = itertools.count(1)
DATA = ctypes.create_string_buffer(1 << 16)


def step() -> None:
    for size in itertools.islice(SIZES, 40):
        ctypes.cast(DATA, ctypes.POINTER(ctypes.c_ubyte * size))  # at fault
