"""The exception that a failed check raises. Pickles refer to it by this module's name."""

from __future__ import annotations

from typing import Any

from ._report import Report


class LeakError(AssertionError):
    """A check found a leak. The message describes it, and `report` has the findings as objects."""

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message)
        self.report = report

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.report)
