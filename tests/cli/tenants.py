"""Dumps of examples/tenants.py, on which the commands that look into a heap are tested."""

import pytest

from support import ROOT, VERSIONS, find_interpreter, gcdump


def dump_tenants(python, folder, *flags):
    path = folder / "heap.gcdump"
    gcdump("run", *flags, "-o", path, "--", python, ROOT / "examples/tenants.py")
    return path


def shared_dump(folders, *flags):
    python = next(filter(None, map(find_interpreter, ["3.11", *VERSIONS])), None)
    return dump_tenants(python or pytest.skip("no CPython"), folders.mktemp("tenants"), *flags)
