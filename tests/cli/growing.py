"""Runs a program whose step() is repeated between two dumps."""

import sys
import textwrap

from support import call

DRIVER = """
import gc, os, sys
sys.path.insert(0, os.getcwd())
import gcdump
import app
for name, steps in ("before", 3), ("after", 30):
    for _ in range(steps):
        app.step()
    gc.collect()
    gcdump.dump(f"{name}.gcdump", previews="previews" in sys.argv)
os._exit(0)
"""


def grow(python, folder, source, *arguments, flags=(), env=None):
    """Write `source`, which may be bytes, to folder/app.py, and give the two dumps."""
    folder.mkdir(exist_ok=True)
    encoded = source if isinstance(source, bytes) else textwrap.dedent(source).encode()
    (folder / "app.py").write_bytes(encoded)
    # Only the interpreter of the tests has packages, and the others start sooner without `site`.
    bare = [] if python == sys.executable else ["-S"]
    call(python, *bare, *flags, "-c", DRIVER, *arguments, cwd=folder, env=env)
    return folder / "before.gcdump", folder / "after.gcdump"


def sites_of(cause, role):
    return [site for site in cause["sites"] if site["role"] == role]
