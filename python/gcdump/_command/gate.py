"""Asks the analyzer whether a dump shows a leak that nobody has excused."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from .._report import Report, to_report
from .process import StrPath, call

Json = dict[str, Any]

GARBAGE_KINDS = ("cycle", "resurrection", "uncollectable")
GROWTH_KINDS = ("growth", "unowned")


class Rules(NamedTuple):
    """The settings in force, as far as a check has to know them before it takes a dump."""

    fail_on: list[str]
    max_objects: int | None
    max_bytes: int | None
    leak_growth: int
    has_baseline: bool

    def weighs(self) -> bool:
        """Whether the size of a finding can decide."""
        return self.max_bytes is not None or self.has_baseline

    def named(self, kinds: Iterable[str]) -> list[str]:
        return [kind for kind in kinds if kind in self.fail_on]

    def flags(self, kinds: Iterable[str]) -> list[str]:
        """For a check that finds only `kinds`. It fails on all, unless a setting is about them."""
        if named := self.named(kinds):
            return [f"--fail-on={','.join(named)}"]
        has_limit = self.max_objects is not None or self.max_bytes is not None
        return [] if has_limit else [f"--fail-on={','.join(kinds)}"]


class Judgement:
    """The JSON report, as a check that finds only `kinds` reads it."""

    def __init__(self, data: Json, kinds: Iterable[str]) -> None:
        self.data = data
        self.faults: list[Json] = [
            finding
            for finding in data["findings"]
            if finding["at_fault"]
            and finding["kind"] in kinds
            # A Stretch sets the garbage of imports aside, but cannot see their hidden cycles.
            and not (finding["kind"] == "hidden-cycle" and finding.get("startup"))
        ]
        self.passed = not self.faults and (data["gate"]["passed"] or not data["partial"])

    def report(self) -> Report:
        return to_report(self.data)

    def stale(self) -> dict[str, str]:
        """The baseline's entries that did not occur, by fingerprint."""
        line = "{fingerprint}  {kind}  {description}".format_map
        return {entry["fingerprint"]: line(entry) for entry in self.data["gate"]["stale"]}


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

    def rules(self, is_rewriting: bool = False) -> Rules:
        """A baseline that `is_rewriting` is not read, and need not exist."""
        command = ["settings", *self._flags, *[f"--write-baseline={os.devnull}"] * is_rewriting]
        settings = json.loads(call(command, self._folder))
        return Rules(
            settings["fail-on"],
            settings.get("max-objects"),
            settings.get("max-bytes"),
            settings["leak-growth"],
            "baseline-entries" in settings,
        )

    def judge(self, command: list[str], kinds: Iterable[str]) -> Judgement:
        output = call([*command, *self._flags, "--format=json"], self._folder)
        return Judgement(json.loads(output), kinds)

    def explain(self, command: list[str]) -> str:
        """Without the baseline's other entries, which one block of code is not meant to have."""
        text = call([*command, *self._flags, "--format=text"], self._folder).rstrip()
        return re.sub(r"(?m)^In the baseline, but no longer found:\n(  .*\n)*", "", text)

    def explain_each(self, command: list[str]) -> dict[str, str]:
        """The text of each new finding, by its fingerprint."""
        paragraphs = self.explain([*command, "--limit=0"]).split("\n\n")
        found = (re.search(r"(?m)^  fingerprint: (\w+)$", text) for text in paragraphs)
        return {match[1]: match.string for match in found if match}


def garbage_command(dump: str, generation: int) -> list[str]:
    """For the dump of a Stretch, which has already set the garbage of imports aside."""
    return ["analyze", dump, f"--generation={generation}", "--include-startup"]
