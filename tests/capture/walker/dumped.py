"""Runs a script that dumps its heap, and gives the dump as rows."""

import json
import textwrap

from extension.compiler import install_extension
from support import rows, run_script

KINDS = {"refs": "names", "unseen": "unseen_names", "guessed": "guessed_names"}

PRELUDE = """
import gc, json, os, sys
from gcdump._capture import native as _native

def finish(facts=None, **options):
    _native.dump("heap.gcdump", **options)
    print(json.dumps(facts() if callable(facts) else facts), flush=True)
    os._exit(0)

def ids(**objects):
    return {name: id(item) for name, item in objects.items()}

gc.collect()
gc.disable()
"""


class Dump:
    """`facts` is what the script passed to finish(); a name among them stands for that id."""

    def __init__(self, path, facts=None):
        self.facts = facts
        records = rows(path)
        self.header = records[0]
        self.objects = {r["id"]: r for r in records if "id" in r}
        self.types = {r["type"]: r for r in records if "type" in r and "id" not in r}
        self.roots = [r for r in records if "root" in r]
        self.weakrefs = [r for r in records if "weakref" in r]
        self.native = {r["owners"][0]: r["native"][0] for r in records if "owners" in r}
        self.unowned = [r for r in records if "unowned" in r]
        self.ledger = next((r for r in records if "ledger" in r), None)
        self.allocators = [r for r in records if "malloc" in r]
        self.uses = {r["code"]: r["uses"].split() for r in records if "uses" in r}
        self.caveats = [r for r in records if "caveat" in r]

    def __getitem__(self, key):
        return self.objects[self.facts[key] if isinstance(key, str) else key]

    def native_of(self, name):
        return self.native.get(self.facts[name], 0)

    def type(self, key):
        return self.types[self[key]["type"]]

    def edges(self, key, *kinds):
        """(name, target) for an object's references of these kinds, or of all."""
        row = self[key]
        found = []
        for kind in kinds or KINDS:
            targets = row.get(kind, [])
            found += zip(row.get(KINDS[kind]) or [None] * len(targets), targets)
        return found

    def follow(self, key, names):
        """The ids that a path of names leads to. A hop through `__dict__` may be left out."""
        here = {self[key]["id"]}
        for name in names:
            edges = [edge for holder in here for edge in self.edges(holder)]
            here = {target for edge, target in edges if edge == name}
            for namespace in [target for edge, target in edges if edge == ".__dict__"]:
                if name.startswith("."):
                    here |= self.follow(namespace, [f"[{name[1:]!r}]"])
        return here

    def spare_counts(self):
        """For each mortal object, its refcount less the references that the dump gives."""
        spare = {key: row["refcount"] for key, row in self.objects.items()}
        for key in self.objects:
            for _, target in self.edges(key):
                spare[target] -= 1
            for place in self[key].get("borrowed", []):
                spare[self[key]["refs"][place]] += 1
        for root in self.roots:
            spare[root["object"]] -= root.get("counted", True)
        return {key: count for key, count in spare.items() if not self[key].get("immortal")}


def run(python, folder, source, **options):
    for extension in ("mistakes", "owners"):
        if extension in source:
            install_extension(python, folder, extension)
    return run_script(python, folder, PRELUDE + textwrap.dedent(source), **options)


def dump_of(python, folder, source, **options):
    facts = json.loads(run(python, folder, source, **options).stdout.splitlines()[-1])
    return Dump(folder / "heap.gcdump", facts)
