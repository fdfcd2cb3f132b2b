"""Score the lines that `watch` shows for public bug reports, on the releases that had the bug.

    python bench/public_reports.py [CASE...] [--show]

Each case in reports/cases.json names its report and its packages. Its first expected line is a
piece of the program's text, and the second is a library's `file.py:line`. A `|` separates
alternatives.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
from pathlib import Path
from typing import Any

from first_screen import CACHE, SCREEN_LINES, interpreter, output_of
from measure import GCDUMP

REPORTS = Path(__file__).resolve().parent / "reports"
DRIVER = """
import importlib, sys, time
scenario = importlib.import_module(sys.argv[1]).scenario
scenario(), scenario(), print(flush=True)
while True:
    scenario()
    time.sleep(0.2)
"""


def python_with_packages(name: str, case: dict[str, Any]) -> Path:
    venv = CACHE / "gcdump-bench/reports" / name
    if not (venv / "ready").exists():
        output_of(interpreter(case["python"]), "-m", "venv", venv)
        output_of(venv / "bin/pip", "install", "--disable-pip-version-check", *case["needs"])
        (venv / "ready").touch()
    return venv / "bin/python"


def screen_of(name: str, python: Path) -> str:
    command = [str(python), "-B", "-c", DRIVER, name]
    with subprocess.Popen(command, cwd=REPORTS, stdout=subprocess.PIPE) as service:
        try:
            assert service.stdout is not None
            service.stdout.readline()
            text = output_of(GCDUMP, "watch", "--pid", service.pid, "--every", "3s", "--for", "18s")
        finally:
            service.kill()
    return "\n".join(text.splitlines()[:SCREEN_LINES])


def has_line(screen: str, name: str, expected: str) -> bool:
    choices = expected.split("|")
    lines = enumerate((REPORTS / f"{name}.py").read_text(encoding="utf-8").splitlines(), 1)
    own = [f"{name}.py:{at}" for at, line in lines if any(text in line for text in choices)]
    return any(re.search(re.escape(place) + r"\b", screen) for place in own or choices)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE")
    parser.add_argument("--show", action="store_true", help="print the screens")
    options = parser.parse_args()
    cases = json.loads((REPORTS / "cases.json").read_text(encoding="utf-8"))
    results = []
    for name in options.names or cases:
        screen = screen_of(name, python_with_packages(name, cases[name]))
        results.append([has_line(screen, name, line) for line in cases[name]["observed"]])
        print(f"{name}: {', '.join('found' if found else 'missed' for found in results[-1])}")
        if options.show:
            print(screen, end="\n\n")
    own, both = sum(each[0] for each in results), sum(map(all, results))
    print(f"the user's line: {own} of {len(results)}; all lines: {both} of {len(results)}")


if __name__ == "__main__":
    main()
