"""`gcdump run` puts this folder on PYTHONPATH. The interpreter then runs the program by itself."""

import sys

__import__("_gcdump_boot")
__import__("gcdump._run")._run.start()

# Make way for the user's own sitecustomize. If there is none, site expects the ImportError.
del sys.modules[__name__]
__import__(__name__)
