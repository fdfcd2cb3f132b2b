"""Installs the wheel beside this file in a new environment, and runs check_wheel.py there.

The folder `site` beside it has pip and pytest, and nothing else is on the PATH.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as folder:
    if sys.platform == "win32":  # this Python has no launchers for venv, and is a fresh copy
        scripts, python = Path(sys.prefix, "Scripts"), [sys.executable, "-m"]
    else:
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
        scripts, python = Path(folder, "bin"), [str(Path(folder, "bin/python")), "-m"]
    os.environ.update(PATH=str(scripts), PYTHONPATH=str(HERE / "site"))
    install = ["pip", "install", "-q", "--no-index", "--root-user-action=ignore"]
    subprocess.run([*python, *install, *map(str, HERE.glob("*.whl"))], check=True)
    check = ["pytest", "-q", "-rs", "--tb=short", "--color=no", "check_wheel.py", *sys.argv[1:]]
    sys.exit(subprocess.run([*python, *check], cwd=HERE).returncode)
