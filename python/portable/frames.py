"""Reads the variables and the stacks of frames and generators."""

from __future__ import annotations

import sys
from _thread import get_ident
from collections import Counter
from contextlib import suppress
from itertools import count
from types import CodeType, FrameType

from .interpreter import _VERSION, _WORD
from .memory import (
    _BORROWED_TAG,
    _FRAME_STACK_TOP,
    _GENERATOR_LOCALS,
    _KNOWS_LAYOUT,
    _running_local,
    _word,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


_CO_OPTIMIZED = 1


def _running_frames() -> list[tuple[int, FrameType]]:
    """Each thread's frames, innermost first, without the dumper's own."""
    tops = sys._current_frames()
    del tops[get_ident()]  # this frame: keeping it in its own variable would be a cycle
    frames = []
    for thread, top in [(get_ident(), sys._getframe(1)), *tops.items()]:
        frame: FrameType | None = top
        while frame is not None:
            if frame.f_globals is not globals():  # the joined modules share their globals
                frames.append((thread, frame))
            frame = frame.f_back
    return frames


def _running_locals(frame: FrameType) -> list[tuple[str, Any]]:
    if not frame.f_code.co_flags & _CO_OPTIMIZED:  # a module's or a class's body
        return []
    if _VERSION >= (3, 13):
        return [item for item in frame.f_locals.items() if type(item[0]) is str]
    found = []
    for index, name in enumerate(_variables(frame.f_code) if _KNOWS_LAYOUT else ()):
        try:  # noqa: SIM105
            found.append((name, _running_local(frame, index)))
        except ValueError:  # it is not bound
            pass
    return found


def _variables(code: CodeType) -> list[str]:
    """The names of a frame's variables, in the order in which it keeps them."""
    if _VERSION < (3, 11):
        return [*code.co_varnames, *code.co_cellvars, *code.co_freevars]
    names: list[str] = []
    with suppress(IndexError):  # co_varnames would leave a tuple behind in the code object
        names.extend(map(code._varname_from_oparg, count()))  # type: ignore[attr-defined]
    return names


def _borrowed(generator: object, targets: Sequence[int]) -> list[bool]:
    """Which references of a generator hold no count. From 3.14 on, its stack may have such."""
    spare = Counter(targets)
    if _KNOWS_LAYOUT:
        top = _word(id(generator) + _GENERATOR_LOCALS + _FRAME_STACK_TOP)
        end = min(top, id(generator) + generator.__sizeof__())
        words = list(map(_word, range(id(generator) + _GENERATOR_LOCALS, end, _WORD)))
        tagged = Counter(word ^ _BORROWED_TAG for word in words if word & 3 == _BORROWED_TAG)
    else:  # a borrowed reference repeats a variable's; taking every repeat for one errs to alive
        tagged = spare - Counter(set(targets))
    flags = []
    for target in targets:
        flags.append(spare[target] <= tagged[target])
        spare[target] -= 1
    return flags
