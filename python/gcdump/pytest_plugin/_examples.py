"""Hooks the examples of a Hypothesis test, which are many calls inside one pytest test."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pytest


def _handle_of(item: pytest.Item) -> Any:
    """Return the object whose `inner_test` Hypothesis lets plugins replace."""
    return getattr(item.obj, "hypothesis", None) if isinstance(item, pytest.Function) else None


def has_examples(item: pytest.Item) -> bool:
    return inspect.isfunction(getattr(_handle_of(item), "inner_test", None))


@contextmanager
def after_each_example(item: pytest.Item, callback: Callable[[], None]) -> Iterator[None]:
    """The callback's time counts towards the example's deadline, so it has to be quick."""
    handle = _handle_of(item)
    inner = handle.inner_test

    def call(*args: Any, **kwargs: Any) -> Any:
        __tracebackhide__ = True
        result = inner(*args, **kwargs)
        callback()
        return result

    async def call_async(*args: Any, **kwargs: Any) -> Any:
        __tracebackhide__ = True
        result = await inner(*args, **kwargs)
        callback()
        return result

    wrapper = call_async if inspect.iscoroutinefunction(inner) else call
    handle.inner_test = functools.wraps(inner)(wrapper)
    try:
        yield
    finally:
        handle.inner_test = inner
