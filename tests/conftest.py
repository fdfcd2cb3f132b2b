import importlib.util
import os
import signal
import sys

import pytest

from support import VERSIONS, find_interpreter

# A shell's background jobs ignore Ctrl-C, and the tests' programs would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param


@pytest.fixture
def python(version):
    """Each supported interpreter in turn."""
    return find_interpreter(version) or pytest.skip(f"CPython {version} is not installed")


@pytest.fixture
def any_python():
    """One supported interpreter, for what does not depend on the version."""
    preferred = os.environ.get("GCDUMP_TEST_VERSION", "3.11")
    found = filter(None, map(find_interpreter, [preferred, *VERSIONS]))
    return next(found, None) or pytest.skip("no supported CPython is installed")


@pytest.fixture
def numpy_python():
    """The interpreter that runs the tests, into which scripts/test installs NumPy."""
    if importlib.util.find_spec("numpy") is None:
        pytest.skip(f"{sys.executable} has no NumPy")
    return sys.executable
