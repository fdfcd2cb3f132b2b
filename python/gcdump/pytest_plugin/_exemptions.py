"""Recognizes garbage that the test machinery creates, rather than the code under test."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType
from typing import Any

import pytest

from .._capture.import_marks import marks
from .._checks.estimate import name_of
from ._testing_libraries import module_of

_TOOLS = {"_pytest", "pytest", "pluggy", "mock", "unittest.mock", "pytest_mock"}
_UNITTEST_FIXTURES = ("_callSetUp", "_callTearDown", "_callCleanup")


def release_raises(garbage: list[Any]) -> None:
    """Clear the frames that `pytest.raises(...) as caught` has tied to their own traceback.

    Their variables are then freed as usual, and any cycles among those objects are still reported.
    """
    dead = {id(item) for item in garbage if type(item) is FrameType}
    for item in garbage:
        if type(item) is pytest.ExceptionInfo:
            with suppress(AssertionError):  # it has caught nothing
                frame: FrameType | None = item.tb.tb_frame
                while frame and id(frame) in dead:
                    caller = frame.f_back
                    frame.clear()
                    frame = caller


def is_exempt(test: pytest.Function, item: Any) -> bool:
    """Exempt mocks, pytest's objects, and classes that a test defines. Every class is a cycle."""
    module = module_of(item)
    if not issubclass(type(item), type):
        return type(item) is not FrameType and _is_tool(module)
    scope = getattr(test.function, "__qualname__", test.name) + ".<locals>."
    return (
        module in (test.module.__name__, getattr(test.function, "__module__", ""))
        or module.rpartition(".")[2] == "conftest"
        or name_of(item, "__qualname__").startswith(scope)
        or _is_tool(module)
    )


def _is_tool(module: str) -> bool:
    return module in _TOOLS or module.partition(".")[0] in _TOOLS


@contextmanager
def exempt_unittest_fixtures(item: pytest.Item) -> Iterator[None]:
    """A TestCase runs setUp, tearDown and its clean-ups in the same phase as the test."""
    case = getattr(item, "instance", None)
    names = [name for name in _UNITTEST_FIXTURES if hasattr(type(case), name)]
    for name in names:
        vars(case)[name] = partial(_call_exempt, getattr(case, name))
    try:
        yield
    finally:
        for name in names:
            vars(case).pop(name, None)


def _call_exempt(function: Callable[..., object], /, *args: object, **kwargs: object) -> object:
    __tracebackhide__ = True
    with marks:
        return function(*args, **kwargs)
