"""Assertions about what code leaves behind."""

from __future__ import annotations

import functools
import gc
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, cast

from .._capture import write
from .._capture.import_marks import marks
from .._command.gate import GARBAGE_KINDS, GROWTH_KINDS, Gate, garbage_command
from .._command.process import StrPath
from .._gate import LeakError
from .block import Stretch
from .c_library import Usage, usage
from .estimate import Load

_Function = TypeVar("_Function", bound=Callable[..., Any])

_ROUNDS = 3
# The interpreter's attribute cache keeps names alive, and takes thousands of calls to fill.
_clear_caches = getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache


class no_cycles:
    """Raise LeakError, an AssertionError, if a block or a function leaves unreachable cycles.

        with gcdump.no_cycles():
            handle(request)

    It decorates plain and async functions too, and may be nested. Only objects made in the block
    are judged, and not those made by its imports. A block that raises is not judged. Automatic
    collection is off meanwhile, and afterwards is as it was.

    Findings that are in the `baseline` file pass, and so do those that an `ignore_` argument names.
    Each defaults to the project's setting; `fail-on`, `max-bytes` and `max-objects` apply too.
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
        self._stretches: list[tuple[Usage, Stretch]] = []

    def __enter__(self) -> None:
        self._stretches.append((usage(), Stretch().__enter__()))

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        __tracebackhide__ = True
        start, stretch = self._stretches.pop()
        try:
            if kind is None:
                self._judge(stretch, start, "the block")
        finally:
            stretch.__exit__()

    def __call__(self, function: _Function) -> _Function:
        if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
            raise TypeError("no_cycles() cannot decorate a generator; put it round the loop")
        subject = getattr(function, "__qualname__", "the call")

        def check(*args: Any, **kwargs: Any) -> Any:
            __tracebackhide__ = True
            start = usage()
            with Stretch() as stretch:
                result = function(*args, **kwargs)
                self._judge(stretch, start, subject)
            return result

        async def check_async(*args: Any, **kwargs: Any) -> Any:
            __tracebackhide__ = True
            start = usage()
            with Stretch() as stretch:
                result = await function(*args, **kwargs)
                self._judge(stretch, start, subject)
            return result

        wrapper = check_async if inspect.iscoroutinefunction(function) else check
        return cast(_Function, functools.wraps(function)(wrapper))

    def _judge(self, stretch: Stretch, start: Usage, subject: str) -> None:
        __tracebackhide__ = True
        if not stretch.has_garbage():
            return
        # An enclosing check must not take this one's own work for the block's.
        with marks, TemporaryDirectory(prefix="gcdump-") as folder:
            dump = os.path.join(folder, "block.gcdump")
            rules = self._gate.rules()
            whole = rules.weighs() and Load(stretch.garbage()).may_hide_native_memory(
                start, rules.max_bytes
            )
            command = garbage_command(dump, stretch.dump_garbage(dump, whole))
            command += rules.flags(GARBAGE_KINDS)
            judgement = self._gate.judge(command, GARBAGE_KINDS)
            if not judgement.passed:
                text = self._gate.explain(command)
                raise LeakError(f"{subject} left garbage\n\n{text}", judgement.report())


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
    """Raise LeakError, an AssertionError, if calling `function` over and over keeps objects alive.

        gcdump.no_growth(lambda: handle(request))

    After `warmup` calls come three rounds of `calls` calls, each followed by a collection and
    a dump of the whole heap. The check fails if the same holder grows in every round. So a cache
    passes if it is full before the last round; raise `warmup` for a larger one.

    The other arguments are those of `no_cycles`.
    """
    __tracebackhide__ = True
    if warmup < 0 or calls < 1:
        raise ValueError("no_growth() needs warmup >= 0 and calls >= 1")
    gate = Gate(baseline, ignore_types, ignore_modules, ignore_fingerprints)
    with TemporaryDirectory(prefix="gcdump-") as folder:
        dumps = [os.path.join(folder, f"{number}.gcdump") for number in range(_ROUNDS + 1)]
        # The analyzer is asked only afterwards: its answers would be growth too.
        for dump in dumps:
            _repeat(function, warmup if dump is dumps[0] else calls)
            gc.collect()
            _clear_caches()
            write(dump)
        steady: set[str] | None = None
        flags = gate.rules().flags(GROWTH_KINDS)
        for before, after in zip(dumps, dumps[1:]):
            command = ["diff", before, after, *flags]
            judgement = gate.judge(command, GROWTH_KINDS)
            grown = {finding["fingerprint"] for finding in judgement.faults}
            steady = grown if steady is None else steady & grown
            if not steady:
                return
        headline = f"the heap grew in each of {_ROUNDS} rounds of {calls} calls; in the last:"
        raise LeakError(f"{headline}\n\n{gate.explain(command)}", judgement.report())


def _repeat(function: Callable[[], object], times: int) -> None:
    for _ in range(times):
        result = function()
        if inspect.iscoroutine(result):
            result.close()
            raise TypeError("no_growth() cannot await; pass lambda: asyncio.run(function())")
