"""Tells the user something from inside the program, even from a signal handler.

Not through sys.stderr, in whose write() the signal may have arrived. Nor through `warnings`, which
imports modules, runs the program's hooks, and raises under `-W error`.
"""

import os


def say(message: str) -> None:
    try:  # noqa: SIM105  (contextlib would be one more import)
        os.write(2, f"gcdump: {message}\n".encode(errors="backslashreplace"))
    except OSError:
        pass
