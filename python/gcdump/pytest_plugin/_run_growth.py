"""Fails a run through which a holder in the project's own code keeps growing."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Generator
from functools import partial
from typing import Any

import pytest

from .._capture import CaptureError, write
from .._command import AnalysisError
from .._command.gate import GROWTH_KINDS, Gate, Json
from ._baseline import Ledger
from ._examples import after_each_example, has_examples
from ._growth_log import FeedingLog
from ._summary import Summary, format_bytes
from ._testing_libraries import TestingLibraries

_MOST_STARTS = 3
_TEST_RUNNER = {"_pytest", "pluggy", "xdist", "execnet"}
_OUTPUT_KEY = "gcdump-growth"


class RunGrowth:
    """A plugin that compares the heap when it began to grow with that after the last test.

    A run that keeps little is spared both dumps. Under xdist each worker does so, and what they
    find is added up.
    """

    def __init__(
        self,
        config: pytest.Config,
        summary: Summary,
        ledger: Ledger,
        gate: Gate,
        limit: int,
        libraries: TestingLibraries,
    ) -> None:
        self._config = config
        self._summary = summary
        self._ledger = ledger
        self._gate = gate
        self._limit = limit
        self._libraries = libraries
        workers = getattr(config, "workerinput", {}).get("workercount", 1)
        self._least_share = limit if workers == 1 else limit // (2 * workers)
        self._folder = ""
        self._starts: dict[str, int] = {}  # by dump: how many tests came before it
        self._log: FeedingLog | None = None
        self._found: list[Json] = []
        self._errors: list[str] = []

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        log = self._log = self._log or FeedingLog(self._libraries)
        if has_examples(item):
            # One such test can show steady growth, and a dump inside it would miss its deadline.
            if not self._starts and not self._errors:
                self._take_start(log)
            with after_each_example(item, partial(log.note_example, item.nodeid)):
                result = yield
        else:
            result = yield
        log.note(item.nodeid)
        if not self._starts:
            if not self._errors and self._has_kept(log, 4):
                self._take_start(log)
        # `diff` puts all of a new module down to its import, so that needs a later start.
        elif len(self._starts) < _MOST_STARTS and log.has_late_growth():
            self._take_start(log)
        return result

    def _has_kept(self, log: FeedingLog, parts: int) -> bool:
        """Whether the tests may have kept one in so many parts of the limit."""
        excess = log.excess()
        return excess is None or excess >= self._least_share // parts

    def _take_start(self, log: FeedingLog) -> None:
        try:
            self._folder = self._folder or tempfile.mkdtemp(prefix="gcdump-")
            dump = os.path.join(self._folder, f"start-{len(self._starts)}")
            write(dump)
            self._starts[dump] = len(log.tests)
            log.settle()
        except (CaptureError, OSError) as error:
            self._errors.append(str(error))

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        found, errors = getattr(node, "workeroutput", {}).get(_OUTPUT_KEY, ((), ()))
        self._found += found
        self._errors += errors

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        finished = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
        try:
            if finished and self._log and self._starts and self._has_kept(self._log, 2):
                self._compare(self._log)
        except (AnalysisError, CaptureError, OSError) as error:
            self._errors.append(str(error))
        if hasattr(self._config, "workeroutput"):
            self._config.workeroutput[_OUTPUT_KEY] = (self._found, self._errors)
            return
        self._conclude()
        if self._summary.failures and exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_unconfigure(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _compare(self, log: FeedingLog) -> None:
        end = os.path.join(self._folder, "end")
        write(end)
        seen = set()
        for start, since in self._starts.items():
            command = ["diff", start, end, "--leaks", f"--leak-growth={self._least_share // 2}"]
            judgement, entries = self._ledger.try_out(self._gate, command, GROWTH_KINDS)
            for finding in filter(self._is_own_and_large, judgement.data["findings"]):
                key = finding["fingerprint"]
                tests, size = log.steady_feeders(finding.get("holder", ""), finding["bytes"], since)
                if key in seen or not tests:
                    continue
                seen.add(key)
                self._found.append(
                    {
                        "fingerprint": key,
                        "holder": finding.get("holder") or finding["title"],
                        "bytes": size,
                        "tests": tests,
                        "text": "" if entries else self._gate.explain_each(command).get(key, ""),
                        "entry": next((line for line in entries if line.startswith(key)), ""),
                    }
                )

    def _is_own_and_large(self, finding: Json) -> bool:
        """Not by `at_fault`: `fail-on` and `max-objects` would add all that pytest itself keeps."""
        package = re.split(r"\W", finding.get("holder", "").lstrip("("))[0]
        return (
            finding["bytes"] >= self._least_share // 2
            and (
                finding["status"] == "new"
                or (finding["status"] == "known" and bool(self._ledger.target))
            )
            # What no root leads to is never freed, whoever's type it has.
            and (finding.get("remedy") == "stranded" or not finding.get("package"))
            and not any(map(finding.get, ("harmless", "startup", "mirror_of")))
            and package not in _TEST_RUNNER
            and not self._libraries.has_module(package)
        )

    def _conclude(self) -> None:
        for error in dict.fromkeys(self._errors):
            self._summary.fail_run(
                "growth", f"the run fails: its growth could not be judged\n{error}"
            )
        by_fingerprint: dict[str, list[Json]] = {}
        for part in self._found:
            by_fingerprint.setdefault(part["fingerprint"], []).append(part)
        for parts in by_fingerprint.values():
            size = sum(part["bytes"] for part in parts)
            if size < self._limit:
                continue
            largest = max(parts, key=lambda part: part["bytes"])
            if largest["entry"]:
                self._ledger.accept(largest["entry"], size)
                continue
            where = f", in {len(parts)} workers together" if len(parts) > 1 else ""
            tests = self._summary.list_tests(
                sorted(test for part in parts for test in part["tests"])
            )
            growth = format_bytes(size) + where
            headline = f"the run fails: {largest['holder']} grew all through it, by about {growth}"
            lines = [headline, "since the growth was noticed:", largest["text"], "  fed by:"]
            self._summary.fail_run(f"growth[{largest['holder']}]", "\n".join([*lines, *tests]))
