"""Starts the executable, for `python -m gcdump` and for the `gcdump` command of a wheel."""

import os
import signal
import sys

from ._executable import find_executable


def main() -> None:
    executable = find_executable()
    if executable is None:
        sys.exit("gcdump: error: the gcdump executable is missing; reinstall gcdump")
    command = [executable, *sys.argv[1:]]
    if sys.platform == "win32":  # where exec would not wait
        import subprocess

        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    os.execv(executable, command)


if __name__ == "__main__":
    main()
