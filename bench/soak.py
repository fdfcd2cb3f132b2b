"""Capture a threaded server again and again while it is under load, and count what goes wrong.

    python bench/soak.py [--captures N] [--watches N] [--python PATH]

The server listens on the loopback interface. The load ends with the captures, or after two hours.
Next the server leaks and notes every signal, while `watch` observes it and is killed repeatedly.
Then an idle family of forks is captured a tenth as often, and its RSS and PSS must stay within 1%.
Start no other Python meanwhile, since it would take a share of the libraries' PSS.
"""

from __future__ import annotations

import argparse
import http.client
import json
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from measure import GCDUMP

CLIENTS = 3
LONGEST_S = 2 * 3600
BETWEEN_REQUESTS_S = 0.002

SERVER = """
import ctypes, http.server, json, signal, sys, zlib
KEPT = []
if "leak" in sys.argv:
    strdup = ctypes.CDLL(None).strdup
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}:
        signal.signal(number, lambda number, _: print(number, flush=True))
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        rows = json.loads(json.dumps([{"id": n, "tags": [n, [n]]} for n in range(300)]))
        body = zlib.compress(repr(sorted(rows, key=lambda row: -row["id"])).encode())
        if "leak" in sys.argv:
            KEPT.append(bytearray(4000))
            strdup(b"x" * 8000)
        self.send_response(200)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)
    def log_message(self, *arguments):
        pass
server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
"""

# Like a pre-fork server: a heap that the workers share, and a large library that is hardly used.
FAMILY = """
import ctypes, os, sys, time
ctypes.CDLL(sys.argv[1])
ROWS = [{"id": n, "text": os.urandom(200)} for n in range(200_000)]
for _ in range(4):
    if os.fork() == 0:
        break
os.write(1, b"%d\\n" % os.getpid())
time.sleep(2 * 3600)
"""
FAMILY_SIZE = 5
MOST_CHANGE = 0.01


def send_requests(port: int, stop: threading.Event, outcomes: list[bool]) -> None:
    deadline = time.monotonic() + LONGEST_S
    while not stop.wait(BETWEEN_REQUESTS_S) and time.monotonic() < deadline:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
        try:
            connection.request("GET", "/")
            response = connection.getresponse()
            outcomes.append(response.status == 200 and len(response.read()) > 0)
        except (OSError, http.client.HTTPException):
            outcomes.append(False)
        finally:
            connection.close()


def false_findings(*command: object) -> list[str]:
    """The server has no C code at fault. It does make garbage, and its requests come and go."""
    output = subprocess.check_output([GCDUMP, *map(str, command), "--format", "json"])
    wrong = ("protocol", "hidden-cycle", "unowned")
    return [found["title"] for found in json.loads(output)["findings"] if found["kind"] in wrong]


def capture_repeatedly(pid: int, folder: Path, captures: int) -> Counter[str]:
    faults: Counter[str] = Counter()
    before, after = folder / "before.gcdump", folder / "after.gcdump"
    for _ in range(captures):
        command = [str(GCDUMP), "capture", "--pid", str(pid), "-o", str(after)]
        done = subprocess.run(
            command, capture_output=True, text=True, env={**os.environ, "TMPDIR": str(folder)}
        )
        if done.returncode != 0 or "partial" in done.stderr:
            faults[done.stderr] += 1
            continue
        faults.update(false_findings("analyze", after))
        if before.exists():
            faults.update(false_findings("diff", before, after))
        after.replace(before)
    faults.update(f"left over: {path.name}" for path in folder.iterdir() if path != before)
    return faults


