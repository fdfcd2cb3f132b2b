"""`gcdump run` starts here when -I, -E or -S keeps the interpreter from loading sitecustomize."""

import os
import sys

sys.path.insert(0, os.path.dirname(__file__))
__import__("_gcdump_boot")
__import__("gcdump._run.runner")._run.runner.main()
