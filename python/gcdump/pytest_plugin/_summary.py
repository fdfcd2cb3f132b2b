"""Shows each mistake once, however many tests and xdist workers meet it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import pytest

ATTRIBUTE = "gcdump"  # of a test's report, which carries it from a worker
_MOST_ROWS = 10


def format_bytes(size: float) -> str:
    for unit in ("B", "KiB", "MiB"):
        if size < 1024:
            return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} GiB"


def family_of(test: str) -> str:
    """A test's id without its parameters."""
    return test.partition("[")[0]


class Summary:
    """A plugin that writes the `gcdump` section. Others add their lines to it."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._has_checked = False
        self._mistakes: dict[str, tuple[str, list[str]]] = {}  # a title and tests, by fingerprint
        self._small: dict[str, list[tuple[int, str]]] = {}  # sizes and tests, by the cycle's name
        self.failures: list[pytest.TestReport] = []
        self.remarks: list[str] = []

    def fail_run(self, name: str, text: str) -> None:
        """Report a failure of no single test. Call it before pytest writes its JUnit file."""
        from _pytest.junitxml import xml_key  # private, so a plain run must not depend on it

        test, place = f"gcdump::{name}", ("gcdump", None, name)
        self.failures.append(pytest.TestReport(test, place, {}, "failed", text, "call"))
        # Not through the hook, or `--last-failed` would remember a test that does not exist.
        if junit := self._config.stash.get(xml_key, None):
            junit.pytest_runtest_logreport(self.failures[-1])
            teardown = pytest.TestReport(test, place, {}, "passed", None, "teardown")
            junit.pytest_runtest_logreport(teardown)

    def shortened(self, lines: list[str], indent: str = "") -> list[str]:
        if len(lines) <= _MOST_ROWS or self._config.getoption("verbose") > 0:
            return lines
        return [*lines[:_MOST_ROWS], f"{indent}and {len(lines) - _MOST_ROWS} more; -v lists them"]

    def list_tests(self, tests: Iterable[str]) -> list[str]:
        """With a line for all the parameters of one function, unless pytest is verbose."""
        tests = list(tests)
        if self._config.getoption("verbose") > 0:
            return [f"    {test}" for test in tests]
        examples = {family_of(test): test for test in tests}
        lines = [
            f"    {family} ({count} cases)" if count > 1 else f"    {examples[family]}"
            for family, count in Counter(map(family_of, tests)).items()
        ]
        return self.shortened(lines, "    ")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        outcome = getattr(report, ATTRIBUTE, None)
        if outcome is None or hasattr(self._config, "workerinput"):
            return
        self._has_checked = True
        if "small" in outcome and report.passed:
            name, size = outcome["small"]
            self._small.setdefault(name, []).append((size, report.nodeid))
        if "faults" in outcome and report.failed:
            report.longrepr = self._complaint(report.nodeid, outcome)
        delattr(report, ATTRIBUTE)

    def _complaint(self, test: str, outcome: dict[str, Any]) -> str:
        parts = [outcome["headline"]]
        for fingerprint, title, text in outcome["faults"]:
            _, tests = self._mistakes.setdefault(fingerprint, (title, []))
            parts.append(f"{title}\n  the same mistake as in {tests[0]}" if tests else text)
            tests.append(test)
        if not any(self._mistakes[fault[0]][1][0] == test for fault in outcome["faults"]):
            return "\n".join(parts)
        return "\n\n".join([*parts, outcome["hint"]])

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        paragraphs = [
            self._small_cycles(),
            self._mistake_list(),
            self.remarks,
            self._idle_baseline(),
        ]
        if not any(paragraphs) and not self.failures:
            return
        terminalreporter.section("gcdump")
        if any(paragraphs):
            terminalreporter.line("\n\n".join("\n".join(lines) for lines in paragraphs if lines))
        for failure in self.failures:
            terminalreporter.line(f"\n{failure.longrepr}", red=True)
        if self.failures:  # or the last line would read as if all had passed
            terminalreporter.stats["failed by gcdump"] = list(self.failures)

    def _mistake_list(self) -> list[str]:
        lines = []
        for fingerprint, (title, tests) in self._mistakes.items():
            lines += [f"{title} ({fingerprint}), in:", *self.list_tests(tests)]
        return lines

    def _small_cycles(self) -> list[str]:
        rows = []
        for name, found in sorted(self._small.items(), key=lambda row: (-len(row[1]), row[0])):
            size, test = max(found)
            rows.append(f"{len(found):>7}  {format_bytes(size):>10}  {name}  ({family_of(test)})")
        heading = [
            "small cycles, which fail nothing; run a test with --gcdump to see where to cut:",
            "  tests     at most  cycle through  (example)",
        ]
        return [*heading, *self.shortened(rows, "  ")] if rows else []

    def _idle_baseline(self) -> list[str]:
        options = self._config.option
        is_on = options.gcdump or options.gcdump_leaks or options.gcdump_write_baseline
        if is_on or self._has_checked or not options.gcdump_baseline:
            return []
        return ["warning: --gcdump-baseline alone checks nothing; add --gcdump-leaks or --gcdump"]
