"""Starts programs that leak, and watches them until enough has been seen."""

import contextlib
import json
import signal
import subprocess
import textwrap

import pytest

from support import GCDUMP, call, started, wait_until

# On a busy machine, a few stops would use up the usual budget of many seconds.
LARGE_BUDGET = ("--observe-percent", "20")
IMPORTS = "import collections, functools, itertools, operator, os, threading, time\n"
# It keeps its pace on a busy machine, where its growth would seem to be slowing down.
SERVE = """
step()
print(flush=True)
due = time.monotonic()
while True:
    step()
    due += 0.01
    time.sleep(max(0, due - time.monotonic()))
"""


def write_program(folder, source):
    """Returns the lines that the first stack must start with."""
    text = IMPORTS + textwrap.dedent(source) + SERVE
    (folder / "app.py").write_text(text)
    lines = list(enumerate(text.splitlines(), 1))
    return [number for mark in ("# blamed", "# caller") for number, line in lines if mark in line]


@contextlib.contextmanager
def serving(python, folder):
    with started(python, "app.py", cwd=folder, stdout=subprocess.PIPE) as service:
        service.stdout.readline()
        yield service


def records_of(dump):
    """Empty if `watch` has removed the dump meanwhile."""
    lines = call("zstd", "-dc", dump, status=None).stdout.splitlines()
    return [json.loads(line) for line in lines if line.startswith(('{"sample', '{"not_sampled"'))]


def has_old_samples(count, events=("store",)):
    def is_enough(records):
        staying = [each for each in records if each.get("sample") in events and not each["removed"]]
        return sum(each["age_ms"] > 700 for each in staying) >= count

    return is_enough


def watch_until(is_enough, pid, folder, *options, prefix=()):
    """Returns the JSON report, once a dump has the records that the test waits for."""
    command = [*prefix, GCDUMP, "watch", "--pid", pid, "--every", "400ms", "-o", "dumps", *options]
    command += LARGE_BUDGET
    seen = set()

    def has_seen_enough():
        assert watch.poll() is None
        fresh = set(folder.glob("dumps/*.gcdump")) - seen
        seen.update(fresh)
        records = records_of(max(fresh)) if fresh else []
        for obstacle in filter(None, (each.get("not_sampled") for each in records)):
            if not prefix:
                pytest.skip(obstacle)
        return bool(fresh) and len(seen) >= 5 and is_enough(records)

    with started(*command, "--format", "json", cwd=folder, stdout=subprocess.PIPE) as watch:
        wait_until(has_seen_enough)
        watch.send_signal(signal.SIGINT)
        return json.load(watch.stdout)


def own_lines(stack):
    return [frame["line"] for frame in stack["frames"] if frame["own"]]
