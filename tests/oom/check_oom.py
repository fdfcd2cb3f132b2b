"""Has the kernel kill recorded programs for lack of memory, and reads what they leave.

    python3 check_oom.py BUILD [CHECK ...]

It needs only the standard library, so that it also runs in an emulated machine. It makes control
groups below its own, and exits with 77 if it cannot.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BUILD = Path(sys.argv[1]).resolve()
MIB = 1 << 20
LIMIT = 300 * MIB
START = "import gcdump, os, sys, time\nif sys.argv[1]: gcdump.watch(sys.argv[1])\n"
SLOW = """
SESSIONS = []
def log_in():
    SESSIONS.append(bytearray(b"x" * 100_000))
while True:
    log_in()
    time.sleep(0.01)
"""
FAST = """
def export():
    sheet = []
    while True:
        sheet.append(b"%9d" % len(sheet) * 100_000)
        PAUSE
time.sleep(2)
export()
"""
WORKERS = """
PAGES = []
def serve(leaks):
    while True:
        if leaks:
            PAGES.append(b"%9d" % len(PAGES) * 30_000)
        time.sleep(0.01)
for number in range(4):
    if os.fork() == 0:
        serve(number == 2)
os.wait()
"""
# It comes as close to the limit as it can, and keeps writing to all its pages on the way.
TIGHT = """
ROWS = []
while int(open("/proc/self/statm").read().split()[1]) * 4096 < 285 << 20:
    ROWS += [[number] for number in range(100_000)]
    for row in ROWS:
        pass
time.sleep(1)
"""
FILES = """
print(flush=True)
with open("log", "wb") as log:
    while True:
        log.write(bytes(1 << 20))
        time.sleep(0.1)
"""


class Group:
    """A control group of either version, with a limit and without swap."""

    def __init__(self):
        lines = [line.split(":") for line in Path("/proc/self/cgroup").read_text().splitlines()]
        own = {name: path for _, names, path in lines for name in names.split(",")}
        self.version = 1 if "memory" in own else 2
        parent = f"memory{own['memory']}" if self.version == 1 else f".{own['']}"
        self.folder = Path("/sys/fs/cgroup", parent, f"gcdump-check-{os.getpid()}")
        self.folder.mkdir()
        try:
            if self.version == 1:
                (self.folder / "memory.limit_in_bytes").write_text(str(LIMIT))
                (self.folder / "memory.swappiness").write_text("0")
            else:
                (self.folder / "memory.max").write_text(str(LIMIT))
                (self.folder / "memory.oom.group").write_text("1")  # as Kubernetes does
        except OSError:
            self.folder.rmdir()
            raise

    def start(self, source, work, folder):
        (work / "app.py").write_text(START + source)
        join = f'echo $$ >{self.folder}/cgroup.procs && exec "$@"'
        return subprocess.Popen(  # noqa: TID251
            ["sh", "-c", join, "-", sys.executable, "-B", "app.py", folder],
            cwd=work,
            env={**os.environ, "PYTHONPATH": str(BUILD / "python")},
            stdout=subprocess.PIPE,
        )

    def kills(self):
        name = "memory.oom_control" if self.version == 1 else "memory.events"
        events = dict(map(str.split, (self.folder / name).read_text().splitlines()))
        return int(events["oom_kill"])

    def empty(self):
        while pids := (self.folder / "cgroup.procs").read_text().split():
            for pid in pids:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGKILL)
            time.sleep(0.05)

    def close(self):
        self.empty()
        self.folder.rmdir()


def gcdump(*arguments):
    command = [BUILD / "gcdump", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def report_on_kill(group, work, source, folder=None):
    folder = folder or work / "memory"
    group.start(source, work, folder).wait(timeout=600)
    group.empty()
    assert group.kills() > 0
    print(gcdump(folder))
    report = json.loads(gcdump(folder, "--format", "json"))
    assert report["recording"]["end"] == "near-limit" and report["recording"]["limit"] == LIMIT
    return report


def check_kill(group, work, source, holder, function=None, folder=None):
    report = report_on_kill(group, work, source, folder)
    cause = report["causes"][0]
    assert holder in cause["holder"] and cause["sites"][0]["file"].endswith("app.py")
    assert function in (None, report["recording"]["running"][0]["function"])


def slow_leak(group, work):
    check_kill(group, work, SLOW, "SESSIONS")


def fast_leak(group, work):
    check_kill(group, work, FAST.replace("PAUSE", "time.sleep(0.005)"), "sheet", "export")


def leak_at_full_speed(group, work):
    """There may be no time for a dump, but the function must be known."""
    report = report_on_kill(group, work, FAST.replace("PAUSE", ""))
    assert report["recording"]["running"][0]["function"] == "export"
    assert report["partial"] or "sheet" in report["causes"][0]["holder"]


def leak_in_one_worker(group, work):
    check_kill(group, work, WORKERS, "PAGES", "serve")


def folder_in_memory(group, work):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        check_kill(group, work, SLOW, "SESSIONS", folder=folder)


def program_that_just_fits(group, work):
    assert group.start(TIGHT, work, work / "memory").wait(timeout=1200) == 0
    assert group.kills() == 0
    [status] = (work / "memory").glob("*.json")
    assert json.loads(status.read_text())["skipped"] > 0


def growth_of_files(group, work):
    program = group.start(FILES, work, "")
    program.stdout.readline()
    text = gcdump("watch", "--pid", program.pid, "--every", "2s", "--for", "10s")
    print(text)
    in_memory = subprocess.getoutput(f"stat -f -c %T {work}") in ("tmpfs", "ramfs")
    assert ("files in a tmpfs" if in_memory else "There is no leak") in text
    container = json.loads(gcdump("--workers", program.pid, "--format", "json"))["container"]
    parts = sum(container[key] for key in ("anonymous", "page_cache", "tmpfs", "kernel"))
    assert container["limit"] == LIMIT and abs(parts / container["total"] - 1) < 0.1


def main():
    for check in (
        slow_leak,
        fast_leak,
        leak_at_full_speed,
        leak_in_one_worker,
        folder_in_memory,
        program_that_just_fits,
        growth_of_files,
    ):
        if sys.argv[2:] and check.__name__ not in sys.argv[2:]:
            continue
        try:
            group = Group()
        except OSError as error:
            print(f"No control group can be made here: {error}")
            sys.exit(77)
        print(f"\n== {check.__name__}, in cgroup v{group.version}", flush=True)
        with contextlib.closing(group), tempfile.TemporaryDirectory(dir="/var/tmp") as work:
            check(group, Path(work))
    print("The checks passed.")


main()
