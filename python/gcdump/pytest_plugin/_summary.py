"""Shows each finding once, however many tests and xdist workers report it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import pytest

ATTRIBUTE = "gcdump"  # the attribute of a TestReport that carries a check's outcome from a worker
_MAX_ROWS = 10


def format_bytes(size: float) -> str:
    for unit in ("B", "KiB", "MiB"):
        if size < 1024:
            return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} GiB"


def _function_of(test: str) -> str:
    file, separator, name = test.partition("::")
    return file + separator + name.partition("[")[0]


class Summary:
    """A plugin that writes the `gcdump` section. The other plugins add their lines to it."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._has_checked = False
        self._findings: dict[str, tuple[str, list[str]]] = {}  # a title and tests, by fingerprint
        self._small: dict[str, list[tuple[int, str]]] = {}  # sizes and tests, by the cycle's name
        self.failures: list[pytest.TestReport] = []
        self.remarks: list[str] = []

    def fail_run(self, name: str, text: str) -> None:
        """Report a failure of the whole run. Call this before pytest writes its JUnit file."""
        from _pytest.junitxml import xml_key  # private, so a plain run must not depend on it

        test, place = f"gcdump::{name}", ("gcdump", None, name)
        self.failures.append(pytest.TestReport(test, place, {}, "failed", text, "call"))
        # Bypass the hook, or `--last-failed` would remember a test that does not exist.
        if junit := self._config.stash.get(xml_key, None):
            junit.pytest_runtest_logreport(self.failures[-1])
            teardown = pytest.TestReport(test, place, {}, "passed", None, "teardown")
            junit.pytest_runtest_logreport(teardown)

    def shortened(self, lines: list[str], indent: str = "") -> list[str]:
        if len(lines) <= _MAX_ROWS or self._config.getoption("verbose") > 0:
            return lines
        return [*lines[:_MAX_ROWS], f"{indent}and {len(lines) - _MAX_ROWS} more (-v lists them)"]

    def list_tests(self, tests: Iterable[str]) -> list[str]:
        """List the cases of a parametrized test on one line, unless pytest is verbose."""
        tests = list(tests)
        if self._config.getoption("verbose") > 0:
            return [f"    {test}" for test in tests]
        examples = {_function_of(test): test for test in tests}
        lines = [
            f"    {function} ({count} cases)" if count > 1 else f"    {examples[function]}"
            for function, count in Counter(map(_function_of, tests)).items()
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
            report.longrepr = self._failure_text(report.nodeid, outcome)
        delattr(report, ATTRIBUTE)

    def _failure_text(self, test: str, outcome: dict[str, Any]) -> str:
        parts = [outcome["headline"]]
        for fingerprint, title, text in outcome["faults"]:
            _, tests = self._findings.setdefault(fingerprint, (title, []))
            parts.append(f"{title}\n  For details, see {tests[0]}." if tests else text)
            tests.append(test)
        if not any(self._findings[fault[0]][1][0] == test for fault in outcome["faults"]):
            return "\n".join(parts)
        return "\n\n".join([*parts, outcome["hint"]])

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        paragraphs = [self._small_cycles(), self._finding_list(), self.remarks, self._warnings()]
        if any(paragraphs) or self.failures:
            terminalreporter.section("gcdump")
        if any(paragraphs):
            terminalreporter.line("\n\n".join("\n".join(lines) for lines in paragraphs if lines))
        for failure in self.failures:
            terminalreporter.line(f"\n{failure.longrepr}", red=True)
        if self.failures:  # otherwise pytest's last line would say that everything passed
            terminalreporter.stats["failed by gcdump"] = list(self.failures)

    def _finding_list(self) -> list[str]:
        lines = []
        for fingerprint, (title, tests) in self._findings.items():
            lines += [f"{title} ({fingerprint}) occurred in:", *self.list_tests(tests)]
        return lines

    def _small_cycles(self) -> list[str]:
        rows = []
        for name, found in sorted(self._small.items(), key=lambda row: (-len(row[1]), row[0])):
            size, test = max(found)
            rows.append(
                f"{len(found):>7}  {format_bytes(size):>10}  {name}  ({_function_of(test)})"
            )
        heading = [
            "These small cycles did not fail any test. Use --gcdump to see how to break them.",
            "  tests     largest  cycle through  (example)",
        ]
        return [*heading, *self.shortened(rows, "  ")] if rows else []

    def _warnings(self) -> list[str]:
        options = self._config.option
        is_on = options.gcdump or options.gcdump_leaks or options.gcdump_write_baseline
        if is_on or self._has_checked or not options.gcdump_baseline:
            return []
        return ["warning: --gcdump-baseline alone checks nothing. Add --gcdump-leaks or --gcdump."]
