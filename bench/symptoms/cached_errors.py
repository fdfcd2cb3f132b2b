"""A cache of failures keeps their frames, and the callers' variables.

After https://github.com/matplotlib/matplotlib/pull/25470
"""

import itertools

FAILURES: dict[str, Exception] = {}
NUMBERS = itertools.count()


def find_font(name: str) -> None:
    try:
        raise LookupError(name)
    except LookupError as error:
        FAILURES[name] = error  # at fault


def step() -> None:
    canvas = b"\xff" * 400_000
    find_font(f"font {next(NUMBERS)}")
    assert canvas
