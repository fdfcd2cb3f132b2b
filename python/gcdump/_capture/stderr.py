"""Prints a message from inside the program, even from a signal handler.

It avoids sys.stderr, because the signal may have interrupted its write(). It also avoids
`warnings`, which imports modules, runs the program's hooks, and raises under `-W error`.
"""

import os


def say(message: str) -> None:
    try:  # noqa: SIM105  (contextlib would be one more import)
        os.write(2, f"gcdump: {message}\n".encode(errors="backslashreplace"))
    except OSError:
        pass
