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
    path = os.fsencode(target).decode(errors="surrogateescape")  # whatever the locale's encoding is
    return int(_ask("__merge-baselines", chain([path, start], *parts)))


def _ask(command: str, fields: Iterable[str]) -> Any:
    text = "".join(field.replace("\0", "") + "\0" for field in fields)
    return json.loads(call([command], stdin=text.encode(errors="surrogateescape")))
