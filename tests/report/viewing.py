"""What the tests of the page, DOT and heap snapshots share."""

import json
import os
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest

from support import call, gcdump

HERE = Path(__file__).resolve().parent

# Names that mean something to HTML, JSON, DOT or the page's own template.
AWKWARD = [
    "</script><b id=bold>x</b>",
    "</pre><!-- <script>",
    'a" [color=red] "\\',
    "\\N &lt; {a|b} <i>",
    '@TEXT@ "@DATA@" `x` 100%',
    "__proto__",
    "名前 😀",
]


class Dump:
    """A dump in the row form, whose refcounts are worked out from its references."""

    def __init__(self):
        self.types = {}
        self.objects = {}
        self.others = []

    def add(self, type_name, size=16, finalizer=False, **keys):
        record = {"type": len(self.types) + 1, "name": type_name, "tp_finalize": finalizer}
        number = self.types.setdefault(type_name, record)["type"]
        address = 16 * (len(self.objects) + 1)
        self.objects[address] = {"id": address, "type": number, "size": size, "gen": 0, **keys}
        return address

    def link(self, source, name, target):
        self.objects[source].setdefault("refs", []).append(target)
        self.objects[source].setdefault("names", []).append(name)
        return target

    def local(self, name, target):
        root = {"root": f"local {name}", "object": target, "kind": "frame", "label": "main"}
        self.others.append(root)
        return target

    def ring(self, type_names, edge=".next", **keys):
        members = [self.add(name, **keys) for name in type_names]
        for source, target in zip(members, members[1:] + members[:1]):
            self.link(source, edge, target)
        return members

    def write(self, path, **header):
        counts = Counter(target for row in self.objects.values() for target in row.get("refs", []))
        counts.update(record["object"] for record in self.others if "root" in record)
        records = [
            {"format": "gcdump", "version": 1, "python": "3.13.0", **header},
            *self.types.values(),
            *({"refcount": counts[address], **row} for address, row in self.objects.items()),
            *self.others,
            {"end": True, "objects": len(self.objects)},
        ]
        path.write_text("".join(json.dumps(record) + "\n" for record in records))
        return path


def awkward_dump(path):
    """Each awkward name as a type, a label, a file and a key: on a cycle, and under a root."""
    dump = Dump()
    for name in AWKWARD:
        dump.ring([name], f"[{name}]", label=name, file=name, line=1)
        holder = dump.local(name, dump.add("dict"))
        dump.link(holder, f".{name}", dump.add(name, 1000))
    dump.ring(["escape\x1b[31m\u202e\n"])
    dump.others.append({"caveat": AWKWARD[0], "partial": True})
    return dump.write(path)


def series_dumps(folder, counts, cpu_seconds=None, **header):
    """Dumps 10 s apart. `counts` has for each variable how many 100 kB items it holds in each."""
    paths = []
    for at, column in enumerate(zip(*counts.values())):
        dump = Dump()
        for name, count in zip(counts, column):
            holder = dump.local(name, dump.add("list", 0))
            for index in range(count):
                dump.link(holder, f"[{index}]", dump.add("app.Item", 100_000))
        size = 100_000 * sum(column)
        dump.others.append({"ledger": size + 5_000_000, "objects": size, "files": 5_000_000})
        keys = {"time_ms": 1000 + 10_000 * at, **header}
        if cpu_seconds:
            keys["cpu_us"] = 1_000_000 * cpu_seconds[at]
        paths.append(dump.write(folder / f"{at}.jsonl", **keys))
    return paths


def rings_dump(path):
    """Cycles of many sizes, with long names, finalizers and objects that they hold."""
    dump = Dump()
    for size in (1, 2, 3, 4, 5, 8, 60):
        names = [f"app.R{size}.{'Long' * (at % 3 * 9)}{at}" for at in range(size)]
        ring = dump.ring(names, "." + "edge" * size, finalizer=size % 2 == 1)
        for held in range(size % 4):
            dump.link(ring[0], ".payload", dump.add(f"app.Payload{held}" * 4, 1000))
    return dump.write(path)


def shop_dumps(python, folder):
    dumps = folder / "before.gcdump", folder / "after.gcdump"
    call(python, HERE / "shop.py", *dumps)
    return dumps


def page(*arguments, **options):
    return gcdump(*arguments, "--format", "html", **options).stdout


def page_data(text):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text, re.S)[1])


def node(script, *arguments, browser=True):
    if not (shutil.which("node") and (HERE / "node_modules").is_dir()):
        pytest.skip("the npm packages are not installed: run `npm ci` in tests/report")
    found = map(shutil.which, [os.environ.get("CHROMIUM", "chromium"), "chromium-browser"])
    chromium = next(filter(None, found), "")
    if browser and not chromium:
        pytest.skip("Chromium is not installed, or CHROMIUM does not name it")
    return call("node", HERE / script, *arguments, env={"CHROMIUM": chromium}).stdout


def check(name, text, folder, *arguments, script="page_checks.js"):
    """Opens the page `text` in the browser, and runs one of the script's checks on it."""
    (folder / "report.html").write_text(text, encoding="utf-8")
    assert node(script, name, folder / "report.html", *arguments) == "passed\n"