def kill_watches(pid: int, watches: int) -> Counter[str]:
    """Kill each watch at a random moment of its observing. The last one has to find the line."""
    faults: Counter[str] = Counter()
    command = [str(GCDUMP), "watch", "--pid", str(pid), "--every", "400ms", "--format", "json"]
    for _ in range(watches):
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as watch:
            time.sleep(random.uniform(0.6, 1.6))
            watch.kill()
        time.sleep(0.05)
        status = Path(f"/proc/{pid}/status").read_text()
        if not re.search(r"^State:\s+[RS].*^TracerPid:\s+0$", status, re.M | re.S):
            faults["the server was left stopped or traced, or has ended"] += 1
    output = subprocess.check_output([*command, "--for", "10s"], stderr=subprocess.DEVNULL)
    if not any(cause["stacks"] for cause in json.loads(output)["causes"]):
        faults["no stack was observed"] += 1
    return faults


def under_load(command: list[str], disturb: Callable[[int], Counter[str]]) -> bool:
    """Run the server and its clients while `disturb` works on it. Return whether all went well."""
    stop = threading.Event()
    outcomes: list[bool] = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        load = (int(server.stdout.readline()), stop, outcomes)
        clients = [threading.Thread(target=send_requests, args=load) for _ in range(CLIENTS)]
        try:
            for client in clients:
                client.start()
            faults = disturb(server.pid)
        finally:
            stop.set()
            for client in clients:
                client.join()
            server.kill()
        faults.update(f"the server got signal {line.strip()}" for line in server.stdout)
    print(f"{len(outcomes):,} requests, of which {outcomes.count(False)} failed")
    print(f"{sum(faults.values())} other faults", *faults, sep="\n")
    return all(outcomes) and not faults


def kibibytes(pid: int, key: str) -> int:
    found = re.search(rf"^{key}: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)
    assert found is not None
    return int(found[1])


def footprint(pids: list[int]) -> dict[str, int]:
    figures = {f"the RSS of process {pid}": kibibytes(pid, "Rss") for pid in pids}
    return {"their total PSS": sum(kibibytes(pid, "Pss") for pid in pids), **figures}


def capture_family(python: str, folder: Path, captures: int) -> dict[str, float]:
    """The largest change of each figure after any capture, as a part of what it was at first."""
    library = folder / "tables.so"
    compiler = [os.environ.get("CC", "cc"), "-shared", "-fPIC", "-x", "c", "-", "-o", library]
    subprocess.run(compiler, input=b"char table[64 << 20] = {1};", check=True)
    command = [python, "-c", FAMILY, str(library)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as master:
        try:
            assert master.stdout is not None
            pids = [int(master.stdout.readline()) for _ in range(FAMILY_SIZE)]
            time.sleep(1)  # until each has gone to sleep
            first = footprint(pids)
            changes = dict.fromkeys(first, 0.0)
            for number in range(captures):
                pid = str(pids[number % FAMILY_SIZE])
                capture = [GCDUMP, "capture", "--pid", pid, "-o", folder / "heap.gcdump"]
                subprocess.run(capture, capture_output=True, check=True)
                for name, figure in footprint(pids).items():
                    changes[name] = max(changes[name], abs(figure / first[name] - 1))
            return changes
        finally:
            os.killpg(master.pid, signal.SIGKILL)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--captures", type=int, default=1000)
    parser.add_argument("--watches", type=int, default=200)
    parser.add_argument("--python", default=sys.executable)
    options = parser.parse_args()
    server = [options.python, "-c", SERVER]
    print(f"{options.captures:,} captures")
    with tempfile.TemporaryDirectory() as folder:
        is_sound = under_load(
            server, lambda pid: capture_repeatedly(pid, Path(folder), options.captures)
        )
    print(f"{options.watches:,} watches that are killed")
    is_sound &= under_load([*server, "leak"], lambda pid: kill_watches(pid, options.watches))
    captures = max(options.captures // 10, FAMILY_SIZE)
    with tempfile.TemporaryDirectory() as folder:
        changes = capture_family(options.python, Path(folder), captures)
    print(f"{captures} captures of {FAMILY_SIZE} idle processes that share a heap")
    for name, change in changes.items():
        print(f"{name} changed by at most {change:.2%}")
    return bool(not is_sound or max(changes.values()) > MOST_CHANGE)


if __name__ == "__main__":
    sys.exit(main())
