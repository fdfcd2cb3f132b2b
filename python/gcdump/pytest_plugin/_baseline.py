"""Adds up what the analyzer says of each test for the baseline, over pytest-xdist's workers too."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pytest

from .._gate import Gate, Judgement, garbage_command

_EMPTY_HEAP = '{"format":"gcdump","version":1}\n{"end":true,"objects":0}\n'
_USUAL_LIMIT = 10


class Ledger:
    """A plugin that lists the baseline's stale entries, or writes a new baseline to `target`."""

    def __init__(self, config: pytest.Config, gate: Gate, target: Path | None) -> None:
        self._config = config
        self._target = target
        self._seen: set[str] = set()
        self._entries: set[str] = set()
        self._summary: list[str] = []
        if target and not target.parent.is_dir():
            raise pytest.UsageError(f"{target}: its folder does not exist")
        # On a heap without garbage every entry is stale, and a new baseline is only a frame. Asking
        # now also reports a bad baseline or settings file before any test has run.
        with TemporaryDirectory(prefix="gcdump-") as folder:
            heap, draft = Path(folder, "empty"), Path(folder, "baseline")
            heap.write_text(_EMPTY_HEAP)
            if target and target.exists():
                shutil.copyfile(target, draft)  # the entries of `gcdump diff` stay
            self._known = self._judge(gate, garbage_command(str(heap), 0), draft).stale
            self._frame = _read(draft) if target else []

    def judge(self, gate: Gate, command: list[str]) -> Judgement:
        with TemporaryDirectory(prefix="gcdump-") as folder:
            draft = Path(folder, "baseline")
            judgement = self._judge(gate, command, draft)
            if self._target:
                self._entries.update(_read(draft))
        self._seen.update(finding.fingerprint for finding in judgement.report.findings)
        return judgement

    def _judge(self, gate: Gate, command: list[str], draft: Path) -> Judgement:
        return gate.judge([*command, f"--write-baseline={draft}"] if self._target else command)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        seen, entries = getattr(node, "workeroutput", {}).get("gcdump", ((), ()))
        self._seen.update(seen)
        self._entries.update(entries)

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if hasattr(self._config, "workeroutput"):
            self._config.workeroutput["gcdump"] = (sorted(self._seen), sorted(self._entries))
            return
        finished = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
        if not finished or session.shouldfail or self._config.getoption("collectonly"):
            if self._target:
                self._summary = ["no baseline was written: the run was cut short"]
        elif self._target:
            self._summary = [f"findings written to {self._target}: {self._write(self._target)}"]
        else:
            self._summary = self._stale()

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._summary:
            terminalreporter.section("gcdump")
            terminalreporter.line("\n".join(self._summary))

    def _stale(self) -> list[str]:
        lines = [line for fingerprint, line in self._known.items() if fingerprint not in self._seen]
        if len(lines) > _USUAL_LIMIT and self._config.getoption("verbose") < 1:
            lines[_USUAL_LIMIT:] = [f"and {len(lines) - _USUAL_LIMIT} more; -v lists them"]
        return ["in the baseline, but did not occur in this run:", *lines] if lines else []

    def _write(self, target: Path) -> int:
        first, *rest = self._frame
        header = [first, *(line for line in rest if line.startswith("#"))]
        entries = sorted({*rest, *self._entries} - set(header), key=_order)
        draft = target.with_name(f"{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes("\n".join([*header, *entries, ""]).encode())
            draft.replace(target)
        except OSError as error:
            draft.unlink(missing_ok=True)
            pytest.exit(f"{target}: {error.strerror}", pytest.ExitCode.USAGE_ERROR)
        return len(entries)


def _read(baseline: Path) -> list[str]:
    return [line.decode() for line in baseline.read_bytes().splitlines()]


def _order(entry: str) -> list[str]:
    """By kind, description and fingerprint, as the analyzer sorts them."""
    fingerprint, *rest = entry.split(maxsplit=2)
    return [*rest, fingerprint]
