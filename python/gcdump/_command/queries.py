"""Asks the command to apply its rules, in batches. See cli/internal_commands.cc for the details."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from itertools import chain
from typing import Any

from . import call

# The text of a baseline, the kinds or fingerprints to take from it, and a size to record or "".
BaselinePart = tuple[str, str, str]


def are_own_code(files: list[str]) -> list[bool]:
    return list(_ask("__own-code", files)) if files else []


def steady_growth(series: list[list[int]]) -> list[int]:
    """Given how much each holder changed in each test, return how much of that is steady growth."""
    fields = [" ".join(map(str, changes)) for changes in series]
    return list(_ask("__steady-growth", fields)) if fields else []


def merge_baselines(target: str, start: str, parts: Iterable[BaselinePart]) -> int:
    """Write the baseline `start`, updated with `parts`, and return the number of entries."""
    return int(_ask("__merge-baselines", chain([_as_field(target), start], *parts)))


def store_targets(before: str, after: str) -> list[dict[str, Any]]:
    """Return the ids of the objects, and their variables, through which the heap may have grown."""
    return list(_ask("__store-targets", map(_as_field, (before, after))))


def add_records(dump: str, target: str, records: Iterable[dict[str, Any]]) -> None:
    """Write a copy of a dump that also has these records."""
    lines = "".join(json.dumps(record) + "\n" for record in records) or "\n"
    _ask("__add-records", [_as_field(dump), _as_field(target), lines])


def _as_field(path: str) -> str:
    return os.fsencode(path).decode(errors="surrogateescape")  # whatever the locale's encoding is


def _ask(command: str, fields: Iterable[str]) -> Any:
    text = "".join(field.replace("\0", "") + "\0" for field in fields)
    return json.loads(call([command], stdin=text.encode(errors="surrogateescape")))
