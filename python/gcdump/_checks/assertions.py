"""Assertions that code leaves no garbage and keeps no objects alive."""

from __future__ import annotations

import functools
import gc
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from copy import copy
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, cast

from .._capture import write
from .._capture.import_marks import marks
from .._command import StrPath
from .._command.gate import GARBAGE_KINDS, GROWTH_KINDS, Gate, garbage_command
from .._gate import LeakError
from .._report import to_report
from .block import TrackedBlock, track_block
from .c_library import Usage, usage
from .estimate import GarbageEstimate
from .second_run import observe_lines

_Function = TypeVar("_Function", bound=Callable[..., Any])

_ROUNDS = 3
# The interpreter's attribute cache keeps names alive, and takes thousands of calls to fill.
_clear_caches = getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache


class no_cycles:
    """Raise LeakError, an AssertionError, if a block or a function leaves unreachable cycles.

        with gcdump.no_cycles():
            handle(request)

    It also decorates plain and async functions, and it can be nested. It checks only the objects
    that the block creates, apart from those created by imports. A block that raises is not checked.
    Automatic garbage collection is disabled inside the block and restored afterwards.

    A finding passes if it is in the `baseline` file or matches an `ignore_` argument. Each argument
    defaults to the project's setting. `fail-on`, `max-bytes` and `max-objects` also apply.
    """

    def __init__(
        self,
        *,
        baseline: StrPath | None = None,
        ignore_types: Iterable[str] = (),
        ignore_modules: Iterable[str] = (),
        ignore_fingerprints: Iterable[str] = (),
    ) -> None:
        self._gate = Gate(baseline, ignore_types, ignore_modules, ignore_fingerprints)
        self._subject = "The block"
        self._blocks: list[tuple[Usage, TrackedBlock]] = []

    def __enter__(self) -> None:
        self._blocks.append((usage(), track_block().__enter__()))

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        __tracebackhide__ = True
        start, block = self._blocks.pop()
        try:
            if kind is None and block.has_garbage():
                self._analyze(block, start)
        finally:
            block.__exit__()

    def __call__(self, function: _Function) -> _Function:
        if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
            raise TypeError("no_cycles() cannot decorate a generator; use it around the loop")

        def for_one_call() -> no_cycles:  # calls may overlap, so they can't share a stack
            each = copy(self)
            each._subject, each._blocks = getattr(function, "__qualname__", "The call"), []
            return each

        def check(*args: Any, **kwargs: Any) -> Any:
            __tracebackhide__ = True
            with for_one_call():
                return function(*args, **kwargs)

        async def check_async(*args: Any, **kwargs: Any) -> Any:
            __tracebackhide__ = True
            with for_one_call():
                return await function(*args, **kwargs)

        wrapper = check_async if inspect.iscoroutinefunction(function) else check
        return cast(_Function, functools.wraps(function)(wrapper))

    def _analyze(self, block: TrackedBlock, start: Usage) -> None:
        __tracebackhide__ = True
        # An enclosing check must not blame its block for the objects that this check creates.
        with marks, TemporaryDirectory(prefix="gcdump-") as folder:
            dump = os.path.join(folder, "block.gcdump")
            settings = self._gate.settings()
            estimate = GarbageEstimate(block.garbage() if settings.needs_sizes() else [])
            full = estimate.may_hide_native_memory(start, settings.max_bytes)
            command = garbage_command(dump, block.dump_garbage(dump, full))
            command += settings.flags(GARBAGE_KINDS)
            result = self._gate.check(command, GARBAGE_KINDS)
            if not result.passed:
                message = f"{self._subject} left garbage.\n\n{result.describe()}"
                raise LeakError(message, to_report(result.data))


def no_growth(
    function: Callable[[], object],
    *,
    warmup: int = 10,
    calls: int = 50,
    baseline: StrPath | None = None,
    ignore_types: Iterable[str] = (),
    ignore_modules: Iterable[str] = (),
    ignore_fingerprints: Iterable[str] = (),
) -> None:
    """Raise LeakError, an AssertionError, if repeated calls of `function` keep objects alive.

        gcdump.no_growth(lambda: handle(request))

    It calls the function `warmup` times, and then runs three rounds of `calls` calls. After each
    round it collects garbage and dumps the heap. The check fails if the same holder grows in every
    round. A cache passes if it is full before the last round, so increase `warmup` for a large one.
    After a failure it runs one or two more rounds, to see which lines cause the growth.

    The other arguments are the same as for `no_cycles`.
    """
    __tracebackhide__ = True
    if warmup < 0 or calls < 1:
        raise ValueError("no_growth() needs warmup >= 0 and calls >= 1")
    gate = Gate(baseline, ignore_types, ignore_modules, ignore_fingerprints)
    with TemporaryDirectory(prefix="gcdump-") as folder:
        dumps = [os.path.join(folder, f"{number}.gcdump") for number in range(_ROUNDS + 1)]
        # Analyze only after the last dump, because the results would count as growth.
        for dump in dumps:
            _repeat(function, warmup if dump is dumps[0] else calls)
            gc.collect()
            _clear_caches()
            write(dump)
        steady: set[str] | None = None
        flags = gate.settings().flags(GROWTH_KINDS)
        for before, after in zip(dumps, dumps[1:]):
            result = gate.check(["diff", before, after, *flags], GROWTH_KINDS)
            grown = {finding["fingerprint"] for finding in result.faults}
            steady = grown if steady is None else steady & grown
            if not steady:
                return
        observe_lines(
            [each for each in result.data["findings"] + result.data["causes"] if each["at_fault"]],
            lambda: _repeat(function, calls),
            (before, after),
            lambda dump: gate.check(["diff", after, dump, *flags], GROWTH_KINDS).data["findings"],
        )
        headline = f"The heap grew in each of {_ROUNDS} rounds of {calls} calls. In the last round:"
        raise LeakError(f"{headline}\n\n{result.describe()}", to_report(result.data))


def _repeat(function: Callable[[], object], times: int) -> None:
    for _ in range(times):
        result = function()
        if inspect.iscoroutine(result):
            result.close()
            raise TypeError("no_growth() cannot await; pass `lambda: asyncio.run(function())`")
