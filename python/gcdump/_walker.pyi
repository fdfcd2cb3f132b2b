"""The types of the native walker's extension module, which _capture/native.py wraps."""

from collections.abc import Callable

_Version = tuple[int, int, int]

def check(version: _Version, /) -> str: ...
def tables(version: _Version, /) -> tuple[bytes, bytes]: ...
def walk_young(
    version: _Version, file: int, temporary: bytes, destination: bytes, previews: bool, /
) -> bytes: ...
def walk_whole(
    version: _Version,
    file: int,
    temporary: bytes,
    destination: bytes,
    previews: bool,
    place: int,
    /,
) -> tuple[int, int] | bytes: ...
def start_keeper(
    version: _Version,
    folder: bytes,
    name: str,
    record: int,
    launcher: int,
    previews: bool,
    peak: bool,
    /,
) -> int: ...
def dump_at_exit(prepare: Callable[[], None], dump_here: Callable[[], None], /) -> None: ...
def watch_for_subreaper(mark: bytes, /) -> None: ...
def adopts_orphans() -> bool: ...
def is_readable(file: int, milliseconds: int, /) -> bool: ...
def reap(pid: int, /) -> None: ...
