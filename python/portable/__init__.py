"""A heap dump for gcdump from any CPython since 3.9, with nothing but the standard library.

Copy this file to where the program can import it, call `portable.dump("heap.gcdump")`, and read
the result anywhere with `gcdump analyze heap.gcdump`.

A dump has four steps. `_Snapshot` records all that decides a verdict in one call into C, which no
thread or signal handler can interrupt. `_Heap` adds what that leads to, `_Namer` names it, and
`_Writer` packs it. No step calls a method that the program could have overridden, or hashes
one of its objects.
"""

from .dumping import dump

__all__ = ["dump"]
