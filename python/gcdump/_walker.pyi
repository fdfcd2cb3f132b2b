"""The types of the native walker's extension module, which _native.py wraps."""

_Version = tuple[int, int, int]

def check(version: _Version, /) -> str: ...
def tables(version: _Version, /) -> tuple[bytes, bytes]: ...
def walk_in_place(
    version: _Version,
    file: int,
    temporary: bytes,
    destination: bytes,
    previews: bool,
    young: bool,
    /,
) -> bytes: ...
def walk_in_child(
    version: _Version,
    file: int,
    temporary: bytes,
    destination: bytes,
    previews: bool,
    detached: bool,
    /,
) -> tuple[int, int]: ...
def is_readable(file: int, milliseconds: int, /) -> bool: ...
def reap(pid: int, /) -> None: ...
