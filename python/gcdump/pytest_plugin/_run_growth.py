"""Fails the run if a holder in the project's own code keeps growing from test to test."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Generator
from functools import partial
from typing import Any

import pytest
from _pytest.runner import runtestprotocol

from .._capture import CaptureError, write
from .._checks.second_run import observe_lines
from .._command import AnalysisError
from .._command.gate import GROWTH_KINDS, Json
from ._baseline import BaselineRecorder
from ._containers import ContainerKey, key_of_holder
from ._examples import after_each_example, has_examples
from ._growth_log import GrowthLog
from ._summary import Summary, format_bytes
from ._testing_libraries import TestingLibraries

_MAX_START_DUMPS = 3
_MAX_RERUNS = 3
_FAIL_ON = f"--fail-on={','.join(GROWTH_KINDS)}"
_TEST_RUNNER = {"_pytest", "pluggy", "xdist", "execnet"}
_OUTPUT_KEY = "gcdump-growth"


class RunGrowth:
    """A plugin that compares a dump from when growth began with one from after the last test.

    If the tests keep little memory, it takes neither dump. Under xdist, each worker makes its own
    comparison and the results are added up. A worker that ran too few tests for a comparison still
    knows how many items its containers gained, and the other workers know how large an item is.
    """

    def __init__(
        self,
        config: pytest.Config,
        summary: Summary,
        recorder: BaselineRecorder,
        limit: int,
        libraries: TestingLibraries,
    ) -> None:
        self._config = config
        self._summary = summary
        self._recorder = recorder
        self._limit = limit
        self._libraries = libraries
        workers = getattr(config, "workerinput", {}).get("workercount", 1)
        self._worker_limit = limit if workers == 1 else limit // (2 * workers)
        self._folder = ""
        self._starts: dict[str, int] = {}  # the number of tests before each dump, by its path
        self._log: GrowthLog | None = None
        self._found: list[Json] = []
        self._errors: list[str] = []
        self._additions: Counter[ContainerKey] = Counter()  # in all the workers

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        log = self._log = self._log or GrowthLog(self._libraries)
        if has_examples(item):
            # One Hypothesis test can grow steadily, but a dump inside it would miss its deadline.
            if not self._starts and not self._errors:
                self._take_start_dump(log)
            with after_each_example(item, partial(log.record_example, item)):
                result = yield
        else:
            result = yield
        log.record_test(item)
        if not self._starts:
            if not self._errors and self._has_kept(log, 4):
                self._take_start_dump(log)
        # `diff` attributes everything in a new module to its import, so that needs a later dump.
        elif len(self._starts) < _MAX_START_DUMPS and log.containers.needs_dump():
            self._take_start_dump(log)
        return result

    def _has_kept(self, log: GrowthLog, divisor: int) -> bool:
        """Return whether the tests may have kept the limit divided by `divisor`."""
        retained = log.retained()
        return retained is None or retained >= self._worker_limit // divisor

    def _take_start_dump(self, log: GrowthLog) -> None:
        try:
            if not self._folder:
                self._folder = tempfile.mkdtemp(prefix="gcdump-")
                self._config.add_cleanup(partial(shutil.rmtree, self._folder, ignore_errors=True))
            dump = os.path.join(self._folder, f"start-{len(self._starts)}")
            write(dump)
            self._starts[dump] = len(log.tests)
            log.containers.mark_dumped()
        except (CaptureError, OSError) as error:
            self._errors.append(str(error))

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        output = getattr(node, "workeroutput", {}).get(_OUTPUT_KEY)
        found, errors, additions = output or ((), (), {})
        self._additions.update(additions)
        self._found += found
        self._errors += errors

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        finished = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
        additions: dict[ContainerKey, int] = {}
        try:
            if finished and self._log and hasattr(self._config, "workeroutput"):
                additions = self._log.steady_additions()
            if finished and self._log and self._starts and self._has_kept(self._log, 2):
                self._compare(self._log, session)
        except (AnalysisError, CaptureError, OSError) as error:
            self._errors.append(str(error))
        if hasattr(self._config, "workeroutput"):
            for part in self._found:
                part["additions"] = additions.get(key_of_holder(part), 0)
            self._config.workeroutput[_OUTPUT_KEY] = (self._found, self._errors, additions)
            return
        self._conclude()
        if self._summary.failures and exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def _compare(self, log: GrowthLog, session: pytest.Session) -> None:
        end = os.path.join(self._folder, "end")
        write(end)
        found: dict[str, Json] = {}
        for start, since in self._starts.items():
            command = ["diff", start, end, _FAIL_ON]
            result, draft = self._recorder.draft(self._recorder.gate, command, GROWTH_KINDS)
            findings = list(filter(self._is_candidate, result.data["findings"]))
            for finding, (size, tests) in zip(findings, log.attribute(findings, since)):
                if size:
                    part = {**finding, "bytes": size, "tests": tests, "draft": draft}
                    found.setdefault(finding["fingerprint"], part)
        failing = [
            part
            for part in found.values()
            if part["bytes"] >= self._worker_limit and not part["draft"] and part["tests"]
        ]
        if failing:
            self._observe(failing, session, end)
        self._found += found.values()

    def _observe(self, findings: list[Json], session: pytest.Session, end: str) -> None:
        """Run the last few tests that added to each holder again, without reporting them."""
        names = {test for finding in findings for test in finding["tests"][-_MAX_RERUNS:]}
        items = [item for item in session.items if item.nodeid in names]

        def run() -> None:
            for item, following in zip(items, [*items[1:], None]):
                runtestprotocol(item, log=False, nextitem=following)

        def compare_with(dump: str) -> list[Json]:
            results = [
                self._recorder.gate.check(["diff", start, dump, _FAIL_ON], GROWTH_KINDS)
                for start in reversed(self._starts)
            ]
            return [finding for result in results for finding in result.data["findings"]]

        observe_lines(findings, run, (list(self._starts)[-1], end), compare_with)

    def _is_candidate(self, finding: Json) -> bool:
        """The gate's `at_fault` would also include everything that pytest itself keeps."""
        owner = _owner_of(finding["path"][: finding.get("holder_hops", 0)])
        return (
            finding["bytes"] >= self._worker_limit // 2
            and (
                finding["status"] == "new"
                or (finding["status"] == "known" and bool(self._recorder.target))
            )
            # Objects that no root leads to are never freed, even if a library defines their type.
            and (finding.get("remedy") == "stranded" or not finding.get("package"))
            and not any(map(finding.get, ("harmless", "startup", "mirror_of")))
            and owner.partition(".")[0] not in _TEST_RUNNER
            and not self._libraries.has_module(owner)
        )

    def _conclude(self) -> None:
        for error in dict.fromkeys(self._errors):
            self._summary.fail_run("growth", f"Could not check the run for growth: {error}")
        by_fingerprint: dict[str, list[Json]] = {}
        for part in self._found:
            by_fingerprint.setdefault(part["fingerprint"], []).append(part)
        for fingerprint, parts in by_fingerprint.items():
            size = sum(part["bytes"] for part in parts)
            if measured := sum(part.get("additions", 0) for part in parts):
                size = size * max(self._additions[key_of_holder(parts[0])], measured) // measured
            if size < self._limit:
                continue
            largest = max(parts, key=lambda part: part["bytes"])
            if largest["draft"]:
                self._recorder.accept(largest["draft"], fingerprint, size)
                continue
            holder = largest.get("holder") or largest["title"]
            where = f" across {len(parts)} workers" if len(parts) > 1 else ""
            lines = [
                f"The run failed: {holder} grew by about {format_bytes(size)}{where}.",
                "These figures cover only the part of the run after the growth was detected:",
                largest["text"].rstrip(),
                "  These tests added to it:",
                *self._summary.list_tests(sorted(test for part in parts for test in part["tests"])),
            ]
            self._summary.fail_run(f"growth[{holder}]", "\n".join(lines))


def _owner_of(hops: list[Json]) -> str:
    """Return the qualified name of the module or class that has the holder among its attributes."""
    owner = hops[1]["type"] if len(hops) > 1 and hops[0]["type"] == "root" else ""
    for at, hop in enumerate(hops):
        if "label" in hop and "line" not in hop:  # functions and frames have a line
            owner = hop["label"]
        # What lies inside a container, other than sys.modules, belongs to that container's owner.
        if hop["edge"].startswith("[") and (at, hops[0]["edge"]) != (1, "sys.modules"):
            break
    return str(owner)
