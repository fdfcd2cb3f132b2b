"""Runs code that has leaked once more, to replace the guessed lines of its findings."""

from __future__ import annotations

import gc
import tracemalloc
from collections.abc import Callable, Iterable

from .._capture import write
from .._command.gate import Json
from .._command.queries import add_records, store_targets
from .store_tracing import StoreTracer

_TRACED_FRAMES = 25
_KEYS_WITH_LINES = ("text", "sites", "stacks", "file", "line", "help", "remedy")


def observe_lines(
    findings: Iterable[Json],
    run: Callable[[], object],
    dumps: tuple[str, str],
    compare_with: Callable[[str], Iterable[Json]],
) -> None:
    """Give the findings of a diff of two `dumps` the lines that `run` is seen to leak at.

    `compare_with` returns the findings of a diff that ends at another dump. Stores are traced
    first, and allocations only if that leaves a finding without a line.
    """
    waiting = list(findings)
    plain, annotated = dumps[1] + "-again", dumps[1] + "-observed"

    def take_lines(dump: str) -> None:
        observed = {
            finding["fingerprint"]: finding
            for finding in compare_with(dump)
            if any(site["basis"] == "observed" for site in finding["sites"])
        }
        for finding in waiting[:]:
            if again := observed.get(finding["fingerprint"]):
                finding.update((key, again[key]) for key in _KEYS_WITH_LINES if key in again)
                waiting.remove(finding)

    try:
        if targets := store_targets(*dumps):
            with StoreTracer(targets) as tracer:
                run()
            gc.collect()
            write(plain)
            add_records(plain, annotated, tracer.samples)
            take_lines(annotated)
        if waiting and not tracemalloc.is_tracing():
            _dump_with_allocations(run, plain)
            take_lines(plain)
    except Exception:  # the check has failed already, and the guesses are still worth showing
        return


def _dump_with_allocations(run: Callable[[], object], dump: str) -> None:
    tracemalloc.start(_TRACED_FRAMES)
    try:
        run()
        gc.collect()
        write(dump)
    finally:
        tracemalloc.stop()
