import platform
import shutil
import sys
from pathlib import Path

import pytest

from extension.compiler import compile_c
from support import VERSIONS, find_interpreter, is_free_threaded


@pytest.fixture(autouse=True)
def only_where_supported():
    if sys.platform != "linux" or platform.machine() != "x86_64":
        pytest.skip("cores and pids are read on x86-64 Linux only")


@pytest.fixture(params=[*VERSIONS, "system"])
def subject(request):
    """Each interpreter whose cores can be read. The system's is usually static and stripped."""
    found = shutil.which("python3", path="/usr/bin") if request.param == "system" else None
    found = found or find_interpreter(request.param)
    return found or pytest.skip(f"CPython {request.param} is not installed")


@pytest.fixture
def folder(tmp_path):
    """Cores are large, so unlike tmp_path this is emptied at once."""
    yield tmp_path
    shutil.rmtree(tmp_path)


@pytest.fixture
def build_rogue(request, folder):
    """Compiles rogue.c for the test's interpreter into its folder, with any further flags."""
    fixture = next(n for n in ("subject", "python", "any_python") if n in request.fixturenames)
    python = request.getfixturevalue(fixture)
    if not is_free_threaded(python):  # the others share an ABI, and may lack headers
        python = request.getfixturevalue("any_python")

    def build(*flags):
        source, library = Path(__file__).with_name("rogue.c"), folder / "rogue.so"
        library.unlink(missing_ok=True)
        usual = ["-shared", "-fPIC", "-fstack-protector-all", "-Wl,--build-id"]
        created = f'-DCREATED_PATH="{folder}/created"'
        compile_c(python, source, library, *usual, created, *flags)
        return library

    return build


@pytest.fixture
def rogue(build_rogue):
    return build_rogue()
