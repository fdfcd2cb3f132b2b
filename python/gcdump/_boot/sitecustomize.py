"""Starts the hooks of `gcdump run`, which puts this folder on PYTHONPATH for site to find."""

import sys

if __import__("_gcdump_boot").is_supported:
    __import__("gcdump._run._dump_at_exit")._run._dump_at_exit.start()

# Make way for the user's own sitecustomize. If there is none, site expects the ImportError.
del sys.modules[__name__]
__import__(__name__)
