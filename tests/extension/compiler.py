"""Compiles C and C++ against an interpreter's own headers."""

import functools
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from support import call


def compile_c(python, source, output, *flags):
    ask = "import sysconfig; print(sysconfig.get_path('include'))"
    include = Path(call(python, "-c", ask).stdout.strip())
    if not (include / "Python.h").exists():
        pytest.skip(f"the headers of {python} are not installed")
    # Debian's pyconfig.h includes another, by a path from the folder above.
    search = ["-I", include, "-idirafter", include.parent]
    search += ["-I", include / "internal", "-I", include / "internal/mimalloc"]
    is_c = Path(source).suffix == ".c"
    compiler = os.environ.get("CC", "cc") if is_c else os.environ.get("CXX", "c++")
    call(compiler, *search, *flags, source, "-o", output)


@functools.cache
def _built(python, name):
    folder = tempfile.TemporaryDirectory()
    (source,) = Path(__file__).parent.glob(f"{name}.c*")
    compile_c(python, source, Path(folder.name, f"{name}.abi3.so"), "-shared", "-fPIC")
    return folder


def install_extension(python, folder, name):
    """Let a script in `folder` import one of the extensions beside this file."""
    shutil.copy(Path(_built(python, name).name, f"{name}.abi3.so"), folder)


def install_mistakes(python, folder):
    install_extension(python, folder, "mistakes")
