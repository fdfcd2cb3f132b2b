"""Measure `show`, `query`, `explore` and the pprof export on a large heap.

PYTHONPATH=build/python python bench/exploring.py [--service]

The peer of each query is the same query in SQLite on ordinary tables with indexes. The time to fill
those tables is given apart. `explore` runs in a pseudo-terminal, and a key's time ends when the
screen has been drawn.
"""

import argparse
import csv
import gc
import os
import pty
import select
import sqlite3
import subprocess
import tempfile
import time
from pathlib import Path

import gcdump
import service_heap
from measure import GCDUMP, collect_seconds, run_gcdump, seconds
from standard_heap import USUAL_NODES, build

QUERIES = {
    "group all objects": "select type, count(*), sum(size) from objects group by type",
    "join by source": """select count(*), sum(t.size) from objects o join refs r on r.source = o.id
        join objects t on t.id = r.target where o.type = '{type}'""",
    "join by target": """select count(*), sum(s.size) from objects o join refs r on r.target = o.id
        join objects s on s.id = r.source where o.type = '{type}'""",
    "join all references": "select sum(t.size) from refs r join objects t on t.id = r.target",
}

LIVE: list[object] = []


def fill_peer(heap: Path, folder: Path) -> sqlite3.Connection:
    peer = sqlite3.connect(":memory:")
    peer.execute("create table objects(id integer primary key, type text, size integer)")
    peer.execute("create table refs(source integer, target integer)")
    for table, columns in ("objects", "id, type, size"), ("refs", "source, target"):
        sql = f"select {columns} from {table}"
        run_gcdump("query", heap, sql, "--format", "csv", "-o", folder / "rows.csv")
        with open(folder / "rows.csv", newline="") as file:
            rows = csv.reader(file)
            marks = ",".join("?" for _ in next(rows))
            peer.executemany(f"insert into {table} values ({marks})", rows)
    for number, index in enumerate(["objects(type)", "refs(source)", "refs(target)"]):
        peer.execute(f"create index index_{number} on {index}")
    return peer


def time_keys(heap: Path, keys: dict[str, str]) -> None:
    terminal, inside = pty.openpty()
    command = [GCDUMP, "explore", heap]
    environment = {**os.environ, "TERM": "xterm"}

    def wait_for(text: bytes) -> None:
        seen = b""
        while text not in seen:
            seen += os.read(terminal, 1 << 16)

    with subprocess.Popen(command, stdin=inside, stdout=inside, env=environment):
        print(f"{'explore opens':34} {seconds(lambda: wait_for(b'q quit')):6.2f} s")
        for name, typed in keys.items():
            time.sleep(0.2)
            while select.select([terminal], [], [], 0)[0]:
                os.read(terminal, 1 << 16)
            # The prompt of a search is drawn only after the keys before it have been obeyed.
            os.write(terminal, typed.encode() + b"/~")
            print(f"  {name:32} {seconds(lambda: wait_for(b'~')):6.2f} s")
            os.write(terminal, b"\x7f\x7f")
        os.write(terminal, b"q")


def measure(folder: Path, common_type: str) -> None:
    heap = folder / "heap.gcdump"
    gcdump.dump(heap)
    collect = collect_seconds()
    gc.disable()
    print(f"gc.collect() takes {collect:.2f} s")
    for name, command in {
        "show": ["show", heap, "LIVE[0]"],
        "export --to pprof": ["export", heap, "--to", "pprof"],
    }.items():
        taken, peak = run_gcdump(*command)
        print(f"{name:34} {taken:6.2f} s {taken / collect:5.2f}x gc.collect() {peak >> 20:5} MiB")
    time_keys(
        heap,
        {
            "open the first cause": "\r",
            "open its largest entry": "\r",
            "list that object's referrers": "R",
            "search the heap for a word": "c/parent\r",
            "search for the commonest class": f"c/{common_type.split('.')[1]}\r",
            "go to the last of those": "G",
            "list the referrers of their class": f"c/{common_type}.__mro__[0]\rR",
        },
    )
    start = time.perf_counter()
    peer = fill_peer(heap, folder)
    print(f"filling SQLite's own tables takes {time.perf_counter() - start:.0f} s")
    for name, query in QUERIES.items():
        sql = query.format(type=common_type)
        taken, peak = run_gcdump("query", heap, sql)
        theirs = seconds(lambda sql=sql: peer.execute(sql).fetchall())
        print(f"{name:34} {taken:6.2f} s {taken / theirs:5.2f}x SQLite's own  {peak >> 20:5} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--service", action="store_true", help="not the standard heap")
    options = parser.parse_args()
    LIVE.extend(service_heap.build() if options.service else [build(USUAL_NODES)])
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), "service_heap.Name" if options.service else "standard_heap.Node")


if __name__ == "__main__":
    main()
    print(end="", flush=True)
    os._exit(0)  # freeing the heap would take longer than the benchmark
