"""Collects the baseline results of all tests, including those run by pytest-xdist's workers."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pytest

from .._command import AnalysisError
from .._command.gate import GARBAGE_KINDS, Gate, GateResult, garbage_command
from .._command.queries import BaselinePart, merge_baselines
from ._summary import Summary

_EMPTY_HEAP = '{"format":"gcdump","version":1}\n{"end":true,"objects":0}\n'


class BaselineRecorder:
    """A plugin that lists the baseline's stale entries, or writes a new baseline to `target`."""

    def __init__(
        self, config: pytest.Config, summary: Summary, gate: Gate, target: Path | None
    ) -> None:
        self._config = config
        self._summary = summary
        self.gate = gate
        self.target = target
        self._seen: set[str] = set()
        self._parts: set[BaselinePart] = set()
        if target and not target.parent.is_dir():
            raise pytest.UsageError(f"{target}: the folder for this file does not exist")
        # For an empty heap, every garbage entry is stale, and a rewritten baseline keeps only the
        # entries for growth. This also reports a bad baseline or settings file before any test.
        with TemporaryDirectory(prefix="gcdump-") as folder:
            heap = Path(folder, "empty")
            heap.write_text(_EMPTY_HEAP)
            command = [*garbage_command(str(heap), 0), "--fail-on=cycle"]
            result, self._kept = self.draft(gate, command, GARBAGE_KINDS, start=target)
        self._known = {entry["fingerprint"]: entry for entry in result.data["gate"]["stale"]}

    def check(self, gate: Gate, command: list[str], kinds: Iterable[str]) -> GateResult:
        """When a baseline is being written, the findings go into it and nothing is at fault."""
        result, draft = self.draft(gate, command, kinds)
        if draft:
            self._parts.add((draft, " ".join(kinds), ""))
        self._seen |= self._known.keys() - {e["fingerprint"] for e in result.data["gate"]["stale"]}
        return result

    def draft(
        self, gate: Gate, command: list[str], kinds: Iterable[str], start: Path | None = None
    ) -> tuple[GateResult, str]:
        """Return the result and, when a baseline is being written, a baseline for this command."""
        if not self.target:
            return gate.check(command, kinds), ""
        with TemporaryDirectory(prefix="gcdump-") as folder:
            draft = Path(folder, "baseline")
            if start and start.exists():
                shutil.copyfile(start, draft)
            result = gate.check([*command, f"--write-baseline={draft}"], kinds)
            return result, draft.read_bytes().decode()

    def accept(self, draft: str, fingerprint: str, size: int) -> None:
        """Record one finding of a draft, with the given size."""
        self._parts.add((draft, fingerprint, str(size)))

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        seen, parts = getattr(node, "workeroutput", {}).get("gcdump", ((), ()))
        self._seen.update(seen)
        self._parts.update(parts)

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if hasattr(self._config, "workeroutput"):
            self._config.workeroutput["gcdump"] = (sorted(self._seen), sorted(self._parts))
            return
        remarks = self._summary.remarks
        finished = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
        if not finished or session.shouldfail or self._config.getoption("collectonly"):
            if self.target:
                remarks.append("No baseline was written, because not all tests were run.")
        elif self.target:
            try:
                count = merge_baselines(str(self.target), self._kept, self._parts)
            except AnalysisError as error:
                pytest.exit(str(error), pytest.ExitCode.USAGE_ERROR)
            remarks.append(f"Wrote {count} finding{'s' * (count != 1)} to {self.target}.")
        else:
            remarks += self._list_stale()

    def _list_stale(self) -> list[str]:
        line = "{fingerprint}  {kind}  {description}".format_map
        lines = [line(entry) for key, entry in self._known.items() if key not in self._seen]
        # --gcdump-leaks doesn't analyze small cycles, so it can't tell whether they occurred.
        options = self._config.option
        how = " as leaks" if options.gcdump_leaks and not options.gcdump else ""
        heading = f"These findings are in the baseline, but did not occur{how} in this run:"
        return [heading, *self._summary.shortened(lines)] if lines else []
