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
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    scripts = Path(folder, "Scripts" if sys.platform == "win32" else "bin")
    python = [str(scripts / "python"), "-m"]
    os.environ.update(PATH=str(scripts), PYTHONPATH=str(HERE / "site"))
    install = ["pip", "install", "-q", "--no-index", "--root-user-action=ignore"]
    subprocess.run([*python, *install, *map(str, HERE.glob("*.whl"))], check=True)
    check = ["pytest", "-q", "-rs", "--tb=short", "check_wheel.py", *sys.argv[1:]]
    sys.exit(subprocess.run([*python, *check], cwd=HERE).returncode)
