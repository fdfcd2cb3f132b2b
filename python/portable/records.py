"""Spells the file's records as JSON, and numbers their strings."""

from __future__ import annotations

from _json import encode_basestring_ascii

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _json(value: Any) -> str:
    """Importing the json package would leave garbage in the heap."""
    if isinstance(value, str):
        return encode_basestring_ascii(value.encode(errors="backslashreplace").decode())
    if isinstance(value, dict):
        pairs = [f'"{key}":{_json(item)}' for key, item in value.items() if item is not None]
        return f"{{{','.join(pairs)}}}"
    if isinstance(value, (list, tuple)):
        return f"[{','.join(map(_json, value))}]"
    return str(value).lower()


class _Strings(dict["str | None", int]):
    """The string table. Looking a string up adds it."""

    def __init__(self) -> None:
        self[None] = 0
        self.unwritten: list[str] = []

    def __missing__(self, text: str) -> int:
        self.unwritten.append(text)
        number = self[text] = len(self)
        return number
