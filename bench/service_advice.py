"""Compare what `analyze --workers` predicts for its advice with what following it really saves.

    python bench/service_advice.py [--show] [NAME ...]

The interpreter needs the packages in bench/services/requirements.txt.
"""

from __future__ import annotations

import argparse
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from measure import GCDUMP

SERVICES = Path(__file__).resolve().parent / "services"
WORKERS = 4
PATIENCE_SECONDS = 120

Start = Callable[[], AbstractContextManager[int]]


@contextmanager
def running(*arguments: str, **variables: str) -> Iterator[subprocess.Popen[bytes]]:
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **variables}
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=SERVICES,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def repeat_until(is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            raise TimeoutError("the service did not get through its work")
        time.sleep(0.01)


@contextmanager
def gunicorn(products: int, *options: str, **variables: str) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    collected: set[int] = set()

    def get(path: str) -> Any:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{address}/{path}", timeout=PATIENCE_SECONDS) as response:
            return json.load(response)

    def collect_in_each_worker() -> bool:
        try:
            collected.add(get("collect")["pid"])
        except OSError:
            return False
        return len(collected) == WORKERS

    command = ["-m", "gunicorn", f"-w{WORKERS}", f"-b{address}", *options, "web"]
    with running(*command, PRODUCTS=str(products), **variables) as master:
        repeat_until(collect_in_each_worker)
        for number in range(2000):
            get(f"product/{number % 500}")
        yield master.pid


@contextmanager
def celery(**variables: str) -> Iterator[int]:
    with tempfile.TemporaryDirectory() as queue, tempfile.TemporaryDirectory() as done:
        command = ["-m", "celery", "-A", "tasks", "worker", f"-c{WORKERS}", "--without-mingle"]
        with running(*command, QUEUE=queue, DONE=done, **variables) as master:
            send = "import tasks\nfor n in range(16): tasks.look_up.delay(f'word {n}')"
            environment = {**os.environ, "QUEUE": queue}
            subprocess.run([sys.executable, "-Bc", send], cwd=SERVICES, env=environment, check=True)
            repeat_until(lambda: len(os.listdir(done)) == WORKERS)
            time.sleep(5)
            yield master.pid


@contextmanager
def pool(*arguments: str) -> Iterator[int]:
    with running("pool.py", *arguments) as master:
        assert master.stdout is not None
        master.stdout.readline()
        yield master.pid


# The advice, the service before it, and the service after it.
TRIALS: dict[str, tuple[str, Start, Start]] = {
    "gunicorn": (
        "preload",
        partial(gunicorn, 100_000),
        partial(gunicorn, 100_000, "--preload", FREEZE="1"),
    ),
    "gunicorn-imports": (
        "preload",
        partial(gunicorn, 0),
        partial(gunicorn, 0, "--preload", FREEZE="1"),
    ),
    "gunicorn-preloaded": (
        "gc-freeze",
        partial(gunicorn, 100_000, "--preload"),
        partial(gunicorn, 100_000, "--preload", FREEZE="1"),
    ),
    "gunicorn-preloaded-imports": (
        "gc-freeze",
        partial(gunicorn, 0, "--preload"),
        partial(gunicorn, 0, "--preload", FREEZE="1"),
    ),
    "celery": ("preload", celery, partial(celery, PRELOAD="1")),
    "pool": ("share-buffer", pool, partial(pool, "array")),
    "pool-spawned": ("preload", partial(pool, "spawn", "few"), partial(pool, "few")),
}


def analyze(start: Start, show: bool) -> Any:
    with start() as pid:
        command = [str(GCDUMP), "analyze", "--workers", "--pid", str(pid)]
        if show:
            subprocess.run(command, check=True)
        done = subprocess.run([*command, "--format", "json"], capture_output=True, check=True)
        return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TRIALS))
    parser.add_argument("--show", action="store_true", help="also print the reports")
    options = parser.parse_args()
    for name in options.names or TRIALS:
        advice, start_before, start_after = TRIALS[name]
        before, after = analyze(start_before, options.show), analyze(start_after, options.show)
        if advice == "preload":
            predicted = before["service"].get("preload", {}).get("bytes", 0)
        else:
            predicted = sum(c["bytes"] for c in before["causes"] if c.get("remedy") == advice)
        saved = before["service"]["pss"] - after["service"]["pss"]
        print(
            f"{name}: PSS {before['service']['pss'] / 2**20:.0f} MiB; {advice} is predicted to "
            f"save {predicted / 2**20:.0f} MiB, and saves {saved / 2**20:.0f} MiB "
            f"({predicted / saved - 1:+.0%})",
            flush=True,
        )


if __name__ == "__main__":
    main()
