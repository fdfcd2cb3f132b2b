"""Score the first screen on programs that grow as public bug reports describe.

    python bench/first_screen.py [CASE...] [--show] [--keep FOLDER]

Each program of symptoms/ runs between two dumps, once plainly and once under tracemalloc. A screen
passes if its first cause has the words and the remedy of cases.json, names a line that is marked
"at fault", has no nameless reference, and no other cause stands beside it.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from measure import BUILD, GCDUMP

SYMPTOMS = Path(__file__).resolve().parent / "symptoms"
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
SCREEN_LINES = 30
DRIVER = """
import gc, importlib, os, sys
import gcdump
step = importlib.import_module(sys.argv[1]).step
for name, steps in ("before", 2), ("after", 40):
    for _ in range(steps):
        step()
    gc.collect()
    gcdump.dump(f"{sys.argv[2]}/{name}.gcdump")
os._exit(0)
"""


def output_of(*command: object, **variables: str) -> str:
    words = [str(word) for word in command]
    return subprocess.check_output(words, env={**os.environ, **variables}, text=True)


def interpreter(version: str | None) -> Path:
    """A case that names a version needs no packages."""
    if version:
        pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
        return next(pyenv.glob(f"versions/{version}.*/bin/python"), Path(f"python{version}"))
    venv = CACHE / "gcdump-bench/symptoms"
    if not (venv / "ready").exists():
        output_of(sys.executable, "-m", "venv", venv)
        output_of(venv / "bin/pip", "install", "-r", SYMPTOMS / "requirements.txt")
        (venv / "ready").touch()
    return venv / "bin/python"


def dumps_of(name: str, python: Path, folder: Path, traced: bool) -> list[Path]:
    dumps = [folder / "before.gcdump", folder / "after.gcdump"]
    if not dumps[1].exists():
        folder.mkdir(parents=True, exist_ok=True)
        # Tracing the imports as well would take most of the time.
        start = "import tracemalloc; tracemalloc.start(25)\n" if traced else ""
        driver = DRIVER.replace("for name,", start + "for name,")
        path = os.pathsep.join([str(BUILD / "python"), str(SYMPTOMS)])
        output_of(python, "-c", driver, name, folder, PYTHONPATH=path)
    return dumps


def faults_of(name: str, case: dict[str, Any], screen: str, causes: list[Any]) -> list[str]:
    if not causes:
        return ["no cause"]
    faults = [f"lacks {word!r}" for word in case["says"] if word not in screen]
    # One dump cannot show that data is not needed, so that advice has to be absent there.
    is_withheld = case["remedy"] == "only-appended" and causes[0]["kind"] == "holder"
    if causes[0].get("remedy") != (None if is_withheld else case["remedy"]):
        faults.append(f"the remedy is {causes[0].get('remedy')}")
    lines = (SYMPTOMS / f"{name}.py").read_text(encoding="utf-8").splitlines()
    marked = [str(number) for number, line in enumerate(lines, 1) if "# at fault" in line]
    if marked and not re.search(rf"(by|at) \S*{name}\.py:({'|'.join(marked)})\b", screen):
        faults.append("lacks the line")
    if "<unnamed>" in screen:
        faults.append("has <unnamed>")
    if len(causes) > 1:
        faults.append(f"has {len(causes)} causes")
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE")
    parser.add_argument("--show", action="store_true", help="print the screens")
    parser.add_argument("--keep", type=Path, help="keep the dumps here, and use those that are")
    options = parser.parse_args()
    cases = json.loads((SYMPTOMS / "cases.json").read_text(encoding="utf-8"))
    names = options.names or list(cases)
    passed = dict.fromkeys(["diff", "alone", "traced"], 0)
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            python = interpreter(cases[name].get("python"))
            for way in passed:
                traced = way == "traced"
                folder = Path(options.keep or scratch, name, "traced" if traced else "plain")
                dumps = dumps_of(name, python, folder, traced)
                command = ["analyze", dumps[1]] if way == "alone" else ["diff", *dumps]
                screen = "\n".join(output_of(GCDUMP, *command).splitlines()[:SCREEN_LINES])
                causes = json.loads(output_of(GCDUMP, *command, "--format", "json"))["causes"]
                faults = faults_of(name, cases[name], screen, causes)
                passed[way] += not faults
                print(f"{name}, {way}: {'; '.join(faults) or 'passed'}", flush=True)
                if options.show:
                    print(screen, end="\n\n")
    print(", ".join(f"{way}: {count} of {len(names)}" for way, count in passed.items()))


if __name__ == "__main__":
    main()
