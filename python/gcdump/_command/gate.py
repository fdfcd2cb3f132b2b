"""Asks the command whether a dump passes the gate."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from . import StrPath, call

Json = dict[str, Any]

GARBAGE_KINDS = ("cycle", "resurrection", "uncollectable")
GROWTH_KINDS = ("growth", "unowned")
_MAX_SHOWN = 10


class Settings(NamedTuple):
    """The keys of `gcdump settings` that a check needs before it takes a dump."""

    fail_on: list[str]
    max_objects: int | None
    max_bytes: int | None
    leak_growth: int
    baseline_entries: int | None

    def needs_sizes(self) -> bool:
        """Return whether the size of a finding can affect the result."""
        return self.max_bytes is not None or self.baseline_entries is not None

    def named(self, kinds: Iterable[str]) -> list[str]:
        return [kind for kind in kinds if kind in self.fail_on]

    def flags(self, kinds: Iterable[str]) -> list[str]:
        """Return flags that fail on all of `kinds`, unless a setting narrows or limits them."""
        if named := self.named(kinds):
            return [f"--fail-on={','.join(named)}"]
        has_limit = self.max_objects is not None or self.max_bytes is not None
        return [] if has_limit else [f"--fail-on={','.join(kinds)}"]


class GateResult:
    """A JSON report, as seen by a check that only looks for `kinds`."""

    def __init__(self, data: Json, kinds: Iterable[str]) -> None:
        self.data = data
        self.faults: list[Json] = [
            finding
            for finding in data["findings"]
            if finding["at_fault"]
            and finding["kind"] in kinds
            # A TrackedBlock leaves out the garbage of imports, but can't see their hidden cycles.
            and not (finding["kind"] == "hidden-cycle" and finding.get("startup"))
        ]
        self.passed = not self.faults and (data["gate"]["passed"] or not data["partial"])

    def outermost_faults(self) -> list[Json]:
        """Leave out the findings that are already described as part of another fault."""
        failed = {finding["fingerprint"] for finding in self.faults}
        return [finding for finding in self.faults if finding.get("held_by") not in failed]

    def describe(self) -> str:
        """Return the findings at fault, the dump's caveats and the reasons why the gate failed."""
        faults = self.outermost_faults()
        parts = [finding["text"].rstrip() for finding in faults[:_MAX_SHOWN]]
        if len(faults) > _MAX_SHOWN:
            parts.append(f"Only the largest {_MAX_SHOWN} of {len(faults)} findings are shown.")
        parts += [f"note: {caveat['text']}" for caveat in self.data["caveats"]]
        return "\n\n".join([*parts, f"Gate failed: {'; '.join(self.data['gate']['failures'])}"])


class Gate:
    """Each argument that is given replaces the setting that the command finds from `folder`."""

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
                    raise TypeError(f"ignore_{subject}s takes names as strings, not {name!r}")
                self._flags.append(f"--ignore-{subject}={name}")

    def settings(self, is_rewriting: bool = False) -> Settings:
        """A baseline that is being rewritten is not read, so it doesn't have to exist."""
        command = ["settings", *self._flags, *[f"--write-baseline={os.devnull}"] * is_rewriting]
        settings = json.loads(call(command, self._folder))
        return Settings._make(settings.get(name.replace("_", "-")) for name in Settings._fields)

    def check(self, command: list[str], kinds: Iterable[str]) -> GateResult:
        output = call([*command, *self._flags, "--format=json"], self._folder)
        return GateResult(json.loads(output), kinds)


def garbage_command(dump: str, generation: int) -> list[str]:
    """Analyze the dump of a TrackedBlock, which has already left out the garbage of imports."""
    return ["analyze", dump, f"--generation={generation}", "--include-startup"]
