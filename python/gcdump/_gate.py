"""Asks the analyzer whether a dump shows a leak that nobody has excused."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from ._command import StrPath, call
from ._report import Report, to_report


class LeakError(AssertionError):
    """A check has failed. The message is the text report, and `report` has it as objects."""

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message)
        self.report = report

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.report)


class Judgement(NamedTuple):
    passed: bool
    report: Report
    stale: dict[str, str]  # the baseline's entries that did not occur, by fingerprint


class Gate:
    """Each excuse given here replaces the setting that the analyzer finds from `folder`."""

    def __init__(
        self,
        baseline: StrPath | None = None,
        ignore_types: Iterable[str] = (),
        ignore_modules: Iterable[str] = (),
        ignore_fingerprints: Iterable[str] = (),
        folder: StrPath | None = None,
    ) -> None:
        self._folder = folder
        self._flags = [f"--baseline={os.path.abspath(baseline)}"] if baseline else []
        rules = {"type": ignore_types, "module": ignore_modules, "fingerprint": ignore_fingerprints}
        for subject, names in rules.items():
            for name in [names] if isinstance(names, str) else names:
                if not isinstance(name, str):
                    raise TypeError(f"ignore_{subject}s takes names as in a report, not {name!r}")
                self._flags.append(f"--ignore-{subject}={name}")

    def judge(self, command: list[str]) -> Judgement:
        data = json.loads(call([*command, *self._flags, "--format=json"], self._folder))
        line = "{fingerprint}  {kind}  {description}".format_map
        stale = {entry["fingerprint"]: line(entry) for entry in data["gate"]["stale"]}
        return Judgement(data["gate"]["passed"], to_report(data), stale)

    def explain(self, command: list[str]) -> str:
        return call([*command, *self._flags, "--format=text"], self._folder).rstrip()


def garbage_command(dump: str, generation: int) -> list[str]:
    """For the dump of a Stretch, which has already set the garbage of imports aside."""
    fail_on = "--fail-on=cycle,resurrection,uncollectable"
    return ["analyze", dump, f"--generation={generation}", fail_on, "--include-startup"]
