"""`pytest --gcdump-leaks` on the test suites of real packages: what fails, and what it costs.

    python bench/real_suites.py FOLDER [PACKAGE...] [--repeat N] [--option=--gcdump]

FOLDER keeps a virtual environment, the source distributions from PyPI, and each run's output.
"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from measure import BUILD

# With what their tests need.
SUITES = {
    "click": [],
    "jinja2": ["trio"],
    "marshmallow": ["simplejson", "tzdata"],
    "boltons": [],
    "sqlparse": [],
    "tomlkit": ["pyyaml"],
}


class Run(NamedTuple):
    passed: set[str]
    failed: set[str]
    cpu_seconds: float
    status: int


def prepare(folder: Path, package: str) -> Path:
    """The wheel brings metadata and dependencies. The sources come first on the path."""
    pip = [sys.executable, "-m", "pip", "--python", str(folder / "venv/bin/python"), "--quiet"]
    home = folder / package
    if not home.exists():
        subprocess.run([*pip, "install", "pytest", package, *SUITES.get(package, [])], check=True)
        source = ["--no-deps", "--no-binary", package, "--dest", str(home), package]
        subprocess.run([*pip, "download", *source], check=True)
        with tarfile.open(next(home.glob("*.tar.gz"))) as archive:
            archive.extractall(home, filter="data")
    return next(path for path in home.iterdir() if path.is_dir())


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(python: Path, project: Path, name: str, *options: str) -> Run:
    results = project.parent / f"{name}.xml"
    path = os.pathsep.join(map(str, [project / "src", project, BUILD.resolve() / "python"]))
    command = [
        str(python),
        "-m",
        "pytest",
        "-q",
        "--continue-on-collection-errors",
        f"--junitxml={results}",
        *options,
    ]
    before = cpu_of_children()
    with (project.parent / f"{name}.txt").open("w") as log:
        environment = {**os.environ, "PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": ""}
        done = subprocess.run(command, cwd=project, env=environment, stdout=log, stderr=log)
    seconds = cpu_of_children() - before
    outcomes = {
        f"{case.get('classname')}::{case.get('name')}": {part.tag for part in case}
        for case in ElementTree.parse(results).iter("testcase")
    }
    failed = {test for test, tags in outcomes.items() if tags & {"failure", "error"}}
    passed = {test for test, tags in outcomes.items() if "skipped" not in tags} - failed
    return Run(passed, failed, seconds, done.returncode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("packages", nargs="*", default=list(SUITES))
    parser.add_argument(
        "--repeat",
        type=int,
        default=3,
        help="the least CPU time counts; the first run also compiles",
    )
    parser.add_argument("--option", default="--gcdump-leaks")
    options = parser.parse_args()
    folder = options.folder.resolve()
    python = folder / "venv/bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    print("| suite | passing tests | fail the gate | CPU without | with | ratio |")
    for package in options.packages:
        project = prepare(folder, package)
        pairs = [
            (run(python, project, "plain"), run(python, project, "gated", options.option))
            for _ in range(options.repeat)
        ]
        if not pairs:
            continue
        plain, gated = (min(runs, key=lambda each: each.cpu_seconds) for runs in zip(*pairs))
        failed = sorted(gated.failed - plain.failed)
        print(
            f"| {project.name} | {len(plain.passed):,} | {len(failed)} | {plain.cpu_seconds:.1f} s "
            f"| {gated.cpu_seconds:.1f} s | {gated.cpu_seconds / plain.cpu_seconds:.2f} |",
            flush=True,
        )
        if gated.status != plain.status and not failed:
            failed = ["the run as a whole"]
        print("".join(f"    {name}\n" for name in failed), end="", file=sys.stderr)


if __name__ == "__main__":
    main()
