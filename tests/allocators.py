"""The allocators that the tests preload."""

import ctypes.util
import os

import pytest

LIBRARIES = {"jemalloc": "jemalloc", "tcmalloc": "tcmalloc_minimal", "mimalloc": "mimalloc"}
# scripts/test-heavy sets this to other releases of them.
OTHER_RELEASES = os.environ.get("GCDUMP_TEST_ALLOCATORS", "").split()


def preloading(name):
    library = ctypes.util.find_library(LIBRARIES[name]) or pytest.skip(f"{name} is not installed")
    return {"LD_PRELOAD": library}
