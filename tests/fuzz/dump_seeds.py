"""Write small random dumps, as rows and as blocks, for the dump fuzzer to start from.

python dump_seeds.py FOLDER

Changed bytes seldom make a valid graph, so the seeds bring the graphs: every kind of object that
the analysis knows by name, joined at random by every kind of reference.
"""

import gzip
import json
import random
import sys
from pathlib import Path

TYPES = ["dict", "list", "tuple", "cell", "function", "method", "frame", "generator", "traceback"]
TYPES += ["OSError", "type", "module", "app.A", "_asyncio.Task"]
TYPES += ["gcdump.ImportBegin", "gcdump.ImportEnd", "str", "float", "set"]
NAMES = [".a", ".parent", ".__dict__", ".__class__", ".__globals__", ".__closure__", ".gi_frame"]
NAMES += ["['a']", "['__spec__']", "[0]", "[*]", "<key>", "local x", "closure x", ""]
FLAGS = ["finalized", "immortal", "open"]


def graph(pick):
    count = pick.randint(1, 12)
    edges = [[pick.randrange(count) for _ in range(pick.randint(0, 3))] for _ in range(count)]
    incoming = [sum(targets.count(at) for targets in edges) for at in range(count)]
    return edges, [max(0, n + pick.choice([0] * 12 + [1, 20, -1])) for n in incoming]


def rows(pick, types):
    for at, (targets, refcount) in enumerate(zip(*graph(pick))):
        key, names = pick.choice(
            [("refs", "names")] * 6 + [("unseen", "unseen_names"), ("guessed", "guessed_names")]
        )
        yield {
            "id": at,
            "type": pick.randrange(types),
            "refcount": refcount,
            "size": 1 << pick.randrange(24),
            "gen": pick.choice([0, 0, 0, 1, 2, "permanent", None]),
            key: targets,
            names: [pick.choice(NAMES) for _ in targets],
            "label": pick.choice(["", "app.A", "f.<locals>.g"]),
            "file": pick.choice(["", "app.py"]),
            pick.choice(FLAGS): pick.random() < 0.2,
        }


def block(pick, types):
    edges, refcounts = graph(pick)
    links = [4 * target + 1 for targets in edges for target in targets]
    return {
        "block": len(edges),
        "edges": len(links),
        "gen": 0,
        "ids": "C" * len(edges),
        "types": [pick.randrange(types) for _ in edges],
        "refcounts": refcounts,
        "degrees": [len(targets) for targets in edges],
        "links": links,
        "names": [pick.randrange(2 * len(NAMES)) & ~2 for _ in links],
        "kinds": [pick.choice([0, 0, 0, 1, 2, 3]) for _ in links],
    }


def dump(pick):
    indexed = pick.random() < 0.3
    names = pick.sample(TYPES, 4)
    objects = [block(pick, len(names))] if indexed else list(rows(pick, len(names)))
    records = [
        {
            "format": "gcdump",
            "version": 1,
            "python": pick.choice(["3.11.0", "3.14.2"]),
            "indexed": indexed,
        },
        *(
            {
                "type": at,
                "name": name,
                pick.choice(["tp_finalize", "tp_del", "tp_clear", "gc"]): pick.random() < 0.5,
            }
            for at, name in enumerate(names)
        ),
        *([{"strings": NAMES}] * indexed),
        *objects,
        {"weakref": 0, "to": 0, "callback": True},
        {"equal": [0, 0], "counts": [2], "interval": 2048},
        {"untouched": 0, "bytes": 1 << pick.randrange(24)},
        {"image": "/site-packages/app/core.so", "resident": 4096},
        *(
            [
                {
                    "root": "sys.modules",
                    "object": 0,
                    "kind": pick.choice(["modules", "frame"]),
                    "counted": False,
                }
            ]
            * pick.randint(0, 1)
        ),
        {"end": True, "objects": objects[0].get("block", len(objects))},
    ]
    return "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in records)


folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for seed in range(300):
    (folder / f"seed{seed}").write_text(dump(random.Random(seed)))
(folder / "gzip").write_bytes(gzip.compress(dump(random.Random(0)).encode(), mtime=0))
(folder / "utf16").write_text(dump(random.Random(1)), encoding="utf-16")
