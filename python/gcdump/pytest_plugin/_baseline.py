"""Adds up what the analyzer says of each test for the baseline, over pytest-xdist's workers too."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pytest

from .._command.gate import GARBAGE_KINDS, Gate, Judgement, garbage_command
from ._summary import Summary

_EMPTY_HEAP = '{"format":"gcdump","version":1}\n{"end":true,"objects":0}\n'


class Ledger:
    """A plugin that lists the baseline's stale entries, or writes a new baseline to `target`."""

    def __init__(
        self, config: pytest.Config, summary: Summary, gate: Gate, target: Path | None
    ) -> None:
        self._config = config
        self._summary = summary
        self.target = target
        self._seen: set[str] = set()
        self._entries: set[str] = set()
        if target and not target.parent.is_dir():
            raise pytest.UsageError(f"{target}: its folder does not exist")
        # On a heap without garbage every entry is stale, and a new baseline is only a frame. Asking
        # now also reports a bad baseline or settings file before any test has run.
        with TemporaryDirectory(prefix="gcdump-") as folder:
            heap, draft = Path(folder, "empty"), Path(folder, "baseline")
            heap.write_text(_EMPTY_HEAP)
            if target and target.exists():
                shutil.copyfile(target, draft)  # the entries of `gcdump diff` stay
            command = [*garbage_command(str(heap), 0), "--fail-on=cycle"]
            self._known = gate.judge(self._writing(command, draft), GARBAGE_KINDS).stale()
            self._frame = _read(draft) if target else []

    def judge(self, gate: Gate, command: list[str], kinds: Iterable[str]) -> Judgement:
        """While a baseline is written, the findings go there, and nothing is at fault."""
        judgement, entries = self.try_out(gate, command, kinds)
        self._entries.update(entry for entry in entries if entry.split()[1] in kinds)
        self._seen.update(self._known.keys() - judgement.stale().keys())
        return judgement

    def try_out(
        self, gate: Gate, command: list[str], kinds: Iterable[str]
    ) -> tuple[Judgement, list[str]]:
        """The judgement, and the lines that a new baseline would get."""
        if not self.target:
            return gate.judge(command, kinds), []
        with TemporaryDirectory(prefix="gcdump-") as folder:
            draft = Path(folder, "baseline")
            judgement = gate.judge(self._writing(command, draft), kinds)
            return judgement, [line for line in _read(draft)[1:] if not line.startswith("#")]

    def accept(self, entry: str, size: int) -> None:
        fingerprint, kind, _, description = entry.split(maxsplit=3)
        self._entries.add(f"{fingerprint}  {kind:<13}  {size:>10}  {description}")

    def _writing(self, command: list[str], draft: Path) -> list[str]:
        return [*command, f"--write-baseline={draft}"] if self.target else command

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        seen, entries = getattr(node, "workeroutput", {}).get("gcdump", ((), ()))
        self._seen.update(seen)
        self._entries.update(entries)

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if hasattr(self._config, "workeroutput"):
            self._config.workeroutput["gcdump"] = (sorted(self._seen), sorted(self._entries))
            return
        remarks = self._summary.remarks
        finished = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
        if not finished or session.shouldfail or self._config.getoption("collectonly"):
            if self.target:
                remarks.append("no baseline was written: the run was cut short")
        elif self.target:
            remarks.append(f"findings written to {self.target}: {self._write(self.target)}")
        else:
            remarks += self._stale()

    def _stale(self) -> list[str]:
        lines = [line for fingerprint, line in self._known.items() if fingerprint not in self._seen]
        # Small cycles are not looked into then, so they have no fingerprints.
        how = (
            ""
            if self._config.getoption("gcdump") or not self._config.getoption("gcdump_leaks")
            else " as a leak"
        )
        heading = f"in the baseline, but did not occur{how} in this run:"
        return [heading, *self._summary.shortened(lines)] if lines else []

    def _write(self, target: Path) -> int:
        first, *rest = self._frame
        header = [first, *(line for line in rest if line.startswith("#"))]
        # Of the lines for one finding, that of the test in which it was largest comes last.
        lines = [*(line for line in rest if line not in header), *sorted(self._entries, key=_size)]
        entries = sorted({line.split()[0]: line for line in lines}.values(), key=_order)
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


def _size(entry: str) -> int:
    return int(entry.split()[2])


def _order(entry: str) -> list[str]:
    """By kind, description and fingerprint, as the analyzer sorts them."""
    fingerprint, kind, _, *description = entry.split(maxsplit=3)
    return [kind, *description, fingerprint]
