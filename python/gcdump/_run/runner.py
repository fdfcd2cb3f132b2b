"""Runs a program as the interpreter would: `runner.py (SCRIPT | -m NAME | -c CODE | -) ARGS`."""

from __future__ import annotations

import builtins
import os
import sys

from . import _dump_at_exit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import TracebackType
    from typing import Any

_loaders = sys.modules["_frozen_importlib_external"]
_runner_module = sys.modules["__main__"]  # kept, or replacing it would make garbage
_SAFE_PATH = sys.flags.isolated or getattr(sys.flags, "safe_path", False)
_NO_CACHE = {"__cached__": None} if sys.version_info < (3, 15) else {}  # a global of __main__


def main() -> None:
    if hasattr(sys, "orig_argv"):
        sys.orig_argv.remove(sys.argv[0])
    del sys.argv[0]
    module = sys.modules["__main__"] = type(sys)("__main__")
    namespace = vars(module)
    namespace.update(__builtins__=builtins, __loader__=builtins.__loader__)
    if "__annotations__" in vars(_runner_module):
        namespace["__annotations__"] = {}
    _dump_at_exit.start()
    try:
        _run_program(namespace)
    except SystemExit:
        raise
    except BaseException:
        _hide_own_frames()
        raise


def _run_program(namespace: dict[str, Any]) -> None:
    sys.argv[:] = sys.argv or [""]
    first = sys.argv[0]
    if first == "-m":
        _search_first(os.getcwd())
        __import__("runpy")._run_module_as_main(sys.argv.pop(1))
    elif first == "-c":
        _search_first("")
        source = sys.argv.pop(1)
        if sys.version_info >= (3, 13):  # which shows the command in tracebacks
            lines = [line + "\n" for line in source.splitlines()]
            __import__("linecache").cache["<string>"] = (len(source), None, lines, "<string>")
        exec(compile(source, "<string>", "exec", dont_inherit=True), namespace)
    elif first in ("-", ""):
        _search_first("")
        namespace.update(_NO_CACHE, __file__="<stdin>")
        exec(compile(sys.stdin.buffer.read(), "<stdin>", "exec", dont_inherit=True), namespace)
    else:
        _run_path(os.path.join(os.getcwd(), first), namespace)


def _run_path(path: str, namespace: dict[str, Any]) -> None:
    if _is_importable(path):
        sys.path.insert(0, path)
        __import__("runpy")._run_module_as_main("__main__", alter_argv=False)
        return
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        cause = f"[Errno {error.errno}] {error.strerror}"
        print(f"{sys.executable}: can't open file {path!r}: {cause}", file=sys.stderr)
        sys.exit(2)
    _search_first(os.path.dirname(os.path.realpath(path)))
    if path.endswith(".pyc"):
        loader = _loaders.SourcelessFileLoader("__main__", path)
        code = loader.get_code("__main__")
    else:
        loader = _loaders.SourceFileLoader("__main__", path)
        code = compile(source, path, "exec", dont_inherit=True)
    namespace.update(_NO_CACHE, __file__=path, __loader__=loader)
    exec(code, namespace)


def _is_importable(path: str) -> bool:
    """Whether `path` is a folder or a zip file."""
    for hook in sys.path_hooks:
        try:
            hook(path)
        except ImportError:
            continue
        return True
    return False


def _search_first(folder: str) -> None:
    if not _SAFE_PATH:
        sys.path.insert(0, folder)


def _hide_own_frames() -> None:
    """The interpreter reports the exception and picks the exit status; only the frames change."""
    hook = sys.excepthook

    def report(
        kind: type[BaseException], error: BaseException, stack: TracebackType | None
    ) -> None:
        sys.excepthook = hook
        stack = stack and stack.tb_next
        while stack and stack.tb_frame.f_globals is globals():
            stack = stack.tb_next
        sys.last_traceback = stack
        hook(kind, error.with_traceback(stack), stack)

    sys.excepthook = report
